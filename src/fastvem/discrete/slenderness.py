"""How slender and how uneven the cells are, which decides how multigrid coarsens them and what that will cost."""

import numpy as np
from numpy.typing import NDArray

from fastvem_kernels.arrays import Indices, Mask, runs, starts_of

from ..mesh.topology import Topology, following_corners

_SAMPLE = 2000  # cells
_SLENDER = 8  # length² / area of a cell, as of an 8 × 1 box. A triangle's counts a third.
_LONG = 8  # the same of an edge
_TINY = 0.02  # of the mean cell's area, and cubed, of the domain's


def _places(topology: Topology, corners: Indices | slice) -> NDArray[np.complex128]:
    return np.asarray(topology.cells.points.view(np.complex128)[topology.cells.connectivity[corners], 0])


def slender_share(topology: Topology) -> float:
    """Of a sample of the cells."""
    offsets, count = topology.cells.offsets, len(topology.areas)
    ids = np.arange(count) if count <= _SAMPLE else np.random.default_rng(0).integers(count, size=_SAMPLE)
    counts = offsets[ids + 1] - offsets[ids]
    places, starts = _places(topology, runs(offsets[ids], counts)), starts_of(counts)[:-1]
    middles = np.add.reduceat(places, starts) / counts
    lengths = 2 * np.maximum.reduceat(np.abs(places - np.repeat(middles, counts)), starts)
    return float(np.mean(lengths**2 > _SLENDER * topology.areas[ids] * np.where(counts == 3, 3, 1)))


def long_edges(topology: Topology) -> Mask:
    """(corners,): the half-edges that are far longer than their cells are wide."""
    offsets, places = topology.cells.offsets, _places(topology, slice(None))
    lengths = np.abs(places[following_corners(offsets)] - places)
    return np.asarray(lengths**2 > _LONG * np.repeat(topology.areas, np.diff(offsets)))


def is_pinched(topology: Topology) -> bool:
    """Whether the walls may come very close somewhere. A throat that the mesh resolves has tiny cells along it."""
    least = topology.areas[topology.boundary.cells].min()
    return bool(least < _TINY * topology.areas.mean() and least < _TINY**3 * topology.areas.sum())
