"""`Mesh` and `read_mesh`: storage, topology, checks and repair."""

from .mesh import Mesh, from_parts, generated, parts_of
from .reading import read_mesh

__all__ = ["Mesh", "from_parts", "generated", "parts_of", "read_mesh"]
