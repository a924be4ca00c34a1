"""What a run in time computes, against flows that are known exactly."""

import gc
import pickle
import threading
import tracemalloc
from collections import deque

import numpy as np
import pytest
import shapely
from numpy import cos, exp, pi, sin
from scipy.special import jv

import fastvem as fv
from fastvem import generate
from fastvem.discrete import kept
from support import SOLVERS, on_coarse_cells, polynomial_flow

pytestmark = on_coarse_cells
RING = {"left": fv.Periodic("right")}
TORUS = RING | {"top": fv.Periodic("bottom")}


def last(flows):
    return deque(flows, maxlen=1)[0]


def miss(flow, velocity):
    return np.abs(flow.velocity.T - velocity(*flow.mesh.points.T, flow.time)).max()


def rate(errors):
    return np.log2(np.divide(*errors))


def taylor_green(x, y, t):
    """It drifts, so its convection is no gradient."""
    return 1 + exp(-0.2 * t) * sin(x - t) * cos(y), -exp(-0.2 * t) * cos(x - t) * sin(y)


def vortices(cells=4, order=6):
    mesh = generate.squares(cells, box=(0, 2 * pi, 0, 2 * pi))
    return fv.NavierStokes(mesh, order=order, density=2, viscosity=0.2, boundary=TORUS)


def stirred(mesh, order=2, density=3.0, **options):
    """A linear flow times cos t, with a linear pressure, so only the steps err."""

    def velocity(x, y, t):
        return cos(t) * (1 + x + y), cos(t) * (2 * x - y)

    def force(x, y, t):
        u, v = velocity(x, y, 0)
        return density * (cos(t) ** 2 * (u + v) - sin(t) * u) + sin(t), density * (
            cos(t) ** 2 * (2 * u - v) - sin(t) * v
        )

    options |= {"body_force": force, "boundary": fv.Velocity(velocity)}
    return fv.NavierStokes(mesh, order=order, density=density, **options), velocity


def test_taylor_green_has_the_rate_two():
    pressure = lambda x, y: exp(-0.4) * (cos(2 * (x - 1)) + cos(2 * y)) / 2  # noqa: E731
    exact, problem = fv.ExactFlow(lambda x, y: taylor_green(x, y, 1), (0, 0, 0, 0), pressure), vortices(6, 7)
    errors = [last(problem.evolve(1, step, initial=taylor_green)).errors(exact) for step in (0.05, 0.025)]
    assert rate([(each.velocity_l2, each.pressure_l2) for each in errors]) == pytest.approx([2, 2], abs=0.15)


@pytest.mark.parametrize("viscosity", [1.0, fv.PowerLaw(1, 0.6)], ids=["plain", "law"])
def test_velocities_and_forces_of_time_have_the_rate_two(viscosity):
    problem, velocity = stirred(generate.voronoi(5), viscosity=viscosity)
    flows = [last(problem.evolve(0.8, step, initial=velocity)) for step in (0.05, 0.025)]
    assert rate([miss(flow, velocity) for flow in flows]) == pytest.approx(2, abs=0.3)
    drops = [flow.pressure_at(0.9, 0.5) - flow.pressure_at(0.1, 0.5) - 0.8 * sin(0.8) for flow in flows]
    assert rate(drops) == pytest.approx(2, abs=0.3)


def test_an_inflow_of_time_has_the_rate_two():
    """The force gives the parabola its acceleration."""
    ends = {"left": fv.Inflow(flux=lambda t: sin(t) / 6), "right": fv.Pressure(0)}
    problem = fv.NavierStokes(
        generate.squares(2), order=3, density=5, boundary=ends, body_force=lambda x, y, t: (5 * cos(t) * y * (1 - y), 0)
    )
    flows = [last(problem.evolve(1, step)) for step in (0.1, 0.05)]
    assert flows[0].flux("right") == pytest.approx(sin(1) / 6, rel=1e-10)
    assert rate([flow.pressure_at(0.0, 0.5) - 2 * sin(1) for flow in flows]) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("order", [1, 2])
