"""A mesh in the making, whose cells can still be merged and whose short edges can still be removed."""

from collections.abc import Sequence

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, owners_of, starts_of
from fastvem_kernels.mesh.chains import follow_chains
from fastvem_kernels.mesh.coarsening import Links, Merging, collapse_edges, merge_cells
from fastvem_kernels.mesh.topology import match_half_edges

from ..io.record import MeshRecord
from ..mesh import Mesh, generated
from ..mesh.cells import MOST_CORNERS
from ..mesh.topology import following_corners, preceding_corners


class EditableMesh:
    """Conforming, simple, counter-clockwise cells. The boundary turns only at the first `n_fixed` points."""

    def __init__(self, points: Floats, connectivity: Indices, offsets: Indices, n_fixed: int) -> None:
        following = following_corners(offsets)
        twin, _ = match_half_edges(connectivity, connectivity[following], len(points))
        self._points, self._n_fixed = points, n_fixed
        self._links = Links(
            start=connectivity.copy(),
            following=following,
            preceding=preceding_corners(offsets),
            twin=twin,
            cell=owners_of(offsets),
            first=offsets[:-1].copy(),
            counts=np.diff(offsets),
        )

    def merge_down_to(self, cells: int, sizes: Floats, bonds: Floats) -> None:
        """Merge the smallest cells into the neighbours that their half-edges' `bonds` draw them to, while possible."""
        sizes, untried, merges = sizes.copy(), np.ones(len(sizes), bool), len(sizes) - cells
        scratch = np.zeros(len(self._points), bool), np.zeros(len(sizes), np.int64), np.zeros(len(sizes))
        merging = Merging(sizes, bonds, MOST_CORNERS, untried, *scratch)
        while merges and untried.any():
            # No merge makes a cell below this size, so the order matters only if not all of them get their turn.
            below = 2 * sizes[untried].min()
            smallest = np.flatnonzero(untried & (sizes < below))
            if len(smallest) > merges:
                smallest = smallest[np.argsort(sizes[smallest], kind="stable")]
            merges = merge_cells(self._links, merging, smallest, below, merges)

    def collapse(self, edges: Indices, limits: Floats, resolution: float) -> None:
        """Shrink these half-edges to points in turn, unless one has outgrown its limit or would spoil a cell."""
        fan, progress = np.empty_like(self._links.first), len(edges)
        # One edge's going can make way for another's.
        while progress:
            progress = collapse_edges(self._links, self._points, edges, limits, resolution, self._n_fixed, fan)

    def finish(self, names: Sequence[str] = (), labels: Indices | None = None) -> Mesh:
        """`labels` gives each half-edge on the boundary its place in `names`."""
        links = self._links
        edges, offsets = follow_chains(links.following, links.first[links.counts > 0])
        # Merging leaves points on straight stretches of the boundary that no other cell needs.
        needed = np.bincount(links.start[edges], minlength=len(self._points)) > 1
        needed[: self._n_fixed] = True
        kept = needed[links.start[edges]]
        edges, offsets = edges[kept], starts_of(kept.astype(np.int64))[offsets]
        connectivity = (np.cumsum(needed) - 1)[links.start[edges]]
        boundaries = {}
        if labels is not None:
            outer = np.flatnonzero(links.twin[edges] < 0)
            outer = outer[np.argsort(labels[edges[outer]], kind="stable")]
            pairs = np.column_stack((connectivity[outer], connectivity[following_corners(offsets)[outer]]))
            groups = np.split(pairs, np.searchsorted(labels[edges[outer]], np.arange(1, len(names))))
            boundaries = dict(zip(names, groups, strict=True))
        return generated(MeshRecord(self._points[needed], connectivity, offsets, boundaries))
