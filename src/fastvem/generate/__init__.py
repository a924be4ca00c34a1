"""Meshes for those who have none.

`graded` fits curved cells to a shapely outline, and `from_image` to an image. The others cover the unit square, or
`box=(x0, x1, y0, y1)`.
`squares`, `triangles`, `hexagons` and `diamonds` repeat one pattern. `random_polygons` and `voronoi` are random, and
`voronoi` also fills any shapely polygon. In conditions, the box's sides are "left", "right", "bottom" and "top".

Example:
    >>> import fastvem as fv
    >>> fv.generate.squares(4)
    <Mesh: 16 cells, 25 points; boundaries: untagged>
"""

from .clusters import random_polygons
from .graded_mesh import graded
from .image import from_image
from .lattices import diamonds, hexagons, squares, triangles
from .voronoi_mesh import voronoi

__all__ = ["diamonds", "from_image", "graded", "hexagons", "random_polygons", "squares", "triangles", "voronoi"]
