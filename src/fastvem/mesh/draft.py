"""A mesh under repair, and the edits that keep its names and its link to the input in step."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastvem_kernels.arrays import CURVE_DEGREE, Floats, Indices, Mask, runs, starts_of
from fastvem_kernels.mesh.components import least_connected
from fastvem_kernels.mesh.plane import dot

from ..io.record import Curves
from .curves import partial_bulges
from .topology import edge_corners, edge_keys, following_corners


def _same_edges(pairs: Indices, others: Indices, n_points: int) -> tuple[Indices, Indices]:
    """Each row of `pairs`, in rising order, with each row of `others` that joins the same two vertices."""
    wanted, keys = edge_keys(pairs, n_points), edge_keys(others, n_points)
    order = np.argsort(keys, kind="stable")
    first, stop = (np.searchsorted(keys[order], wanted, side) for side in ("left", "right"))
    return np.repeat(np.arange(len(pairs)), stop - first), order[runs(first, stop - first)]


def _parts(edges: Indices, vertices: Indices, fractions: Floats) -> tuple[Indices, Indices, Floats]:
    """For each part of edges (v, 2) that get these vertices: its whole edge, its two ends, and their fractions."""
    is_first = np.diff(edges, axis=0, prepend=-1).any(axis=1)
    is_last = np.roll(is_first, -1)

    def ends(inner: Any, start: Any, end: Any) -> Any:
        before = np.column_stack((np.where(is_first, start, np.roll(inner, 1)), inner))
        return np.vstack((before, np.column_stack((inner, end))[is_last]))

    return np.vstack((edges, edges[is_last])), ends(vertices, *edges.T), ends(fractions, 0, np.ones_like(fractions))


@dataclass
class Draft:
    """Points keep their input numbers until `drop_unused_points`, so messages can give them."""

    points: Floats
    connectivity: Indices
    offsets: Indices
    boundaries: dict[str, Indices]
    regions: dict[str, Indices]
    point_sets: dict[str, Indices]
    cell_ids: Indices
    warnings: list[str] = field(default_factory=list)
    curves: Curves = field(default_factory=Curves)
    reversed_cells: int = 0
    dropped_corners: int = 0

    def where(self, point: int) -> str:
        x, y = self.points[point]
        return f"({x:.9g}, {y:.9g})"

    def describe(self, cell: int) -> str:
        start, stop = self.offsets[cell : cell + 2]
        return f"cell {self.cell_ids[cell]}" + (f" at {self.where(self.connectivity[start])}" if start < stop else "")

    def ends(self) -> Indices:
        """The vertex at which each half-edge ends."""
        return self.connectivity[following_corners(self.offsets)]

    def keep_corners(self, kept: Mask) -> None:
        self.dropped_corners += int(np.count_nonzero(~kept))
        self.connectivity, self.offsets = self.connectivity[kept], starts_of(kept.astype(np.int64))[self.offsets]

    def reverse_cells(self, reverse: Mask) -> None:
        self.reversed_cells += int(np.count_nonzero(reverse))
        counts, corners = np.diff(self.offsets), np.arange(len(self.connectivity))
        mirrored = np.repeat(self.offsets[:-1] + self.offsets[1:] - 1, counts) - corners
        self.connectivity = self.connectivity[np.where(np.repeat(reverse, counts), mirrored, corners)]

    def merge_cells(self, same_as: Indices) -> None:
        """Keep the cells that are their own `same_as`. They take over the regions of the others."""
        kept, counts = same_as == np.arange(len(same_as)), np.diff(self.offsets)
        self.connectivity, self.offsets = self.connectivity[np.repeat(kept, counts)], starts_of(counts[kept])
        self.cell_ids, renumbered = self.cell_ids[kept], (np.cumsum(kept) - 1)[same_as]
        self.regions = {name: renumbered[cells] for name, cells in self.regions.items()}

    def merge_points(self, first: Indices, second: Indices) -> None:
        """Make first[i] and second[i] one point: the earliest of those that get linked."""
        self._renumber(least_connected(first, second, len(self.points)))

    def _renumber(self, new: Indices) -> None:
        """Names forget the points that become −1."""
        self.connectivity = new[self.connectivity]
        self.boundaries = {name: new[pairs][new[pairs].min(axis=1) >= 0] for name, pairs in self.boundaries.items()}
        self.point_sets = {name: new[members][new[members] >= 0] for name, members in self.point_sets.items()}
        kept = new[self.curves.pairs].min(axis=1, initial=0) >= 0
        self.curves = Curves(new[self.curves.pairs[kept]], self.curves.bulges[kept])

    def drop_unused_points(self) -> Indices:
        """Returns the old numbers of those that stay."""
        used = np.zeros(len(self.points), bool)
        used[self.connectivity] = True
        if not used.all():
            self._renumber(np.where(used, np.cumsum(used) - 1, -1))
            self.points = self.points[used]
        return np.flatnonzero(used)

    def vertices_of(self, half_edges: Indices) -> Indices:
        """(e, 2): where each of these half-edges starts and ends."""
        return self.connectivity[edge_corners(self.offsets, half_edges)]

    def chords(self, half_edges: Indices) -> Floats:
        start, end = self.points[self.vertices_of(half_edges).T]
        return np.asarray(end - start)

    def bulges_along(self, pairs: Indices) -> tuple[Indices, Floats]:
        """Which of these (e, 2) vertex pairs are curved, and their bulges in that direction."""
        which, curves = _same_edges(pairs, self.curves.pairs, len(self.points))
        bulges, is_forward = self.curves.bulges[curves], pairs[which, 0] == self.curves.pairs[curves, 0]
        return which, np.where(is_forward[:, None, None], bulges, bulges[:, :, ::-1])

    def curved_half_edges(self) -> tuple[Indices, Floats]:
        """In rising order, and their bulges."""
        on_curve = np.zeros(len(self.points), bool)
        on_curve[self.curves.pairs] = True
        near = np.flatnonzero(on_curve[self.connectivity])
        which, bulges = self.bulges_along(self.vertices_of(near))
        return near[which], bulges

    def halve_edges(self, half_edges: Indices, twins: Indices) -> Indices:
        """Put a new vertex in the middle of each half-edge and its twin, or −1. Returns these vertices."""
        pairs = self.vertices_of(half_edges)
        start, end = self.points[pairs.T]
        middles, offsets = len(self.points) + np.arange(len(pairs)), (end - start) / 2
        curved, bulges = self.bulges_along(pairs)
        offsets[curved] += bulges[:, :, CURVE_DEGREE // 2]
        self.points = np.vstack((self.points, start + offsets))
        faces = np.concatenate((half_edges, twins))
        order = np.argsort(faces, kind="stable")[np.count_nonzero(twins < 0) :]
        self.split_edges(faces[order], np.tile(middles, 2)[order], np.full(len(order), 0.5))
        return middles

    def split_edges(self, half_edges: Indices, vertices: Indices, fractions: Floats | None = None) -> None:
        """Put the vertices on these half-edges, which are sorted, in the order given.

        The parts keep the names and the curves. `fractions` tells where on a curve each vertex is; by default, it is
        as far along as on the chord.
        """
        old = self.vertices_of(half_edges)
        self.connectivity = np.insert(self.connectivity, half_edges + 1, vertices)
        self.offsets = self.offsets + np.searchsorted(half_edges, self.offsets)
        for name, members in self.point_sets.items():
            self.point_sets[name] = np.concatenate((members, vertices[np.isin(old, members).all(axis=1)]))
        named = np.vstack((self.curves.pairs[:0], *self.boundaries.values()))
        matters = np.zeros(len(self.points), bool)
        matters[named] = matters[self.curves.pairs] = True
        kept = np.flatnonzero(matters[old[:, 0]] & matters[old[:, 1]])
        # Of two twins, one is enough.
        _, firsts, edges = np.unique(edge_keys(old[kept], len(self.points)), return_index=True, return_inverse=True)
        kept = kept[half_edges[kept] == half_edges[kept[firsts]][edges]]
        if fractions is None:
            start, end = self.points[old.T]
            fractions = dot(self.points[vertices] - start, end - start) / dot(end - start, end - start)
        wholes, parts, spans = _parts(old[kept], vertices[kept], fractions[kept])
        self._split_names(named, wholes, parts)
        curved, bulges = self.bulges_along(wholes)
        whole = np.delete(np.arange(len(self.curves.pairs)), _same_edges(self.curves.pairs, wholes, len(matters))[0])
        self.curves = Curves(
            np.vstack((self.curves.pairs[whole], parts[curved])),
            np.concatenate((self.curves.bulges[whole], partial_bulges(bulges, spans[curved]))),
        )

    def _split_names(self, named: Indices, wholes: Indices, parts: Indices) -> None:
        """`named` has the pairs of all names in a row."""
        split, replacements = _same_edges(named, wholes, len(self.points))
        counts = np.maximum(np.bincount(split, minlength=len(named)), 1)
        pairs = np.repeat(named, counts, axis=0)
        pairs[np.repeat(np.isin(np.arange(len(named)), split), counts)] = parts[replacements]
        starts = starts_of(counts)[starts_of(np.array([len(each) for each in self.boundaries.values()], np.int64))]
        self.boundaries = {name: pairs[starts[i] : starts[i + 1]] for i, name in enumerate(self.boundaries)}
