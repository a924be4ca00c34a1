"""Choosing a reader by extension, and for .msh by content."""

import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path

import numpy as np

from ..errors import FastVEMError, MeshError
from .files import check_readable, extension, load
from .formats import (
    abaqus,
    dolfin,
    exodus,
    fluent,
    freefem,
    fvca,
    gmsh,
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
from .parsing.elements import require_cells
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
    cause = f"the extension {path.suffix!r} is of no known mesh format" if path.suffix else "its name has no extension"
    if path.suffix.lower() == ".geo":
        raise MeshError(f"{cause}. It is a geometry: mesh it with `gmsh -2`, and read the .msh file.")
    raise MeshError(f"{cause}. Use one of {', '.join(_READERS)}, or another that meshio reads.")


_READERS: dict[str, Callable[[Path], MeshRecord]] = {
    **dict.fromkeys((".msh", ".msh2", ".msh4", ".gmsh"), _read_msh),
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
    ".cas": fluent.read,
    ".xml": dolfin.read,
    ".vol": netgen.read,
    **dict.fromkeys((".e", ".exo", ".ex2", ".exii", ".g", ".gen"), exodus.read),
    **dict.fromkeys((".med", ".mmed", ".rmed"), med.read),
    **dict.fromkeys((".unv", ".bdf", ".nas", ".fem"), through_gmsh.read),
}


def read(path: str | PathLike[str]) -> MeshRecord:
    """The cells and names in a mesh file. Errors and warnings leave it to the caller to name the file."""
    path = Path(path)
    try:
        check_readable(path)
        # Coordinates that are not finite are for `Mesh` to refuse.
        with np.errstate(all="ignore"):
            return require_cells(_READERS.get(extension(path), _read_other)(path))
    except FastVEMError:
        raise
    # A reader that gets here has crashed, not refused. The tests tell the two apart by the chained cause.
    except MemoryError as error:
        raise MeshError("there is too little memory to read it. Free some, or use a coarser mesh.") from error
    except Exception as error:
        raise MeshError(
            f"it cannot be read ({type(error).__name__}: {error}). It is probably damaged: export the mesh again."
        ) from error
