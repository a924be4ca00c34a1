"""`Mesh` and `read_mesh`: storage, topology, checks and repair."""

from .mesh import Mesh, generated, parts_of, read_mesh

__all__ = ["Mesh", "generated", "parts_of", "read_mesh"]
