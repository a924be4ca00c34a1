"""A run chooses a stable and accurate step, and never gives a flow that has gone unstable."""

from collections import deque

import numpy as np
import pytest
from numpy import cos, exp, pi, sin

import fastvem as fv
from fastvem import generate
from support import on_coarse_cells

pytestmark = on_coarse_cells
WATER = {"density": 1e3, "viscosity": 1e-3}
TORUS = {"left": fv.Periodic("right"), "top": fv.Periodic("bottom")}


def last(flows):
    return deque(flows, maxlen=1)[0]


def top(flow):
    return np.hypot(*flow.velocity.T).max()


def squares_where(count, side, is_kept):
    mesh = generate.squares(count, box=(0, side, 0, side))
    cells = mesh.connectivity.reshape(-1, 4)
    used, cells = np.unique(cells[is_kept(*mesh.points[cells].mean(axis=1).T)], return_inverse=True)
    return fv.Mesh(mesh.points[used], cells.reshape(-1, 4))


def past_a_block(order, reynolds):
    mesh = squares_where(10, 1, lambda x, y: (abs(x - 0.6) > 0.1) | (abs(y - 0.4) > 0.2))
    ends = {"left": fv.Inflow(1), "right": fv.Pressure(0)}
    return fv.NavierStokes(mesh, order=order, density=reynolds / 0.4, boundary=ends)


def stream(*arguments):
    """A uniform one with a little noise, which must die."""
    problem = fv.NavierStokes(generate.squares(6), order=2, density=300, boundary=TORUS)
    return problem.evolve(*arguments, initial=lambda x, y: (1 + 1e-5 * sin(2 * pi * y), 0.5 + 1e-5 * sin(4 * pi * x)))


def test_couette_flow_starts_up():
    mesh, n = generate.squares(3, box=(0, 1e-3, 0, 1e-3)), np.arange(1, 50)[:, None]
    sides, y = {"left": fv.Periodic("right"), "top": fv.Velocity((0.01, 0))}, 1e3 * mesh.points[:, 1]
    for flow in fv.NavierStokes(mesh, order=4, **WATER, boundary=sides).evolve(1, every=0.05):
        exact = y + np.sum(2 / pi * (-1.0) ** n / n * sin(n * pi * y) * exp(-((n * pi) ** 2) * flow.time), axis=0)
        assert 100 * flow.velocity[:, 0] == pytest.approx(exact, abs=5e-4)
    assert flow.report.factorizations <= 15


def test_a_valve_that_opens_suddenly_is_not_missed():
    """Only the resistance holds the fluid back."""
    ends = {"left": fv.Pressure(lambda x, y, t: 1.0 * (t > 7.1)), "right": fv.Pressure(0), ("top", "bottom"): fv.Slip()}
    for flow in fv.NavierStokes(generate.squares(2), density=1, resistance=1, boundary=ends).evolve(10, every=1):
        assert flow.flux("right") == pytest.approx(max(1 - exp(7.1 - flow.time), 0), abs=2e-3)


def test_a_brief_pulse_is_not_stepped_over():
    problem = fv.NavierStokes(
        generate.squares(2), density=1, boundary=TORUS, body_force=lambda x, y, t: (max(1 - (t - 70) ** 2, 0) ** 2, 0)
    )
    assert last(problem.evolve(100)).flux("right") == pytest.approx(16 / 15, rel=5e-3)


@pytest.mark.parametrize("order", [1, 3])
def test_water_at_rest_takes_long_steps(order):
    problem = fv.NavierStokes(generate.voronoi(20, box=(0, 0.1, 0, 0.1)), order=order, **WATER, body_force=(0, -9810))
    flow = last(problem.evolve(100))
    assert top(flow) < 1e-9
    assert flow.pressure_at(0.05, 0.0) - flow.pressure_at(0.05, 0.1) == pytest.approx(981)
    assert flow.report.steps < 300


def test_a_periodic_flow_settles_on_one_step():
    lid = {"top": fv.Velocity(lambda x, y, t: (sin(2 * pi * t), 0))}
    flows = fv.NavierStokes(generate.squares(3), order=2, density=100, boundary=lid).evolve(6, every=1)
    counts = [flow.report.factorizations for flow in flows]
    assert counts[-1] == counts[2] <= 10


