"""Meshes for those who have none. Each covers the unit square, or `box=(x0, x1, y0, y1)`."""

from .clusters import random_polygons
from .lattices import diamonds, hexagons, squares, triangles
from .voronoi_mesh import voronoi

__all__ = ["diamonds", "hexagons", "random_polygons", "squares", "triangles", "voronoi"]
