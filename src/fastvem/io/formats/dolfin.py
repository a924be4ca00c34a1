"""DOLFIN XML."""

from pathlib import Path

from ..record import MeshRecord
from .meshio.files import read_with_meshio


def read(path: Path) -> MeshRecord:
    return read_with_meshio(path, "dolfin-xml")
