"""Products and elimination, with another matrix in each lane and with plain floats, against NumPy."""

from itertools import product

import numba
import numpy as np
import pytest

from fastvem_kernels.dense.elimination import invert
from fastvem_kernels.dense.lanes import by_lane, in_lanes
from fastvem_kernels.dense.products import multiply, multiply_symmetric

pytestmark = pytest.mark.parametrize("is_wide", [True, False])


def random_lanes(shape, is_wide, seed):
    array = in_lanes(0.0, shape, is_wide)
    by_lane(array)[:] = np.random.default_rng(seed).normal(size=by_lane(array).shape)
    return array


def matrices(array):
    return np.moveaxis(by_lane(array), -1, 0).copy()


def test_products_of_every_small_shape_and_a_large_one(is_wide):
    @numba.njit
    def on_blocks(a, b, out, m, inner, n, flip_a, flip_b, keep):
        left, right = a[:inner, :m].T if flip_a else a[:m, :inner], b[:n, :inner].T if flip_b else b[:inner, :n]
        multiply(left, right, out[:m, :n], -2.0, keep)

    a, b, out = (random_lanes((40, 40), is_wide, seed) for seed in range(3))
    for m, inner, n in [*product((1, 2, 3, 7), (1, 5), range(1, 8)), (35, 31, 37)]:
        for flip_a, flip_b, keep in product((False, True), (False, True), (0.0, 1.0)):
            expected = matrices(out)
            on_blocks(a, b, out, m, inner, n, flip_a, flip_b, keep)
            left, right = (
                matrices(x).swapaxes(1, 2) if flip else matrices(x) for x, flip in ((a, flip_a), (b, flip_b))
            )
            expected[:, :m, :n] = keep * expected[:, :m, :n] - 2 * left[:, :m, :inner] @ right[:, :inner, :n]
            np.testing.assert_allclose(matrices(out), expected, rtol=0, atol=1e-12)


def test_a_symmetric_product_fills_both_triangles(is_wide):
    a, out = random_lanes((5, 8), is_wide, 0), in_lanes(1.0, (8, 8), is_wide)
    numba.njit(lambda a, out: multiply_symmetric(a.T, a, out, 3.0, 1.0))(a, out)
    np.testing.assert_allclose(matrices(out), 1 + 3 * matrices(a).swapaxes(1, 2) @ matrices(a), rtol=0, atol=1e-12)


def test_each_lane_pivots_for_itself(is_wide):
    a, out, work = (random_lanes(shape, is_wide, 0) for shape in ((7, 7), (7, 7), (2, 7, 14)))
    by_lane(a)[0, :3, 0] = by_lane(a)[1:, 0, 1:] = 0
    numba.njit(lambda a, work, out: invert(a, work, out))(a, work, out)
    np.testing.assert_allclose(matrices(out), np.linalg.inv(matrices(a)), rtol=0, atol=1e-10)
