"""Choosing a reader by extension, and by content where that fails."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from ..errors import FastVEMError, MeshError
from .facets import add_boundaries, facet_files, require_edges
from .files import UnreadableFileError, blaming, check_readable, extension, load
from .formats import (
    abaqus,
    dolfin,
    exodus,
    fluent,
    freefem,
    fvca,
    gmsh,
    kratos,
    matlab,
    med,
    medit,
    netgen,
    obj,
    off,
    ply,
    su2,
    through_gmsh,
    triangle,
    xdmf,
)
from .formats.meshio.files import meshio_format, read_with_meshio
from .formats.vtk import legacy_reader, xml_reader
from .images import is_image
from .parsing.elements import left_out, require_cells
from .recognition import is_hdf5, recognise
from .record import MeshRecord


def _read_msh(path: Path) -> MeshRecord:
    data = load(path)
    if re.search(rb"(?i)\$(MeshFormat|NOD)", data):
        return gmsh.parse(data)
    if re.match(rb"\s*\(", data):
        return fluent.read(path)
    return freefem.parse(data)


def _read_other(path: Path) -> MeshRecord:
    if is_image(path):
        raise MeshError(
            "it is an image, not a mesh. Pass its pixels to generate.from_image, as in "
            '`from_image(np.array(PIL.Image.open(path).convert("L")) > 127)` if the fluid is white.'
        )
    if file_format := meshio_format(path):
        return read_with_meshio(path, file_format)
    if is_hdf5(path):
        raise MeshError("it is an HDF5 file of no known format. If an .xdmf file goes with it, read that one.")
    ending = extension(path)
    cause = f"the extension {ending!r} is of no known mesh format" if ending else "its name has no extension"
    raise MeshError(f"{cause}. Use one of {', '.join(_READERS)}, or another that meshio reads.")


_READERS: dict[str, Callable[[Path], MeshRecord]] = {
    **dict.fromkeys((".msh", ".msh2", ".msh4", ".gmsh", ".gmsh2"), _read_msh),
    **dict.fromkeys((".vtu", ".vtp", ".pvtu", ".pvtp"), xml_reader.read),
    ".vtk": legacy_reader.read,
    ".off": off.read,
    ".obj": obj.read,
    ".ply": ply.read,
    ".mesh": medit.read,
    ".mat": matlab.read,
    **dict.fromkeys((".typ1", ".typ2"), fvca.read),
    **dict.fromkeys((".node", ".ele"), triangle.read),
    ".inp": abaqus.read,
    ".su2": su2.read,
    **dict.fromkeys((".xdmf", ".xmf"), xdmf.read),
    ".mdpa": kratos.read,
    **dict.fromkeys((".avs", ".ucd"), partial(read_with_meshio, file_format="avsucd")),
    ".cas": fluent.read,
    ".xml": dolfin.read,
    ".vol": netgen.read,
    **dict.fromkeys((".e", ".exo", ".ex2", ".exii", ".g", ".gen"), exodus.read),
    **dict.fromkeys((".med", ".mmed", ".rmed"), med.read),
    **dict.fromkeys((".unv", ".bdf", ".nas", ".fem"), through_gmsh.read),
}


@contextmanager
def _crash_as_error() -> Iterator[None]:
    """The tests tell a crash from a refusal by the chained cause."""
    try:
        # Coordinates that are not finite are for `Mesh` to refuse.
        with np.errstate(all="ignore"):
            yield
    except FastVEMError:
        raise
    except MemoryError as error:
        raise MeshError("there is too little memory to read it. Free some, or use a coarser mesh.") from error
    except Exception as error:
        raise MeshError(
            f"it cannot be read ({type(error).__name__}: {error}). It is damaged, or uses a part of its format that "
            "fastvem does not know: export the mesh again, as Gmsh's .msh or a .vtu if you can."
        ) from error


def _with_content(reader: Callable[[Path], MeshRecord], path: Path) -> MeshRecord:
    with _crash_as_error():
        record = reader(path)
    return record if record.boundaries else require_cells(record)


def _read_any(path: Path) -> MeshRecord:
    """Its cells, its tagged edges, or both."""
    check_readable(path)
    reader = _READERS.get(extension(path), _read_other)
    try:
        return _with_content(reader, path)
    except UnreadableFileError:
        raise
    except MeshError:
        known = recognise(path)
        # A .msh file has been told by its content already.
        tried = (reader, fluent.read) if reader is _read_msh else (reader,)
        if not known or _READERS.get(known.read_as) in tried:
            raise
    if not known.read_as:
        raise MeshError(f"it is {known.name}, which fastvem does not read. {known.remedy}")
    try:
        return _with_content(_READERS[known.read_as], path)
    except MeshError as error:
        error.args = (f"it starts as {known.name}, and was read as one: {error}",)
        raise


def _add_facets(record: MeshRecord, path: Path) -> None:
    with blaming(path), _crash_as_error():
        try:
            facets = _read_any(path)
        except xdmf.NoPointsError:
            facets = xdmf.read(path, record.points)
            require_edges(record, facets)
        add_boundaries(record, facets)


def _add_facets_beside(record: MeshRecord, path: Path) -> None:
    """Nobody asked for these files, so their faults are only warnings."""
    others = facet_files(path)
    try:
        if len(others) > 1:
            raise MeshError("Choose one, with read_mesh(path, boundaries=other).")
        for other in others:
            _add_facets(record, other)
    except MeshError as error:
        record.warnings.append(left_out("files of facets beside it", (other.name for other in others), str(error)))


def read(path: str | PathLike[str], boundaries: str | PathLike[str] | None = None) -> MeshRecord:
    """The cells and names in a mesh file. Errors and warnings leave it to the caller to name the file."""
    path = Path(path)
    if boundaries is not None and extension(path) == extension(Path(boundaries)) == ".xml":
        return require_cells(_with_content(partial(dolfin.read, boundaries=Path(boundaries)), path))
    record = require_cells(
        _read_any(path),
        "It has tagged edges only. If they belong to another file's cells, use read_mesh(that, boundaries=this). "
        "If it comes from Gmsh, the surface needs a physical group.",
    )
    if boundaries is not None:
        _add_facets(record, Path(boundaries))
    elif not record.boundaries and extension(path) in (".xdmf", ".xmf"):
        _add_facets_beside(record, path)
    return record
