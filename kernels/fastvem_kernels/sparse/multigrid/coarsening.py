"""Smoothed aggregation of a graph with weights, both triangles of which are given, and transfers with the result."""

import numpy as np

from ...arrays import SmallIndices
from ...jit import kernel, step
from .triples import Values, get, put


@step
def _is_strong(weight: float, ours: float, theirs: float, threshold: float) -> bool:
    """`ours` and `theirs` are the strongest weights at its two ends."""
    return weight > 0 and (weight >= ours or weight * weight >= threshold * threshold * ours * theirs)


@kernel
def aggregate(
    starts: SmallIndices,
    neighbours: SmallIndices,
    weights: Values,
    threshold: float,
    strongest: Values,
    aggregates: SmallIndices,
    roots: SmallIndices,
) -> int:
    """A node whose strong neighbours are all free roots an aggregate with them. The others join a neighbour's.

    Fills `strongest` (nodes,) and `aggregates` (nodes,), which are −1, and returns how many `roots` it has listed.
    """
    for i in range(len(aggregates)):
        most = 0.0
        for at in range(starts[i], starts[i + 1]):
            most = max(most, weights[at])
        strongest[i] = most
    count = 0
    for i in range(len(aggregates)):
        at, stop = starts[i], starts[i + 1]
        while aggregates[i] < 0 and at < stop:
            j = neighbours[at]
            if aggregates[j] >= 0 and _is_strong(weights[at], strongest[i], strongest[j], threshold):
                break
            at += 1
        if aggregates[i] < 0 and at == stop:
            aggregates[i], roots[count] = count, i
            for at in range(starts[i], stop):
                if _is_strong(weights[at], strongest[i], strongest[neighbours[at]], threshold):
                    aggregates[neighbours[at]] = count
            count += 1
    # Latecomers are marked as −2 − their aggregate, so that no chain of them forms.
    for i in range(len(aggregates)):
        most = 0.0
        for at in range(starts[i], starts[i + 1] if aggregates[i] < 0 else 0):
            if aggregates[neighbours[at]] >= 0 and weights[at] > most:
                most, aggregates[i] = weights[at], -2 - aggregates[neighbours[at]]
    for i in range(len(aggregates)):
        aggregates[i] = max(aggregates[i], -2 - aggregates[i])
    return count


@kernel
def smooth_aggregates(
    starts: SmallIndices,
    neighbours: SmallIndices,
    weights: Values,
    least: Values,
    aggregates: SmallIndices,
    damping: float,
    out_starts: SmallIndices,
    out_columns: SmallIndices,
    out_weights: Values,
) -> None:
    """The prolongator: a Jacobi step on each aggregate's indicator, along weights of `least` (nodes,) or more."""
    size = 0
    for i in range(len(aggregates)):
        first, total, spread = size, 0.0, 0.0
        out_columns[first], out_weights[first] = aggregates[i], 0
        size += 1
        for at in range(starts[i], starts[i + 1]):
            if weights[at] >= least[i]:
                total, spread, place = total + weights[at], spread + abs(weights[at]), first
                out_columns[size], out_weights[size] = aggregates[neighbours[at]], 0
                while out_columns[place] != out_columns[size]:
                    place += 1
                out_weights[place] += weights[at]
                size += place == size
        rate = 2 * damping / (abs(total) + spread) if spread > 0 else 0.0
        for place in range(first, size):
            out_weights[place] *= rate
        out_weights[first] += 1 - rate * total
        out_starts[i + 1] = size


@kernel
def transfer(
    first: int,
    stop: int,
    starts: SmallIndices,
    columns: SmallIndices,
    weights: Values,
    scale: Values,
    x: Values,
    out_scale: Values,
    out: Values,
    adds: bool,
) -> None:
    """out = out_scale · W (scale · x), or out += that. All four are (nodes, 3)."""
    for i in range(first, stop):
        total, factors = 0.0, get(out_scale, i)
        for at in range(np.uint64(starts[np.uint64(i)]), np.uint64(starts[np.uint64(i + 1)])):
            total += weights[at] * get(scale, columns[at]) * get(x, columns[at])
        put(out, i, factors * total + get(out, i) if adds else factors * total)
