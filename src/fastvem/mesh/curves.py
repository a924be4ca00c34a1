"""Curved edges as a mesh holds them: the bulge of each from its chord. See `Cells`."""

import numpy as np

from fastvem_kernels.arrays import CURVE_DEGREE, Cells, Floats, Indices, Mask
from fastvem_kernels.space.curves import bulge_weights
from fastvem_kernels.space.quadrature import lobatto

FRACTIONS = lobatto(CURVE_DEGREE)[0]  # where a bulge is stored


def bulges_of(points: Floats) -> Floats:
    """(e, 2, CURVE_DEGREE + 1), from each curve's points (2, e, CURVE_DEGREE + 1) at `FRACTIONS`."""
    from_start = points - points[:, :, :1]
    return np.ascontiguousarray((from_start - from_start[:, :, -1:] * FRACTIONS).swapaxes(0, 1))


def partial_bulges(bulges: Floats, spans: Floats) -> Floats:
    """The bulges of the curves' parts between two fractions (e, 2), each from its own chord."""
    distinct, which = np.unique(spans, axis=0, return_inverse=True)
    weights = bulge_weights(CURVE_DEGREE, distinct[:, :1] + np.diff(distinct) * FRACTIONS)
    return bulges_of((bulges @ weights.swapaxes(1, 2)[which.ravel()]).swapaxes(0, 1))


def is_curved(cells: Cells, half_edges: Indices) -> Mask:
    return cells.curve_of[half_edges] >= 0 if len(cells.curve_of) else np.zeros(len(half_edges), bool)


def heights(cells: Cells, half_edges: Indices) -> Floats:
    """How far each half-edge gets from its chord, at the points that are stored."""
    out, curved = np.zeros(len(half_edges)), is_curved(cells, half_edges)
    if curved.any():
        out[curved] = np.linalg.norm(cells.bulges[cells.curve_of[half_edges[curved]]], axis=1).max(axis=1)
    return out


def bulge_at(cells: Cells, half_edges: Indices, fractions: Floats, degree: int, derivative: int = 0) -> Floats:
    """(2, e, m): the bulges' interpolants of this degree, or a derivative. fractions is (m,) or (e, m)."""
    out, curved = np.zeros((2, len(half_edges), fractions.shape[-1])), is_curved(cells, half_edges)
    if degree > 1 and curved.any():
        bulges = cells.bulges[cells.curve_of[half_edges[curved]]]
        weights = bulge_weights(degree, fractions[curved] if fractions.ndim > 1 else fractions, derivative)
        out[:, curved] = (bulges @ weights.swapaxes(-1, -2)).swapaxes(0, 1)
    return out


def lens_areas(chords: Floats, bulges: Floats) -> Floats:
    """What each curve adds to the area on its left, from its chord (e, 2) and its bulge."""
    tangents = chords[:, :, None] + bulges @ bulge_weights(CURVE_DEGREE, FRACTIONS, 1).T / 2
    return np.asarray((bulges[:, 0] * tangents[:, 1] - bulges[:, 1] * tangents[:, 0]) @ lobatto(CURVE_DEGREE)[1])
