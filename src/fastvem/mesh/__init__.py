"""`Mesh` and `read_mesh`: storage, topology, checks and repair."""

from .mesh import Mesh, read_mesh

__all__ = ["Mesh", "read_mesh"]
