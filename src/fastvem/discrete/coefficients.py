"""A viscosity or a resistance at the points of the cells' rules, which is all that the kernels know of it."""

from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask
from fastvem_kernels.space.weights import Samples

from ..errors import AccuracyWarning, ProblemError, warn
from ..inputs.cell_fields import CellField
from .nodes import Nodes
from .overreach import own_values
from .shapes import quadrature_points, shaped_batches

_SUSPECT = 1.1  # A cell whose values differ by this factor is searched for a jump.
_HALVINGS, _ABRUPT = 8, 0.3  # A jump is this share of a cell's range within so short a way.


class Coefficient(NamedTuple):
    samples: Samples
    means: Floats  # (cells,)
    least: Floats  # (cells,)
    most: Floats


def values_at(field: CellField, ids: Indices, x: Floats, y: Floats, may_vanish: bool) -> Floats:
    """(cells, points), with their sign checked."""
    values = field.at(ids, x, y)[0]
    if values.size and ((least := values.min()) < 0 or not (least or may_vanish)):
        at = values.argmin()
        raise ProblemError(
            f"{field.what} is {least:g} at ({x.flat[at]:.9g}, {y.flat[at]:.9g}), but must be "
            f"{'0 or more' if may_vanish else 'positive'} wherever there is fluid."
        )
    return np.asarray(values)


def jumps_inside(
    field: CellField, ids: Indices, points: Floats, values: Floats, component: int = 0
) -> tuple[Mask, Floats]:
    """Whether it jumps between each cell's least and largest value, and where (2, cells).

    The way from one to the other is halved again and again. Of a smooth change, next to nothing is then left.
    """
    each, ends = np.arange(len(ids)), np.array((values.argmin(axis=1), values.argmax(axis=1)))
    places, at_ends = points[:2, each, ends], values[each, ends]
    whole = at_ends[1] - at_ends[0]
    for _ in range(_HALVINGS):
        middles = places.mean(axis=1)
        try:
            between = field.at(ids, *middles[:, :, None])[component, :, 0]
        except ProblemError:  # The way may leave a cell that is not convex, and so the fluid.
            return np.zeros(len(ids), bool), middles
        replaced = (between > at_ends.mean(axis=0)).astype(np.int64)
        places[:, replaced, each], at_ends[replaced, each] = middles, between
        if not (is_abrupt := at_ends[1] - at_ends[0] > _ABRUPT * whole).any():
            break
    return is_abrupt, middles


def _warn_of_jumps(field: CellField, places: Floats) -> None:
    warn(
        f"{field.what} jumps inside {places.shape[1]:,} of the cells, as at ({places[0, 0]:.4g}, {places[1, 0]:.4g}), "
        "so the flow may be off by several percent, at any order. Make the cells follow the jump, as "
        f"generate.graded(domain, regions=...) does, and give {field.what} a value for each of the regions.",
        AccuracyWarning,
    )


def sampled(nodes: Nodes, field: CellField, is_viscosity: bool) -> Coefficient:
    """A cell in which the viscosity jumps takes its harmonic mean, which errs ten times less than its values would."""
    cells, order, every = nodes.topology.cells, nodes.order, np.arange(len(nodes.topology.areas))
    rows = field.rows(every)
    means, varying = field.constants[rows, 0], np.flatnonzero(field.choices[rows] >= 0)
    least, most, starts, steps = means.copy(), means.copy(), every.copy(), np.zeros_like(every)
    parts, torn, count = [means], [np.empty((2, 0))], len(every)
    for shape, ids in shaped_batches(cells, order, lambda shape: 8 * shape.points(order + 1), varying):
        x, y, weights = points = quadrature_points(cells, ids, shape, order, order + 1)
        values = values_at(field, ids, x, y, may_vanish=not is_viscosity)
        if shape.curved:
            values = np.maximum(
                own_values(nodes.topology, ids, points, order + 1, values), values.min(axis=1)[:, None] / 2
            )
        by_point = np.ascontiguousarray(values.T)  # Short rows reduce slowly.
        least[ids], most[ids] = low, high = by_point.min(axis=0), by_point.max(axis=0)
        means[ids] = np.clip(np.einsum("cp,cp->c", weights, values) / np.einsum("cp->c", weights), low, high)
        starts[ids], steps[ids] = count + values.shape[1] * np.arange(len(ids)), 1
        parts.append(values.ravel())
        count += values.size
        if len(steep := np.flatnonzero(high > _SUSPECT * low)):
            is_torn, places = jumps_inside(field, ids[steep], points[:, steep], values[steep])
            torn.append(places[:, is_torn])
            if is_viscosity:
                shares, cut = np.abs(weights[steep[is_torn]]), ids[steep[is_torn]]
                means[cut] = least[cut] = most[cut] = shares.sum(axis=1) / (shares / values[steep[is_torn]]).sum(axis=1)
                starts[cut], steps[cut] = cut, 0
    if (places := np.hstack(torn)).size:
        _warn_of_jumps(field, places)
    return Coefficient(Samples(np.concatenate(parts), starts, steps), means, least, most)
