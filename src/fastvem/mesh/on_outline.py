"""Which boundary edges lie on the outline of a shapely geometry.

An edge is on it if it lies on its segments. But shapely has only chords, so it also is if both follow one curve.
"""

from typing import Any, NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask
from fastvem_kernels.mesh.boxes import boxes_around
from fastvem_kernels.mesh.components import components
from fastvem_kernels.mesh.plane import cross, dot

from ..errors import MeshError
from .nearest import overlapping
from .topology import BoundaryEdges, Topology

_SAMPLES = np.array((0, 1, 0.5, 0.25, 0.75))  # the ends, then the middle
_CORNER = np.radians(50)  # A sharper turn is no part of a curve.
_STRAIGHT = 1e-6  # radians


class Chain(NamedTuple):
    """Segments in a row, and the curve that they may be chords of."""

    start: Floats  # (s, 2)
    step: Floats  # (s, 2)
    curvature: Floats  # (s,) positive to the left
    reach: Floats  # (s,) a bound on the curve's distance
    swing: Floats  # (s,) a bound on its angle to the segment

    @property
    def ends(self) -> Floats:
        return np.stack((self.start, self.start + self.step), axis=1)


def _turns(step: Floats, following: Indices) -> Floats:
    return np.arctan2(cross(step, step[following]), dot(step, step[following]))


def _chain(start: Floats, step: Floats, following: Indices) -> Chain:
    """The last segment of an open line follows itself."""
    preceding = np.arange(len(step))
    goes_on = following != preceding
    preceding[following[goes_on]] = np.flatnonzero(goes_on)
    turns, lengths = _turns(step, following), np.hypot(*step.T)
    turns[np.abs(turns) > _CORNER] = 0
    shorter, longer = np.sort((lengths, lengths[following]), axis=0)
    curvature = 4 * np.sin(turns / 2) / (shorter + longer)
    # Next to a far shorter segment, a long one is a straight wall.
    bounds = np.abs(turns) * (np.minimum(longer, 4 * shorter) / 4, np.ones(len(step)))
    # A chord that a corner cuts short is as far from the curve as the whole ones near it.
    reach, swing = bounds[:, [preceding[preceding], preceding, np.arange(len(step)), following]].max(axis=1)
    return Chain(start, step, (curvature + curvature[preceding]) / 2, reach, swing)


def _lines_of(shapely: Any, geometry: Any) -> Any:
    parts = shapely.get_parts(geometry)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    lines = np.concatenate((parts[shapely.get_dimensions(parts) == 1], shapely.get_rings(parts)))
    if not np.isfinite(shapely.get_coordinates(lines)).all() or not shapely.length(lines).any():
        raise MeshError(f"{geometry!r} has no outline to name edges by. Give a polygon or a line, of finite size.")
    return lines[shapely.length(lines) > 0]


def _outline(shapely: Any, lines: Any) -> tuple[Chain, Indices]:
    """The lines' segments, and the line that each is in."""
    whole = shapely.simplify(lines, 1e-10 * shapely.length(lines), preserve_topology=False)  # joins divided chords
    points, line_of = shapely.get_coordinates(whole, return_index=True)
    starts = np.flatnonzero((np.diff(line_of) == 0) & np.diff(points, axis=0).any(axis=1))
    line_of, following = line_of[starts], np.arange(1, len(starts) + 1)
    first, last = np.flatnonzero(np.diff(line_of, prepend=-1)), np.flatnonzero(np.diff(line_of, append=-1))
    following[last] = np.where(shapely.is_closed(lines)[line_of[last]], first, last)
    return _chain(points[starts], points[starts + 1] - points[starts], following), line_of


def _whole_chords(topology: Topology) -> tuple[Chain, Indices]:
    """The boundary with each straight run of edges as one segment, and the segment that each edge is in."""
    boundary = topology.boundary
    is_straight = boundary.bends < _STRAIGHT
    goes_on = (
        (np.abs(_turns(boundary.step, boundary.following)) < _STRAIGHT) & is_straight & is_straight[boundary.following]
    )
    labels = components(np.flatnonzero(goes_on), boundary.following[goes_on], len(boundary))
    runs, last = np.unique(labels, return_inverse=True)[1], np.flatnonzero(~goes_on)
    following, start = np.arange(runs.max() + 1), np.zeros((runs.max() + 1, 2))
    following[runs[last]] = runs[boundary.following[last]]
    start[following[runs[last]]] = boundary.start[boundary.following[last]]
    return _chain(start, start[following] - start, following), runs


def _near(shapely: Any, outline: Chain, points: Floats, slack: Floats, reach: Floats) -> tuple[Indices, Indices]:
    """The pairs of a point (n, 2) and a segment that are within the point's slack or the segment's reach."""
    ends, margin = outline.ends, slack[:, None] + reach.max()
    is_close = (points >= ends.min(axis=(0, 1)) - margin) & (points <= ends.max(axis=(0, 1)) + margin)
    close = np.flatnonzero(is_close[:, 0] & is_close[:, 1])
    spots, segments = shapely.points(points[close]), shapely.linestrings(ends)
    pairs = shapely.STRtree(segments).query(spots, "dwithin", slack[close])
    if reach.any():
        pairs = np.hstack((pairs, shapely.STRtree(spots).query(segments, "dwithin", reach)[::-1]))
    return close[pairs[0]], pairs[1]