def test_a_shaken_box_feels_the_mass_of_its_fluid(order):
    walls = fv.Velocity(lambda x, y, t: (t, -2 * t))
    problem = fv.NavierStokes(generate.voronoi(6), order=order, density=3, boundary=walls)
    for flow in problem.evolve(0.06, 0.02):
        assert flow.velocity_at(0.3, 0.6) == pytest.approx((flow.time, -2 * flow.time))
        assert sum(flow.force(side) for side in ("left", "right", "top", "bottom")) == pytest.approx((-3, 6))


def test_a_cylinder_in_a_shaken_box_feels_the_mass_that_it_displaces():
    post = shapely.Point(0.5, 0.5).buffer(0.2, 64)
    mesh = generate.graded(shapely.box(0, 0, 1, 1) - post, size=0.3).with_boundary("post", post)
    problem = fv.NavierStokes(mesh, order=2, density=3, boundary=fv.Velocity(lambda x, y, t: (t, 0)))
    assert last(problem.evolve(0.02, 0.01)).force("post") == pytest.approx((3 * pi * 0.04, 0), abs=1e-4)


def test_the_drag_on_an_oscillating_plate():
    wave = np.sqrt(8j)

    def velocity(x, y, t):
        return (np.sinh(wave * (1 - y)) / np.sinh(wave) * exp(1j * t)).real, 0 * y

    problem = fv.NavierStokes(
        generate.squares(3), order=4, density=8, boundary=RING | {"bottom": fv.Velocity(velocity)}
    )
    flow = last(problem.evolve(1, 0.02, initial=velocity))
    assert flow.force("bottom")[0] == pytest.approx((-wave / np.tanh(wave) * exp(1j)).real, rel=1e-3)


@pytest.mark.parametrize("kind", ["channel", "pipe", "drop", "traction"])
def test_womersley_flow(kind):
    wave, is_pipe = np.sqrt(20j), kind == "pipe"

    def velocity(x, y, t):
        shape = jv(0, 1j * wave * x) / jv(0, 1j * wave) if is_pipe else np.cosh(wave * x) / np.cosh(wave)
        return 0 * x, ((1 - shape) * exp(1j * t) / 1j).real

    def shear(x, t):
        return (-wave * np.sinh(wave * x) / np.cosh(wave) * exp(1j * t) / 1j).real

    ends, force = {"bottom": fv.Pressure(lambda x, y, t: 20 * cos(t)), "top": fv.Pressure(0)}, None
    if kind == "drop":
        ends, force = {"bottom": fv.Periodic("top", pressure_drop=7)}, lambda x, y, t: (0, 20 * cos(t) - 7)
    if kind == "traction":
        ends["bottom"] = fv.Traction(lambda x, y, t: (-shear(x, t), 20 * cos(t)))
    sides = {} if is_pipe else {"left": fv.Slip()}
    problem = fv.NavierStokes(
        generate.squares(3), order=4, density=20, boundary=ends | sides, body_force=force, axisymmetric=is_pipe
    )
    assert max(miss(flow, velocity) for flow in problem.evolve(4, every=1, initial=velocity)) < 2e-3


def test_layers_with_a_resistance_and_a_slip_length_settle_to_the_steady_flow():
    mesh = generate.squares(4)
    is_upper = mesh.points[mesh.connectivity.reshape(-1, 4), 1].mean(axis=1) > 0.5
    sides = {"left": fv.Periodic("right", pressure_drop=3), "bottom": fv.Slip(0.2), "top": fv.Velocity((1, 0))}
    options = {"order": 3, "viscosity": np.where(is_upper, 5.0, 1.0), "resistance": 4.0, "boundary": sides}
    flow = last(fv.NavierStokes(mesh, density=np.where(is_upper, 1.0, 2.0), **options).evolve(4, 0.1))
    steady = fv.Stokes(mesh, **options).solve()
    assert flow.velocity == pytest.approx(steady.velocity, abs=1e-4)
    assert flow.force("top") == pytest.approx(steady.force("top"), abs=1e-3)


