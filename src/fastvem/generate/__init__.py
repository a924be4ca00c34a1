"""Meshes for those who have none. Each covers the unit square, or `box=(x0, x1, y0, y1)`."""

from .lattices import diamonds, hexagons, squares, triangles

__all__ = ["diamonds", "hexagons", "squares", "triangles"]
