"""Readers and writers, a file a format. They deal in `MeshRecord`s and never import `Mesh` or `Flow`."""

from .formats.meshio.convert import from_meshio, to_meshio
from .reading import read
from .writing import check_output, warn_of_lost_curves, write

__all__ = ["check_output", "from_meshio", "read", "to_meshio", "warn_of_lost_curves", "write"]
