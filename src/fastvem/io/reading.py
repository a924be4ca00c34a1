"""Choosing a reader by extension, and for .msh by content."""

import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from ..errors import FastVEMError, MeshError
from . import freefem, gmsh, obj, ply, vtk_xml
from .elements import require_cells
from .files import check_readable, load
from .record import MeshRecord


def _read_msh(path: Path) -> MeshRecord:
    data = load(path)
    if re.search(rb"(?i)\$(MeshFormat|NOD)", data):
        return gmsh.parse(data)
    return freefem.parse(data)


_READERS: dict[str, Callable[[Path], MeshRecord]] = {
    ".msh": _read_msh,
    **dict.fromkeys((".vtu", ".vtp", ".pvtu", ".pvtp"), vtk_xml.read),
    ".obj": obj.read,
    ".ply": ply.read,
}


def read(path: str | PathLike[str]) -> MeshRecord:
    """The cells and names in a mesh file. Errors and warnings leave it to the caller to name the file."""
    path = Path(path)
    try:
        check_readable(path)
        return require_cells(_READERS[path.suffix.lower()](path))
    except FastVEMError:
        raise
    except MemoryError:
        raise MeshError("there is too little memory to read it. Free some, or use a coarser mesh.") from None
    except (ArithmeticError, LookupError, OSError, RecursionError, ValueError) as error:
        raise MeshError(f"it cannot be read ({type(error).__name__}: {error}). Check the file.") from error
