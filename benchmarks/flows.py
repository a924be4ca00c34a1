"""The paper's two exact flows on the unit square, for ν = 1. The first vanishes on the boundary."""

from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

import fastvem as fv

TAU = 2 * np.pi


def _trigonometric_velocity(x: Any, y: Any) -> Any:
    return np.sin(TAU * y) * (1 - np.cos(TAU * x)), np.sin(TAU * x) * (np.cos(TAU * y) - 1)


def _trigonometric_gradient(x: Any, y: Any) -> Any:
    stretch, cos_x, cos_y = TAU * np.sin(TAU * x) * np.sin(TAU * y), np.cos(TAU * x), np.cos(TAU * y)
    return stretch, TAU * cos_y * (1 - cos_x), TAU * cos_x * (cos_y - 1), -stretch


def _trigonometric_force(x: Any, y: Any) -> Any:
    sin_x, sin_y = np.sin(TAU * x), np.sin(TAU * y)
    return (
        TAU**2 * (sin_y * (1 - 2 * np.cos(TAU * x)) + sin_x),
        TAU**2 * (sin_x * (2 * np.cos(TAU * y) - 1) - sin_y),
    )


TEST_1 = fv.ExactFlow(
    _trigonometric_velocity,
    _trigonometric_gradient,
    lambda x, y: TAU * (np.cos(TAU * y) - np.cos(TAU * x)),
    _trigonometric_force,
)

# Test 2 has the stream function a(x) b(y), and the pressure a'(x) b'(y) + c(x) y − 1/10.
_A, _B, _C = Polynomial([0, 0, 1, -2, 1]), Polynomial([0, 0, -1, 0, 1]) / 2, Polynomial([0, 0, 0, 10, -15, 6]) / 5


def _stream(x: Any, y: Any, by_x: int, by_y: int) -> Any:
    return _A.deriv(by_x)(x) * _B.deriv(by_y)(y)


TEST_2 = fv.ExactFlow(
    lambda x, y: (_stream(x, y, 0, 1), -_stream(x, y, 1, 0)),
    lambda x, y: (_stream(x, y, 1, 1), _stream(x, y, 0, 2), -_stream(x, y, 2, 0), -_stream(x, y, 1, 1)),
    lambda x, y: _stream(x, y, 1, 1) + _C(x) * y - 0.1,
    lambda x, y: (
        -_stream(x, y, 0, 3) + _C.deriv()(x) * y,
        _stream(x, y, 3, 0) + 2 * _stream(x, y, 1, 2) + _C(x),
    ),
)
