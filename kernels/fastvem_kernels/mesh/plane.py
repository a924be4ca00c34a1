"""Plane geometry on whole arrays of vectors."""

import numpy as np

from ..arrays import Floats


def cross(a: Floats, b: Floats) -> Floats:
    """(n,) from two (n, 2) arrays: positive where b points to the left of a."""
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def dot(a: Floats, b: Floats) -> Floats:
    return a[:, 0] * b[:, 0] + a[:, 1] * b[:, 1]


def angle(a: Floats, b: Floats) -> Floats:
    """The counter-clockwise angle from a to b, from 0 to 2π."""
    return np.arctan2(cross(a, b), dot(a, b)) % (2 * np.pi)