def test_each_layer_slows_by_its_own_density():
    """The resistance is in proportion, so the layers stay together."""
    densities, sides = np.array([1.0, 4.0, 4.0, 1.0]), TORUS
    problem = fv.NavierStokes(
        generate.squares(2), order=2, density=densities, viscosity=densities, resistance=2 * densities, boundary=sides
    )
    assert (
        miss(last(problem.evolve(0.5, 0.02, initial=(1, 0))), lambda x, y, t: np.outer((exp(-1), 0), 1 + 0 * x)) < 1e-3
    )


def test_a_thinning_fluid_settles_to_its_flux():
    problem = fv.NavierStokes(
        generate.squares(4), order=3, density=0.5, viscosity=fv.PowerLaw(1, 0.5), boundary=RING, body_force=(4, 0)
    )
    assert last(problem.evolve(1, 0.05)).flux("right") == pytest.approx(0.5 * 4**2 * 0.5**4, rel=2e-3)


def test_a_step_loads_the_cells_as_the_flow_does():
    """Forces come from another kernel than the steps. With periodic sides, the walls take up all but the momentum."""
    problem = fv.NavierStokes(generate.squares(3), order=2, density=7, boundary=RING, body_force=(1, 0))
    flows = list(problem.evolve(0.04, 0.01, initial=lambda x, y: (y * (1 - y) * (1 + cos(2 * pi * x)), 0)))[-3:]
    x, y = np.meshgrid(*[np.linspace(0, 1, 121)[1::2]] * 2)
    gain = 7 * np.dot((0.5, -2, 1.5), [flow.velocity_at(x, y)[0].mean() for flow in flows]) / 0.01
    assert flows[-1].force("top")[0] + flows[-1].force("bottom")[0] == pytest.approx(1 - gain, rel=5e-3)


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver(solver):
    ends = {"left": fv.Pressure(lambda x, y, t: 2 * t), "right": fv.Pressure(0)}
    problem = fv.NavierStokes(
        generate.voronoi(30), order=2, density=3, boundary=ends, body_force=lambda x, y: (3 * y * (1 - y), 0)
    )
    flow = last(problem.evolve(0.2, 0.05, solver=solver))
    assert flow.report.solver == solver
    assert miss(flow, lambda x, y, t: (t * y * (1 - y), 0 * y)) < 1e-4


@pytest.mark.slow
def test_a_cell_of_over_300_nodes():
    angles = np.linspace(0, 2 * pi, 160, endpoint=False)
    problem, velocity = stirred(fv.Mesh(np.column_stack((cos(angles), sin(angles))), [list(range(160))]))
    flow = last(problem.evolve(0.003, 0.001, initial=velocity))
    assert flow.velocity_at(0.2, 0.1) == pytest.approx(velocity(0.2, 0.1, 0.003), abs=1e-5)


def test_a_given_step_takes_one_factorisation_and_one_assembly(monkeypatch):
    calls, blocks = [], kept.kept_blocks
    monkeypatch.setattr(kept, "kept_blocks", lambda *arguments: calls.append(blocks(*arguments)))
    flows = vortices(3, 2).evolve(1, 0.03, every=0.25, initial=taylor_green)
    first, count = next(flows), len(calls)
    reports = [flow.report for flow in (first, *flows)]
    assert [(each.time, each.steps, each.factorizations) for each in reports] == [
        (i / 4, 9 * i, 1) for i in (1, 2, 3, 4)
    ]
    assert len(calls) == count > 0


