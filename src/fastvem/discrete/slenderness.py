"""How slender the cells are, which decides how multigrid coarsens them and what that will cost."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask, starts_of

from ..mesh.topology import Topology, following_corners, runs

_SAMPLE = 2000  # cells
_SLENDER = 7  # perimeter² / 4 area, as of a 5 × 1 box. A triangle's counts half.
_LONG = 8  # length² / area


def _lengths(topology: Topology, corners: Indices, offsets: Indices) -> Floats:
    places = topology.cells.points.view(np.complex128)[topology.cells.connectivity[corners], 0]
    return np.asarray(np.abs(places[following_corners(offsets)] - places))


def slender_share(topology: Topology) -> float:
    """Of a sample of the cells."""
    offsets, count = topology.cells.offsets, len(topology.areas)
    ids = np.arange(count) if count <= _SAMPLE else np.random.default_rng(0).integers(count, size=_SAMPLE)
    counts = offsets[ids + 1] - offsets[ids]
    starts = starts_of(counts)
    perimeters = np.add.reduceat(_lengths(topology, runs(offsets[ids], counts), starts), starts[:-1])
    return float(np.mean(perimeters**2 > 4 * _SLENDER * topology.areas[ids] * (1 + (counts == 3))))


def long_edges(topology: Topology) -> Mask:
    """(corners,): the half-edges that are far longer than their cells are wide."""
    offsets = topology.cells.offsets
    lengths = _lengths(topology, np.arange(offsets[-1]), offsets)
    return np.asarray(lengths**2 > _LONG * np.repeat(topology.areas, np.diff(offsets)))
