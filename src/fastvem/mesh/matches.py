"""Boundary edges that are shifted copies of each other, and so may be periodic. A mesh does not know its conditions."""

from collections.abc import Iterable

import numpy as np

from fastvem_kernels.arrays import CURVE_DEGREE, Floats, Indices, owners_of, starts_of
from fastvem_kernels.mesh.components import components
from fastvem_kernels.mesh.plane import cross, dot

from .curves import FRACTIONS, bulge_at
from .periodic import PERIODIC_TOLERANCE
from .topology import Topology

_CORNER = np.radians(25)
_LONG_RUN = 0.02  # of the outer loops' length
_MOST_SIDES = 64  # Only the widest are compared, each with each. One pair is enough to show a period.


def _runs(topology: Topology) -> list[Indices]:
    """The long stretches of the outer loops from corner to corner: sides that may get their names later."""
    boundary = topology.boundary
    step, onward = boundary.step, boundary.step[boundary.following]
    smooth = np.flatnonzero(np.abs(np.arctan2(cross(step, onward), dot(step, onward))) < _CORNER)
    runs = components(smooth, boundary.following[smooth], len(boundary))
    lengths = np.bincount(runs, boundary.lengths * topology.outer_loops[boundary.loops])
    return [np.flatnonzero(runs == run) for run in np.flatnonzero(lengths > _LONG_RUN * lengths.sum())]


def _shifts(sides: list[Indices], middles: Floats, steps: Floats) -> Floats:
    """(s, 2): from each side to each other that has as many edges, spread alike, and runs the opposite way."""
    from scipy.spatial import KDTree

    counts = np.array([len(side) for side in sides])
    edges, offsets = np.concatenate(sides), starts_of(counts)

    def means(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, offsets[:-1]) / counts[:, None])

    centres, directions = means(middles[edges]), means(steps[edges])
    spreads = means(np.abs(middles[edges] - centres[owners_of(offsets)]))
    spans = np.hypot(*directions.T) * counts
    kept = np.argsort(-spans)[:_MOST_SIDES]
    kept = kept[spans[kept] > PERIODIC_TOLERANCE]  # Two closed loops never face each other.
    forward, backward = (KDTree(np.column_stack((counts, spreads, sign * directions))[kept]) for sign in (1, -1))
    alike = forward.sparse_distance_matrix(backward, 4 * PERIODIC_TOLERANCE, np.inf, output_type="ndarray")
    alike = alike[alike["i"] < alike["j"]]
    return np.asarray(centres[kept[alike["j"]]] - centres[kept[alike["i"]]])


def matching_edges(topology: Topology, named: Iterable[Indices]) -> Indices:
    """(p, 2): half-edges that face each other on two matching sides, across the bounding box, or across a slit."""
    from scipy.spatial import KDTree

    boundary = topology.boundary
    extent = np.ptp(boundary.start, axis=0)
    size = extent.max()
    steps = boundary.step / size
    middles = (boundary.start - boundary.start.min(axis=0)) / size + steps / 2
    shifts = np.vstack(((0, 0), np.diag(extent / size), _shifts([*named, *_runs(topology)], middles, steps)))
    shifts = shifts[np.unique(np.round(shifts / PERIODIC_TOLERANCE), axis=0, return_index=True)[1]]
    # The directions tell the two faces of a slit apart, however short their edges are.
    directions = 10 * PERIODIC_TOLERANCE * boundary.step / boundary.lengths[:, None]
    tree, found = KDTree(np.hstack((middles, -directions)), balanced_tree=False), []
    for shift in shifts:
        near = np.flatnonzero((np.abs(middles + shift - extent / size / 2) < extent / size / 2 + 1e-5).all(axis=1))
        wanted = np.hstack((middles[near] + shift, directions[near]))
        distances, others = tree.query(wanted, p=np.inf, distance_upper_bound=2 * PERIODIC_TOLERANCE)
        edges, others = near[distances < np.inf], others[distances < np.inf]
        apart = np.abs(middles[others] - middles[edges] - shift) + np.abs(steps[edges] + steps[others]) / 2
        reach = np.minimum(2 * PERIODIC_TOLERANCE, boundary.lengths[edges] / size / 4)
        found.append(np.column_stack((edges, others))[apart.max(axis=1) < reach])
    pairs = boundary.corners[np.unique(np.sort(np.vstack(found), axis=1), axis=0)]
    ours, theirs = (bulge_at(topology.cells, half_edges, FRACTIONS, CURVE_DEGREE) for half_edges in pairs.T)
    return np.asarray(pairs[np.abs(ours - theirs[:, :, ::-1]).max(axis=(0, 2)) <= PERIODIC_TOLERANCE * size])
