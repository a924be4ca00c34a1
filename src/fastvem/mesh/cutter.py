"""A mesh whose cells and edges are halved, pass by pass. It is checked only at the end."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import CURVE_DEGREE, Floats, Indices, Mask, owners_of, runs, starts_of
from fastvem_kernels.mesh.components import components
from fastvem_kernels.mesh.halving import find_cuts
from fastvem_kernels.mesh.topology import match_half_edges
from fastvem_kernels.space.curves import bulge_weights

from .draft import Draft
from .matches import matching_edges
from .parts import MeshParts
from .plane import SMALLEST_LENGTH
from .repair import draft_of, repair
from .topology import find_half_edges

_CROWD = 12  # corners
_SAMPLES = 16  # along a curve


class Outlines(NamedTuple):
    """A draft's curves, as the kernels trace them."""

    curved: Indices  # the half-edges
    bulges: Floats
    curve_of: Indices  # for each half-edge of the mesh, its place in `curved`, or −1
    samples: Floats
    room: int  # for the points of any cell's outline


def outlines_of(draft: Draft) -> Outlines:
    curved, bulges = draft.curved_half_edges()
    curve_of = np.full(len(draft.connectivity), -1)
    curve_of[curved] = np.arange(len(curved))
    samples = bulges @ bulge_weights(CURVE_DEGREE, np.arange(_SAMPLES) / _SAMPLES).T
    return Outlines(curved, bulges, curve_of, samples, _SAMPLES * int(np.diff(draft.offsets).max()) + 1)


class Cutter:
    """Each cell's parts follow each other, in the order of the old cells. Old points keep their numbers."""

    def __init__(self, parts: MeshParts) -> None:
        self._parts, self.twin = parts, parts.topology.twin
        self.draft = draft_of(parts.record())
        self.parents = np.arange(len(parts.cell_ids))
        self.draft.cell_ids = parts.cell_ids

    @cached_property
    def _matches(self) -> Indices:
        """(2 p, 2): the vertices of each edge that has a periodic copy, and then those of the copy."""
        topology = self._parts.topology
        return topology.vertices_of(matching_edges(topology, self._parts.named.values()).ravel())

    def crowded(self) -> Mask:
        """The cells that have many corners, and more than they had."""
        return np.diff(self.draft.offsets) > np.maximum(np.diff(self._parts.cells.offsets), _CROWD)[self.parents]

    def changed(self) -> Mask:
        """The cells that have been cut, or have gained a corner."""
        has_new = np.maximum.reduceat(self.draft.connectivity, self.draft.offsets[:-1]) >= len(self._parts.point_ids)
        return np.asarray(has_new | (np.bincount(self.parents) > 1)[self.parents])

    def halve(self, cells: Mask, half_edges: Indices) -> bool:
        """Cut these cells in two, unless they are too small, and halve these half-edges. False if nothing changed."""
        is_split = np.zeros(len(self.twin), bool)
        is_split[half_edges] = is_split[self.twin[half_edges[self.twin[half_edges] >= 0]]] = True
        ids = np.flatnonzero(cells)
        ends = self._find_cuts(ids, is_split)
        ids, ends = ids[ends[:, 0] >= 0], ends[ends[:, 0] >= 0]
        if not len(ids) + len(half_edges):
            return False
        self._split_edges(is_split)
        corners, is_middle = np.divmod(ends, 2)
        self._cut(ids, corners + starts_of(is_split.astype(np.int64))[corners] + is_middle)
        self.twin, _ = match_half_edges(self.draft.connectivity, self.draft.ends(), len(self.draft.points))
        return True

    def _find_cuts(self, ids: Indices, is_split: Mask) -> Indices:
        draft, ends = self.draft, np.full((len(ids), 2), -1)
        _, _, curve_of, samples, room = outlines_of(draft)
        scratch = np.zeros((5, room)), np.empty((2, room), np.int64), np.empty(room)
        mesh = draft.points, draft.connectivity, draft.offsets, self.twin
        find_cuts(*mesh, curve_of, samples, 1e6 * SMALLEST_LENGTH**2, ids, *scratch, is_split, ends)
        return ends

    def _split_edges(self, is_split: Mask) -> None:
        """`is_split` gains the copies of its edges."""
        draft = self.draft
        matches = find_half_edges(draft.connectivity, draft.offsets, {"": self._matches}, len(draft.points))[""]
        members, pairs = np.unique(matches, return_inverse=True)
        kinds = components(pairs[::2].copy(), pairs[1::2].copy(), len(members))
        is_split[members] = np.bincount(kinds, is_split[members])[kinds] > 0
        once = np.flatnonzero(is_split & (self.twin < np.arange(len(self.twin))))
        middles = draft.halve_edges(once, self.twin[once])

        halved = is_split[matches]
        start, end = self._matches[halved].T
        middle = middles[np.searchsorted(once, matches[halved])]
        first, second = np.column_stack((start, middle)), np.column_stack((middle, end))
        # A copy runs the other way.
        first[1::2], second[1::2] = second[1::2].copy(), first[1::2].copy()
        self._matches = np.vstack((self._matches[~halved], first, second))

    def _cut(self, ids: Indices, corners: Indices) -> None:
        """Cut the cells `ids` between two of their corners, (cells, 2) in rising order."""
        draft, (low, high) = self.draft, corners.T
        pieces = np.ones(len(self.parents), np.int64)
        pieces[ids] = 2
        firsts = starts_of(pieces)
        owners, halves = owners_of(firsts), firsts[ids]
        # Each new cell is two runs of old corners. Only a second half wraps round, and so needs both.
        starts = np.repeat(draft.offsets[owners, None], 2, axis=1)
        counts = np.column_stack((np.diff(draft.offsets)[owners], np.zeros_like(owners)))
        starts[halves, 0], counts[halves, 0] = low, high - low + 1
        starts[halves + 1, 0], counts[halves + 1, 0] = high, draft.offsets[ids + 1] - high
        counts[halves + 1, 1] = low - draft.offsets[ids] + 1
        draft.connectivity = draft.connectivity[runs(starts.ravel(), counts.ravel())]
        draft.offsets = starts_of(counts[:, 0] + counts[:, 1])
        draft.cell_ids, self.parents = draft.cell_ids[owners], self.parents[owners]

    def finish(self) -> MeshParts:
        old, counts = self._parts, np.bincount(self.parents)
        firsts = starts_of(counts)
        self.draft.regions = {name: runs(firsts[cells], counts[cells]) for name, cells in old.regions.items()}
        point_ids = np.pad(old.point_ids, (0, len(self.draft.points) - len(old.point_ids)), constant_values=-1)
        return replace(repair(self.draft, conforming=True), point_ids=point_ids, drawn=old.drawn)