def test_a_given_step_is_shortened_to_meet_the_end():
    flows = list(vortices(3, 2).evolve(0.1, 0.03))
    assert [flow.time for flow in flows] == pytest.approx([0.025, 0.05, 0.075, 0.1])
    assert (flows[-1].time, flows[-1].report.factorizations) == (0.1, 1)


@pytest.mark.slow
def test_memory_stays_flat():
    problem, sizes = stirred(generate.squares(8))[0], []
    tracemalloc.start()
    try:
        for _ in problem.evolve(0.12, 0.001, every=0.04):
            gc.collect()
            sizes.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert sizes[2] - sizes[0] < 80 * 1500  # A state takes 12,000 bytes.


def test_a_restart_continues_the_clock_also_on_another_mesh():
    half = last(vortices().evolve(0.25, 0.025, initial=taylor_green))
    for problem in vortices(), vortices(5):
        flows = list(problem.evolve(0.6, 0.025, every=0.2, initial=pickle.loads(pickle.dumps(half))))
        assert [flow.time for flow in flows] == pytest.approx([0.4, 0.6])
        assert miss(flows[-1], taylor_green) < 2e-3


def test_a_steady_flow_as_the_initial_one_stays():
    exact = polynomial_flow(1)
    problem = fv.NavierStokes(generate.voronoi(8), order=3, density=5, boundary=fv.Velocity(exact.velocity))
    steady = problem.solve()
    flow = next(pickle.loads(pickle.dumps(vortices(3, 2))).evolve(1, 0.5))
    assert flow.time == 0.5
    assert last(problem.evolve(0.1, 0.05, initial=steady)).velocity == pytest.approx(steady.velocity, abs=1e-8)


def test_a_pickled_flow_keeps_its_inertia():
    problem, velocity = stirred(generate.squares(2))
    flow = last(problem.evolve(0.2, 0.1, initial=velocity))
    assert pickle.loads(pickle.dumps(flow)).force("top") == pytest.approx(flow.force("top"), rel=1e-12)


def test_an_abandoned_run_frees_its_threads():
    problem = vortices(12, 4)
    last(problem.evolve(0.02, 0.01, initial=taylor_green, progress=True))
    before, flows = set(threading.enumerate()), problem.evolve(1, 0.01, initial=taylor_green, progress=True)
    next(flows)
    assert set(threading.enumerate()) - before
    del flows
    assert not set(threading.enumerate()) - before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"end": 0}, "later than the start"),
        ({"end": np.inf}, "end"),
        ({"step": -1}, "step"),
        ({"step": 1e-12}, "Check the units"),
        ({"every": 0}, "every"),
        ({"every": 2}, "no multiple"),
        ({"initial": "rest"}, "initial"),
        ({"solver": "magic"}, "magic"),
    ],
)
def test_arguments_are_refused_at_once(arguments, message):
    with pytest.raises(fv.FastVEMError, match=message):
        vortices(3, 1).evolve(**{"end": 1} | arguments)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"boundary": {"left": fv.Inflow(lambda x, y: 1), "right": fv.Pressure(0)}}, r"f\(t\)"),
        ({"boundary": {"left": fv.Inflow(lambda t: t)}}, "flows in"),
        ({"boundary": {"top": fv.Velocity(lambda x, y, t: (np.nan if t > 0.5 else t, 0))}}, "Velocity"),
        ({"body_force": lambda x, y, t: (np.nan if t > 0.5 else t, 0)}, "body_force"),
    ],
)
def test_fields_that_fail_on_the_way_are_refused(options, message):
    with pytest.raises(fv.ProblemError, match=message):
        last(fv.NavierStokes(generate.squares(3), order=2, density=1, **options).evolve(1, 0.25))


def test_an_initial_flow_from_elsewhere_is_refused():
    with pytest.raises(fv.ProblemError, match="does not cover"):
        next(vortices(3, 1).evolve(1, initial=fv.Stokes(generate.squares(2)).solve()))
