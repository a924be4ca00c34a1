"""A mesh under repair, and the edits that keep its names and its link to the input in step."""

from dataclasses import dataclass, field

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask, starts_of
from fastvem_kernels.mesh.components import least_connected

from ..io.record import Curves
from .topology import edge_keys, following_corners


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

    def split_edges(self, half_edges: Indices, vertices: Indices) -> None:
        """Put the vertices on these half-edges, which are sorted, in the order given. The parts keep the names."""
        old = np.column_stack((self.connectivity, self.ends()))[half_edges]
        inserted = half_edges + 1 + np.arange(len(half_edges))
        self.connectivity = np.insert(self.connectivity, half_edges + 1, vertices)
        self.offsets = self.offsets + np.searchsorted(half_edges, self.offsets)
        parts = np.column_stack((self.connectivity, self.ends()))[np.array((inserted - 1, inserted))]
        keys = edge_keys(old, len(self.points))
        for name, pairs in self.boundaries.items():
            named = edge_keys(pairs, len(self.points))
            self.boundaries[name] = np.vstack((pairs[~np.isin(named, keys)], *parts[:, np.isin(keys, named)]))
        for name, members in self.point_sets.items():
            self.point_sets[name] = np.concatenate((members, vertices[np.isin(old, members).all(axis=1)]))
