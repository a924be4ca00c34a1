"""Exact flows that no order reproduces, and a flow's true error in the norm of its estimate."""

import numpy as np
import shapely

import fastvem as fv
from examples.l_shape import corner_flow

L_SHAPE = shapely.box(-1, -1, 1, 1) - shapely.box(0, -1, 1, 0)


def _of_corner(part):
    def field(x, y):
        values = corner_flow(x.ravel(), y.ravel())[part]
        return values.reshape(*values.shape[:-1], *x.shape)

    return field


CORNER = fv.ExactFlow(*map(_of_corner, ("velocity", "gradient", "pressure")))
SHEAR = fv.ExactFlow(
    lambda x, y: (np.sin(5 * y), 0), lambda x, y: (0, 5 * np.cos(5 * y), 0, 0), 0, lambda x, y: (25 * np.sin(5 * y), 0)
)
# Nearly all of its error is the pressure's.
PRESSED = fv.ExactFlow(
    lambda x, y: (y, 0),
    (0, 1, 0, 0),
    lambda x, y: 5 * np.sin(4 * x + 3 * y),
    lambda x, y: np.multiply.outer((20, 15), np.cos(4 * x + 3 * y)),
)


def true_error(flow, exact, closed=True):
    """‖(∇u − ∇U, p − P)‖ / ‖∇u‖, for ν = 1."""
    sums = np.zeros(5)
    for _, (x, y, weights), fields in flow._solution.samples(flow._solution.method.order + 4):
        gradient, pressure = (f(x, y) if callable(f) else f for f in (exact.gradient, exact.pressure))
        gradient, miss = np.array(np.broadcast_arrays(x, *gradient)[1:]), fields[2, 0] - pressure
        squares = (gradient - fields[:2, 1:].reshape(gradient.shape)) ** 2
        sums += [np.sum(weights * term) for term in (squares, miss**2, miss, 1, gradient**2)]
    velocity, pressure, mean, area, norm = sums
    return np.sqrt((velocity + pressure - closed * mean**2 / area) / norm)
