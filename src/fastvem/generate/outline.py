"""The boundary of a domain as directed segments, from a box or a shapely polygon."""

import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.mesh.boxes import BoxTree, boxes_around
from fastvem_kernels.mesh.components import components, least_connected
from fastvem_kernels.mesh.plane import cross, dot

from ..errors import MeshError, import_extra
from ..mesh.plane import LARGEST_LENGTH, SMALLEST_LENGTH
from ..mesh.topology import edge_keys
from .box import Box, corners_of, into_box

Sampler = Callable[[np.random.Generator, int], Floats]

THIN_REMEDY = "Widen it, or remove parts of no width with shapely.set_precision."
# Triangulating a long outline is slow, so it is done only if most random points of the bounding box would miss.
_LEAST_FILL = 0.05


def resolution_of(points: Floats) -> float:
    """The distance below which points differ by round-off alone."""
    return 64 * float(np.spacing(np.abs(points).max()))


@dataclass(frozen=True)
class Outline:
    """Segments with the domain on their left. Where rings touch, several segments start at one point."""

    points: Floats  # (n, 2)
    vertices: Indices  # (s,) where each segment starts
    following: Indices  # (s,) the next segment along the same wedge of the domain
    holes: Indices  # (s,) a label for the hole on the segment's right, or −1
    rings: Indices  # (s,) places in `names`
    names: list[str]
    area: float
    sample: Sampler  # uniformly random points inside

    @property
    def origins(self) -> Floats:
        return self.points[self.vertices]

    @property
    def steps(self) -> Floats:
        return self.origins[self.following] - self.origins


def _check_extent(what: str, size: float) -> None:
    if not SMALLEST_LENGTH < size < LARGEST_LENGTH:
        raise MeshError(
            f"{what} is {size:.3g} across, but must be from {SMALLEST_LENGTH} to {LARGEST_LENGTH}. Use other units."
        )


def of_box(box: Box) -> Outline:
    low, high = corners_of(box)
    _check_extent("box", (high - low).max())
    sides = np.arange(4)
    return Outline(
        points=into_box(np.array([(0.0, 0), (1, 0), (1, 1), (0, 1)]), box),
        vertices=sides,
        following=(sides + 1) % 4,
        holes=np.full(4, -1),
        rings=np.zeros_like(sides),
        names=["exterior"],
        area=float(np.prod(high - low)),
        sample=lambda rng, count: into_box(rng.random((count, 2)), box),
    )


def check_polygon(shapely: Any, domain: Any, what: str = "domain") -> None:
    if not isinstance(domain, shapely.Polygon | shapely.MultiPolygon):
        is_geometry = isinstance(domain, shapely.Geometry)
        remedy = "Keep only its polygons." if is_geometry else "Use shapely.Polygon(corners) or shapely.box."
        value = f"a {domain.geom_type}" if is_geometry else reprlib.repr(domain)
        raise MeshError(f"{what} is {value}, but must be a shapely Polygon or MultiPolygon. {remedy}")
    if domain.is_empty:
        raise MeshError(f"{what} is empty, so there is nothing to mesh. Check what was subtracted from it.")
    if (reason := shapely.is_valid_reason(domain)) != "Valid Geometry":
        raise MeshError(f"{what} is not a valid polygon: {reason}. Mend it, for instance with shapely.make_valid.")
    _check_extent(what, np.ptp(np.reshape(domain.bounds, (2, 2)), axis=0).max())


def weld(points: Floats, ends: Indices, labels: Indices, reach: float) -> tuple[Indices, Indices]:
    """Make one point of those that differ by round-off, as where two discs touch."""
    pairs = KDTree(points, balanced_tree=False, compact_nodes=False).query_pairs(reach, output_type="ndarray")
    ends = least_connected(pairs[:, 0], pairs[:, 1], len(points))[ends]
    kept = ends[:, 0] != ends[:, 1]
    return ends[kept], labels[kept]


def touches(points: Floats, ends: Indices, reach: float) -> tuple[Indices, Indices]:
    """Pairs of a segment and a point that lies on it, other than its ends."""
    found = [np.empty((2, 0), np.int64)]
    tree = BoxTree(np.hstack((points, points)))
    for segments, near in tree.overlaps(boxes_around(points[ends[:, 0]], points[ends[:, 1]], reach)):
        pairs = np.array((segments, near))[:, (ends[segments, 0] != near) & (ends[segments, 1] != near)]
        origin, goal = points[ends[pairs[0]].T]
        step, offset = goal - origin, points[pairs[1]] - origin
        miss = offset - np.clip(dot(offset, step) / dot(step, step), 0, 1)[:, None] * step
        found.append(pairs[:, np.hypot(*miss.T) <= reach])
    segments, near = np.hstack(found)
    return segments, near


def split_at(
    points: Floats, ends: Indices, labels: Indices, segments: Indices, vertices: Indices
) -> tuple[Indices, Indices]:
    """Put the vertices on these segments. The parts keep their order and their labels."""
    if not len(segments):
        return ends, labels
    origin, goal = points[ends[segments].T]
    along = np.concatenate((np.full(len(ends), -np.inf), dot(points[vertices] - origin, goal - origin)))
    segments, starts = np.concatenate((np.arange(len(ends)), segments)), np.concatenate((ends[:, 0], vertices))
    order = np.lexsort((along, segments))
    segments, starts = segments[order], starts[order]
    stops = np.where(np.diff(segments, append=-1) != 0, ends[segments, 1], np.roll(starts, -1))
    return np.column_stack((starts, stops)), labels[segments]


