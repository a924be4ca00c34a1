"""Taylor–Couette flow in a `ring` whose inner circle turns."""

import numpy as np

import fastvem as fv

TURNING = fv.Velocity(lambda x, y: (-y, x))
A, B = -1 / 3, 4 / 3  # Between the radii 1 and 2, the angular speed is A + B / r².


def couette_gradient(x, y):
    speed, slope = A + B / (x**2 + y**2), -2 * B / (x**2 + y**2) ** 2
    return -x * y * slope, -speed - y * y * slope, speed + x * x * slope, x * y * slope


COUETTE = fv.ExactFlow(lambda x, y: (A + B / (x**2 + y**2)) * np.array((-y, x)), couette_gradient, 0)


def rectangles(columns, rows):
    """The unit square, row by row from below, to be wound into a ring."""
    points = [(x, y) for y in np.linspace(0, 1, rows + 1) for x in np.linspace(0, 1, columns + 1)]
    first = np.arange(columns) + (columns + 1) * np.arange(rows)[:, None]
    return fv.Mesh(points, first.reshape(-1, 1) + np.array((0, 1, columns + 2, columns + 1)))
