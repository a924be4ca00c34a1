"""Integrals with a weight, which is known by its values at the points inside a cell."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..dense.lanes import Lane, Lanes, by_lane, where_above
from ..dense.products import multiply_symmetric
from ..jit import step
from .workspace import Space

_LEAST_RADIUS = 1e-100  # A point of no weight may lie on the axis.


class Samples(NamedTuple):
    """A coefficient's values: at the point p of cell c it is `values[starts[c] + steps[c] p]`. Zero has none."""

    values: Floats = np.empty(0)
    starts: Indices = np.empty(0, np.int64)
    steps: Indices = np.empty(0, np.int64)  # 0 in a cell where it is constant, else 1


@step
def take_samples(samples: Samples, space: Space, out: Lanes) -> None:
    """out (P,)."""
    floats = by_lane(out)
    for lane in range(len(space.cells) if len(samples.values) else 0):
        start, stride = samples.starts[space.cells[lane]], samples.steps[space.cells[lane]]
        for p in range(len(out)):
            floats[p, lane] = samples.values[start + stride * p]


@step
def circumferences(space: Space, out: Lanes) -> None:
    """out (P + R,): 2πx at each point."""
    frame, points = space.basis.frame, space.basis.points
    scale = 1.0 / (frame[2] * frame[5] - frame[3] * frame[4])
    for p in range(len(out)):
        x = frame[0] + scale * (frame[5] * points[0, p] - frame[3] * points[1, p])
        out[p] = 2 * math.pi * where_above(x, _LEAST_RADIUS, x, _LEAST_RADIUS)


@step
def weighted_mass(weights: Lanes, space: Space, out: Lanes) -> None:
    """out[i, j] = (1/|K|) ∫ c q_i q_j, for c's values (P,). out (n_k, n_k)."""
    values, flips, weighted = space.basis.values, space.basis.flips, space.moments.monomials
    inside = len(weights)
    for i in range(len(out)):
        for p in range(inside):
            weighted[i, p] = weights[p] * values[i, p]
        for p in range(len(flips)):
            weighted[i, inside - len(flips) + p] *= 1.0 + flips[p]
    multiply_symmetric(weighted, values[: len(out), :inside].T, out, 1.0, 0.0)


@step
def signed_root(p: int, space: Space) -> Lane:
    """What a value of the basis at this point must be multiplied by, to carry all of its weight in a mean."""
    values, flips = space.basis.values, space.basis.flips
    in_lens = p - (values.shape[1] - space.basis.ring.shape[1] - len(flips))
    return values[0, p] * (1.0 + flips[in_lens]) if in_lens >= 0 else values[0, p]


@step
def mean_of(values: Lanes, weights: Lanes, space: Space) -> Lane:
    """(1/|K|) ∫ c f, for values (P,) and weights (≥ P,)."""
    total = 0.0 * values[0]
    for p in range(len(values)):
        total += signed_root(p, space) * space.basis.values[0, p] * weights[p] * values[p]
    return total
