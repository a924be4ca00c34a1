"""The estimate and the check for coarse cells, where the viscosity varies, a medium resists, or there is an axis."""

import numpy as np
import pytest
import shapely

import fastvem as fv

ENDS = {"left": fv.Pressure(1), "right": fv.Pressure(0)}


def vortices(x, y):
    return np.array((np.sin(3 * x) * np.cos(3 * y), -np.cos(3 * x) * np.sin(3 * y)))


def gradient(x, y):
    along, across = 3 * np.cos(3 * x) * np.cos(3 * y), 3 * np.sin(3 * x) * np.sin(3 * y)
    return along, -across, across, -along


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize(("growth", "resistance"), [(3, 0), (0, 1e3)])
def test_it_is_within_a_factor_of_two(order, growth, resistance):
    def viscosity(x, y):
        return np.exp(growth * x)

    def force(x, y):
        along = 2 * growth * viscosity(x, y) * gradient(x, y)[0]
        return vortices(x, y) * (18 * viscosity(x, y) + resistance) - (along, 0 * x)

    options = {"viscosity": viscosity, "resistance": resistance, "body_force": force}
    flow = fv.Stokes(fv.generate.voronoi(200), order=order, boundary=fv.Velocity(vortices), **options).solve()
    errors = flow.errors(fv.ExactFlow(vortices, gradient, 0))
    true = np.sqrt((18 * errors.velocity_h1**2 + resistance * errors.velocity_l2**2) / (18 + resistance))
    assert 0.5 < flow.estimate().relative / true < 2


def test_it_vanishes_on_an_exact_flow_round_an_axis():
    """A stagnation flow, whose hoop stress does not vanish, through a porous medium."""
    options = {"viscosity": lambda x, y: 1 + y, "resistance": 5, "body_force": lambda x, y: (5 * x, 4 - 10 * y)}
    boundary = fv.Velocity(lambda x, y: (x, -2 * y))
    flow = fv.Stokes(fv.generate.hexagons(3), order=2, boundary=boundary, axisymmetric=True, **options).solve()
    assert flow.estimate().relative < 1e-10


def test_a_layer_that_the_cells_miss_is_warned_of_and_the_remedy_works():
    mesh = fv.generate.hexagons(4)
    with pytest.warns(fv.AccuracyWarning, match="layer only 0.0001 thick.*Slip"):
        assert fv.Stokes(mesh, resistance=1e8, boundary=ENDS).solve().flux("right") < 0.94e-8
    flow = fv.Stokes(mesh, resistance=1e8, boundary=ENDS | {("top", "bottom"): fv.Slip()}).solve()
    assert flow.flux("right") == pytest.approx(1e-8, rel=1e-9, abs=0)


def test_a_gap_is_judged_with_materials_too():
    mesh = fv.generate.voronoi(60, shapely.box(0, 0, 3, 1) - shapely.box(1.48, -1, 1.52, 0.7), lloyd=5)
    with pytest.warns(fv.AccuracyWarning, match="too coarse"):
        fv.Stokes(mesh, viscosity=lambda x, y: 1 + x, boundary=ENDS).solve()