def _split_where_touched(points: Floats, ends: Indices, rings: Indices) -> tuple[Indices, Indices]:
    """Make each point that lies on a segment one of its ends."""
    segments, touching = touches(points, ends, resolution_of(points))
    # The two sides of a sharp corner are close without touching.
    joined = np.concatenate((ends, ends[:, ::-1])) @ (len(points), 1)
    apart = ~np.isin(ends[segments] * len(points) + touching[:, None], joined).any(axis=1)
    return split_at(points, ends, rings, segments[apart], touching[apart])


def _without_slivers(
    shapely: Any, domain: Any, points: Floats, ends: Indices, rings: Indices
) -> tuple[Indices, Indices]:
    """Drop the parts of no width that boolean operations leave. A wall of no width stays, since it would matter."""
    reach = resolution_of(points)
    ends, rings = split_at(points, ends, rings, *touches(points, ends, reach))
    _, same = np.unique(edge_keys(ends, len(points)), return_inverse=True)
    ways = np.sign(ends[:, 1] - ends[:, 0])
    net = np.bincount(same, ways)[same]
    start, end = points[ends.T]
    left = (end - start)[:, ::-1] * (-1, 1) / np.hypot(*(end - start).T)[:, None]
    kept = (net == 0) & shapely.contains_xy(domain, (start + end) / 2 + 4 * reach * left)
    prevailing = np.flatnonzero(net * ways > 0)
    kept[prevailing[np.unique(same[prevailing], return_index=True)[1]]] = True
    return ends[kept], rings[kept]


def _turn_at_points(points: Floats, ends: Indices) -> tuple[Indices, Indices]:
    """For each segment, the next one as seen from the domain, and the next one as seen from outside."""
    at, rays = ends.ravel(), points[ends[:, ::-1].ravel()] - points[ends.ravel()]
    angles = np.arctan2(rays[:, 1], rays[:, 0])
    order = np.lexsort((angles, at))
    is_last = np.diff(at[order], append=-1) != 0
    counter_clockwise = np.empty_like(order)
    counter_clockwise[order] = np.roll(order, -1)
    counter_clockwise[order[is_last]] = order[np.roll(is_last, 1)]
    # Round a point, segments must leave and arrive in turn.
    doubled = (counter_clockwise % 2 == np.arange(len(at)) % 2) | (angles[counter_clockwise] == angles)
    if doubled.any():
        x, y = points[at[doubled][0]]
        raise MeshError(f"the domain's outline runs back along itself at ({x:.9g}, {y:.9g}). {THIN_REMEDY}")
    return np.argsort(counter_clockwise)[1::2] // 2, counter_clockwise[1::2] // 2


def _holes(points: Floats, ends: Indices, following_outside: Indices) -> Indices:
    loops = components(np.arange(len(ends)), following_outside, len(ends))
    start, end = points[ends.T] - points[ends[np.unique(loops, return_index=True)[1], 0]][loops]
    return np.where(np.bincount(loops, cross(start, end))[loops] < 0, loops, -1)


def _by_rejection(shapely: Any, domain: Any) -> Sampler:
    shapely.prepare(domain)
    low, high = np.reshape(domain.bounds, (2, 2))

    def sample(rng: np.random.Generator, count: int) -> Floats:
        found = np.empty((0, 2))
        while len(found) < count:
            tries = rng.uniform(low, high, (max(count, 100), 2))
            found = np.vstack((found, tries[shapely.contains_xy(domain, tries)]))
        return found[:count]

    return sample


def _by_triangles(shapely: Any, domain: Any) -> Sampler:
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(domain))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)
    shares = shapely.area(triangles) / shapely.area(triangles).sum()

    def sample(rng: np.random.Generator, count: int) -> Floats:
        a, b, c = corners[rng.choice(len(shares), count, p=shares), :3].transpose(1, 0, 2)
        s, t = rng.random((2, count, 1))
        return np.asarray(a + np.sqrt(s) * (b - a + t * (c - b)))

    return sample


def of_polygon(domain: Any) -> Outline:
    shapely = import_extra("shapely", "mesh", "generate.voronoi with a domain")
    check_polygon(shapely, domain)
    domain = shapely.orient_polygons(domain)
    loops, pieces = shapely.get_rings(shapely.get_parts(domain), return_index=True)
    is_hole = np.diff(pieces, prepend=-1) == 0
    points, loop_of = shapely.get_coordinates(loops, return_index=True)
    starts = np.flatnonzero(np.diff(loop_of) == 0)
    rings = (np.cumsum(is_hole) * is_hole)[loop_of[starts]]
    ends, rings = weld(points, np.column_stack((starts, starts + 1)), rings, resolution_of(points))
    if domain.area / domain.length < resolution_of(points):
        raise MeshError(
            f"domain is about {2 * domain.area / domain.length:.3g} wide, which is round-off at coordinates of "
            f"{np.abs(points).max():.3g}. Widen it, or move it nearer the origin."
        )
    used, ends = np.unique(ends, return_inverse=True)
    points = points[used]
    ends, rings = _split_where_touched(points, ends, rings)
    try:
        following, following_outside = _turn_at_points(points, ends)
    except MeshError:
        ends, rings = _without_slivers(shapely, domain, points, ends, rings)
        used, ends = np.unique(ends, return_inverse=True)
        points = points[used]
        following, following_outside = _turn_at_points(points, ends)
    names = ["exterior", *(f"hole{i}" for i in range(is_hole.sum()))]
    holes = _holes(points, ends, following_outside)
    sampler = _by_rejection if domain.area > _LEAST_FILL * domain.envelope.area else _by_triangles
    return Outline(points, ends[:, 0], following, holes, rings, names, domain.area, sampler(shapely, domain))