def _misfits(outline: Chain, segments: Indices, points: Floats) -> Floats:
    """How far points are from these segments or from their arcs, whichever is less, in units of the reach."""
    step, offset = outline.step[segments], points - outline.start[segments]
    length = np.hypot(*step.T)
    along, left = dot(step, offset) / length, cross(step, offset) / length
    bend = outline.curvature[segments] / 2
    off_arc = left * np.sqrt(np.maximum(1 - (bend * length) ** 2, 0)) + bend * (along * (length - along) - left**2)
    return np.asarray(np.minimum(np.abs(left), np.abs(off_arc)) / (outline.reach[segments] + _STRAIGHT * length))


def _on_curves(
    shapely: Any, outline: Chain, line_of: Indices, topology: Topology, samples: Floats, tolerance: Floats
) -> Mask:
    """The edges whose arcs or whole chords follow the curve that the outline stands for."""
    chords, runs = _whole_chords(topology)
    count, is_arc = len(chords.start), topology.boundary.bends >= _STRAIGHT
    points = chords.start[:, None] + _SAMPLES[:, None] * chords.step[:, None]
    points[runs[is_arc]] = samples[is_arc]
    slack = np.zeros((count, len(_SAMPLES)))
    slack[runs] = tolerance[:, None]
    slack[runs[~is_arc], 2:] += chords.reach[runs[~is_arc], None]
    found, segments = _near(shapely, outline, points.reshape(-1, 2), slack.ravel(), outline.reach)
    misfits = np.full(slack.size, np.inf)
    np.minimum.at(misfits, found, _misfits(outline, segments, points.reshape(-1, 2)[found]))
    misfits = misfits.reshape(slack.shape)

    run, sample = np.divmod(found, len(_SAMPLES))
    ours, theirs = chords.step[run], outline.step[segments]
    angles = np.arctan2(np.abs(cross(ours, theirs)), np.abs(dot(ours, theirs)))
    allowed = outline.swing[segments] + topology.boundary.bends[np.unique(runs, return_index=True)[1]][run]
    kept = (sample == 2) & (angles <= allowed + chords.swing[run] / 4) & np.isfinite(misfits).all(axis=1)[run]
    sides = 2 * line_of[segments] + (dot(ours, theirs) > 0)
    run, sides = np.unique((run[kept], sides[kept]), axis=1)
    # A neighbour across a tiny gap is within reach too. But it faces the other way, and follows the line less well.
    merits = np.hypot(*chords.step[run].T) / (misfits[run, :2].max(axis=1) + 1e-3)
    merit = np.bincount(sides, merits, 2 * line_of[-1] + 2)
    return np.isin(runs, run[2 * merit[sides] > merit[sides ^ 1]])


def _tolerances(boundary: BoundaryEdges) -> Floats:
    """Files round their coordinates."""
    tolerance = np.minimum(1e-6 * np.ptp(boundary.start, axis=0).max(), 1e-4 * boundary.lengths)
    return np.asarray(tolerance + 64 * np.spacing(np.abs(boundary.start).max()))


def ends_inside_edges(shapely: Any, topology: Topology, geometry: Any) -> tuple[Indices, Floats]:
    """The boundary's half-edges inside which the outline ends or has a corner, and how far along; both rising."""
    lines = _lines_of(shapely, geometry)
    boundary, (outline, line_of) = topology.boundary, _outline(shapely, lines)
    is_first = np.diff(line_of, prepend=-1) != 0
    is_last, ahead = np.roll(is_first, -1), np.roll(np.arange(len(line_of)), -1)
    ahead[is_last] = np.flatnonzero(is_first)
    is_open = is_last & ~shapely.is_closed(lines)[line_of]
    stops = is_open | (np.abs(_turns(outline.step, ahead)) > _CORNER)
    ends, tolerance = np.vstack((outline.ends[stops, 1], outline.start[ahead[is_open]])), _tolerances(boundary)
    which, edges = overlapping(boxes_around(ends, ends, tolerance.max()), topology.edge_boxes(boundary.corners))
    along, aside = (each[:, 0] for each in topology.project(boundary.corners[edges], ends[which].T[:, :, None]))
    is_inside = np.minimum(along, 1 - along) * boundary.lengths[edges] > tolerance[edges]
    kept = np.flatnonzero(is_inside & (np.abs(aside) <= tolerance[edges]))
    half_edges = boundary.corners[edges]
    kept = kept[np.unique(np.column_stack((half_edges, np.round(along, 9)))[kept], axis=0, return_index=True)[1]]
    return half_edges[kept], along[kept]


def edges_on_outline(shapely: Any, topology: Topology, geometry: Any, name: str) -> Indices:
    """The edges of `topology.boundary` on the geometry's lines and on the rings of its polygons."""
    boundary, (outline, line_of) = topology.boundary, _outline(shapely, _lines_of(shapely, geometry))
    samples = np.moveaxis(topology.edge_points(boundary.corners, _SAMPLES), 0, -1)
    tolerance = _tolerances(boundary)
    found = _near(shapely, outline, samples.reshape(-1, 2), tolerance.repeat(len(_SAMPLES)), np.zeros(1))[0]
    is_on = np.bincount(found, minlength=samples.size // 2).reshape(len(boundary), -1).all(axis=1)
    if (is_on := is_on | _on_curves(shapely, outline, line_of, topology, samples, tolerance)).any():
        return np.flatnonzero(is_on)
    tree = shapely.STRtree(shapely.linestrings(outline.ends))
    distances = tree.query_nearest(shapely.points(samples.reshape(-1, 2)), return_distance=True, all_matches=False)[1]
    distances = distances.reshape(len(boundary), -1).max(axis=1)
    raise MeshError(
        f"no boundary edge lies on the outline given for {name!r}. The nearest is "
        f"{boundary.describe(int(distances.argmin()))}, which is up to {distances.min():.3g} from it. "
        "Give the shape that the mesh was made from, or a function of x and y."
    )
