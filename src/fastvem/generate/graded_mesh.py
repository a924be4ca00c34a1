"""Meshes that suit their outline."""

import reprlib
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from fastvem_kernels.arrays import Floats, Indices

from ..errors import MeshError, import_extra
from ..inputs.fields import Field
from ..mesh import Mesh
from ..mesh.names import as_name
from .grading.bound import Bound
from .grading.contacts import warn_of_leaks
from .grading.drawing import fitted
from .grading.loops import loops_of
from .grading.steps import mesh_of
from .outline import check_polygon, of_polygon

_FAR = 100  # in widths of the domain


def _checked_regions(shapely: Any, regions: object) -> dict[str, Any]:
    if not isinstance(regions, Mapping):
        raise MeshError(f"regions is {reprlib.repr(regions)}, but must be a dict from names to shapely polygons.")
    named = {as_name(name, MeshError): polygon for name, polygon in regions.items()}
    for name, polygon in named.items():
        check_polygon(shapely, polygon, f"the region {name!r}")
    return named


def _near(shapely: Any, domain: Any, regions: list[Any]) -> list[Any]:
    """The regions' polygons, cut off far from the domain: the round-off of a vast one would swamp its details."""
    low, high = np.reshape(domain.bounds, (2, 2))
    margin = _FAR * (high - low).max()
    window, parts = shapely.box(*(low - margin), *(high + margin)), shapely.get_parts(np.array(regions, object))
    is_far = ~shapely.covers(window, parts)
    parts[is_far] = shapely.intersection(parts[is_far], window)
    parts = shapely.get_parts(parts)
    return list(parts[shapely.area(parts) > 0])


def _regions_at(shapely: Any, regions: dict[str, Any], points: Floats) -> dict[str, Indices]:
    owners, held = shapely.STRtree(shapely.points(points)).query(list(regions.values()), "contains")
    found = dict(zip(regions, np.split(held, np.searchsorted(owners, np.arange(1, len(regions)))), strict=True))
    if empty := [name for name, each in found.items() if not len(each)]:
        raise MeshError(f"the region {empty[0]!r} has no area inside the domain. Check its units, or leave it out.")
    return found


def graded(domain: Any, size: Field | None = None, regions: Mapping[Any, Any] | None = None) -> Mesh:
    """Make curved cells that suit an outline: small in gaps, at small holes and at re-entrant corners, else large.

    Discs, rounded corners and other smooth runs of edges become true curves, in edges of at most about 30°. A
    polygon of up to ten sides stays as drawn. Opposite sides of the bounding box that are shifted copies get matching
    vertices, as `Periodic` needs. The cells are sized for order 3.

    Args:
        domain: A shapely Polygon or MultiPolygon to fill.
        size: The largest diameter of a cell: a number, or a function of the arrays x and y.
        regions: Name → a shapely Polygon or MultiPolygon, whose outline the cells follow. They may touch, overlap and
            reach beyond the domain.

    Returns:
        A `Mesh`. The outer rings are named "exterior". The holes are "hole0", "hole1", ... in the order of
        `interiors`, piece after piece. `mesh.regions` has the cells of each region.

    Raises:
        MeshError: A polygon is invalid or has a part as thin as round-off, a region misses the domain, or `size` is
            not positive or asks for over ten million cells.

    Warns:
        MeshWarning: Two curves would touch where their polygons leave a gap, which then stays open.

    Example:
        >>> import fastvem as fv
        >>> import shapely
        >>> mesh = fv.generate.graded(shapely.box(-2, -2, 2, 2) - shapely.Point(0, 0).buffer(1))
        >>> list(mesh.boundaries), round(16 - float(mesh.areas.sum()), 12)
        (['exterior', 'hole0'], 3.14159265359)
    """
    shapely = import_extra("shapely", "mesh", "generate.graded")
    bound, outline = Bound(size), of_polygon(domain)
    named = {} if regions is None else _checked_regions(shapely, regions)
    drawing = fitted(shapely, domain, loops_of(shapely, outline, _near(shapely, domain, list(named.values()))))
    regions_at = partial(_regions_at, shapely, named) if named else None
    return mesh_of(drawing, outline.names, bound, regions_at, partial(warn_of_leaks, shapely, drawing))