def test_the_chosen_step_is_stable_and_near_the_longest():
    flow = last(stream(8))
    assert np.abs(flow.velocity - (1, 0.5)).max() < 2e-3
    with pytest.raises(fv.SolverError):
        last(stream(20, 2 * flow.report.step))


@pytest.mark.parametrize("step", [0.03, 0.045, 0.1, 1])
def test_no_garbage_comes_before_the_error(step):
    flows = stream(400 * step, step)
    with pytest.raises(fv.SolverError, match=rf"Reynolds number of about 33\d.*step {step} is too long.*Use about"):  # noqa: PT012
        for flow in flows:
            assert np.abs(flow.velocity - (1, 0.5)).max() < 1e-2


@pytest.mark.parametrize("steps", [1, 2, 6])
def test_nor_in_the_last_step(steps):
    problem = fv.NavierStokes(generate.squares(4), order=2, density=1000, boundary={"top": fv.Velocity((1, 0))})
    with pytest.raises(fv.SolverError, match="step 2 is too long"):
        next(problem.evolve(2 * steps, 2, every=2 * steps))


@pytest.mark.parametrize(("density", "step"), [(5, 10), (400, 0.1)])
def test_a_long_but_stable_step_is_not_refused(density, step):
    problem = fv.NavierStokes(generate.hexagons(6), order=2, density=density, boundary={"top": fv.Velocity((1, 0))})
    flow = last(problem.evolve(200 * step, step))
    assert flow.velocity_at(0.5, 0.5) == pytest.approx(problem.solve().velocity_at(0.5, 0.5), abs=0.03)


def test_nor_is_one_that_follows_the_conditions_roughly():
    ends = {"left": fv.Inflow(sin), "right": fv.Pressure(0)}
    flows = list(fv.NavierStokes(generate.squares(4), order=2, density=5, boundary=ends).evolve(20, 0.8))
    assert [flow.flux("right") for flow in flows] == pytest.approx(2 / 3 * sin(0.8 * np.arange(1, 26)))


def test_eddies_pass_a_short_outlet():
    flows = list(past_a_block(2, 1000).evolve(2.5, every=0.1))
    assert min(flow.velocity_at(1.0, np.linspace(0, 1, 20))[0].min() for flow in flows) < -0.05
    assert max(map(top, flows)) < 2.5  # The gaps take the flux at a mean speed of 1.1.


def test_a_spike_on_cells_that_are_far_too_coarse_is_an_error():
    with pytest.raises(fv.SolverError, match=r"grows without bound.*finer mesh"):  # noqa: PT012
        for flow in past_a_block(1, 1000).evolve(4, every=0.02):
            assert top(flow) < 2.5


def test_a_pressure_end_does_not_feed_a_junction_without_bound():
    mesh = squares_where(9, 3, lambda x, y: (y < 1) | (abs(x - 1.5) < 0.5))
    ends = {"left": fv.Pressure(lambda x, y, t: 2 * cos(t)), ("right", "top"): fv.Pressure(0)}
    with pytest.warns(fv.AccuracyWarning, match="more kinetic energy"):
        speeds = [
            top(flow)
            for flow in fv.NavierStokes(mesh, order=2, density=1, viscosity=2e-3, boundary=ends).evolve(9, every=0.5)
        ]
    assert max(speeds) < 4  # twice Torricelli's speed


def test_fast_poiseuille_flow_stays_exact_between_pressure_ends():
    ends = {"left": fv.Pressure(0), "right": fv.Pressure(8)}
    problem = fv.NavierStokes(generate.voronoi(12), order=2, density=300, boundary=ends)
    flow = last(problem.evolve(1, initial=lambda x, y: (-4 * y * (1 - y), 0)))
    assert flow.flux("left") == pytest.approx(2 / 3, rel=1e-9)


def test_a_step_may_be_too_long_for_what_comes_after_the_end():
    ends = {"left": fv.Pressure(1), "right": fv.Pressure(0)}
    problem = fv.NavierStokes(generate.squares(4), order=2, density=1, viscosity=1e-4, boundary=ends)
    assert last(problem.evolve(0.3, 0.05)).velocity_at(0.5, 0.5)[0] == pytest.approx(0.3, rel=0.05)
