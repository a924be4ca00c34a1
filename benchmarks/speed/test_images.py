"""An image of thousands of grains: meshing it, beside solving on that mesh."""

import numpy as np
import pytest
from scipy import ndimage

import fastvem as fv


def grains(width):
    """Discs of radius 8 to 16 pixels that may overlap and cross the border: 3,000 of them in 2,000 × 2,000 pixels."""
    rng, fluid = np.random.default_rng(0), np.ones((width, width), bool)
    for radius in (8, 10, 12, 14, 16):
        is_no_centre = np.ones_like(fluid)
        is_no_centre[tuple(rng.integers(width, size=(2, max(600 * width**2 // 2000**2, 1))))] = False
        fluid &= ndimage.distance_transform_edt(is_no_centre) > radius + 0.3
    return fluid


def solve(mesh, order):
    return fv.Stokes(mesh, order=order, boundary={"left": fv.Pressure(1), "right": fv.Pressure(0)}).solve()


@pytest.fixture
def fluid(side):
    return grains(side(2000**2))


def test_image_mesh(benchmark, fluid):
    fv.generate.from_image(fluid[:60, :60])
    benchmark.extra_info["cells"] = benchmark.pedantic(fv.generate.from_image, (fluid,), rounds=2).n_cells


@pytest.mark.parametrize("order", [2, 3])
def test_image_solve(benchmark, fluid, order):
    solve(fv.generate.from_image(fluid[:60, :60]), order)
    flow = benchmark.pedantic(solve, (fv.generate.from_image(fluid), order), rounds=2)
    benchmark.extra_info["unknowns"] = flow.report.unknowns
