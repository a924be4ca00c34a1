"""Steady flows with inertia: their rates, each condition on exact flows, and Newton's method."""

import pickle
from dataclasses import astuple

import numpy as np
import pytest
import shapely
from scipy.integrate import quad

import fastvem as fv
from couette import COUETTE, TURNING, A, B, rectangles
from fastvem.problems import steps
from fastvem.solvers import choice, mkl
from material_flows import Manufactured, layered, polynomial_of, squeezed_layers, two_layers
from support import DIRECT_SOLVERS, on_coarse_cells, ring

both_ways = pytest.mark.parametrize("axisymmetric", [False, True], ids=["plane", "axis"])

FEW = fv.generate.voronoi(4, lloyd=1)
ALONG, ACROSS = two_layers(FEW, 0).make_periodic("bottom", "top"), two_layers(FEW, 1)
X, Y = np.random.default_rng(0).uniform(0.01, 0.99, (2, 20))
LID = {"top": fv.Velocity((1, 0))}
DECAY = 20 - np.sqrt(400 + 4 * np.pi**2)  # of Kovasznay's flow at Re = 40


def wake(x, y):
    return np.exp(DECAY * x) * np.array((np.cos(2 * np.pi * y), np.sin(2 * np.pi * y)))


def kovasznay_gradient(x, y):
    c, s = wake(x, y)
    return -DECAY * c, 2 * np.pi * s, DECAY**2 / (2 * np.pi) * s, DECAY * c


KOVASZNAY = fv.ExactFlow(
    lambda x, y: (1 - wake(x, y)[0], DECAY / (2 * np.pi) * wake(x, y)[1]),
    kovasznay_gradient,
    lambda x, y: -np.exp(2 * DECAY * x) / 2,
)


def kovasznay(n, order):
    mesh, sides = fv.generate.hexagons(n, box=(-0.5, 0.5, -0.5, 0.5)), fv.Velocity(KOVASZNAY.velocity)
    return fv.NavierStokes(mesh, order=order, density=1, viscosity=1 / 40, boundary=sides)


def cavity(reynolds, n=6, order=2):
    return fv.NavierStokes(fv.generate.hexagons(n), order=order, density=reynolds, boundary=LID)


def assert_same(flow, other):
    np.testing.assert_allclose(flow.velocity, other.velocity, rtol=0, atol=1e-8 * np.abs(other.velocity).max())


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_rates_and_estimate_of_kovasznays_flow(order):
    flows = [kovasznay(n, order).solve() for n in ((16, 32) if order == 1 else (8, 16))]
    coarse, fine = (np.array(astuple(flow.errors(KOVASZNAY))) for flow in flows)
    rates = 2 * np.log(coarse / fine) / np.log(flows[1].mesh.n_cells / flows[0].mesh.n_cells)
    assert (rates > np.array((order + 1, order, order)) - 0.2).all()
    assert 0.5 < flows[1].estimate().relative / fine[1] < 3


@pytest.mark.parametrize("order", [1, 3])
def test_newton_converges_quadratically(order):
    residuals = np.array(cavity(100, order=order).solve().report.residuals)
    assert len(residuals) <= 6
    assert residuals[-1] < 1e-8
    assert (residuals[2:] < np.maximum(100 * residuals[1:-1] ** 2, 1e-13)).all()


@both_ways
@on_coarse_cells
@pytest.mark.parametrize("order", [1, 2, 3, 5])
def test_each_order_is_exact_for_its_degree(order, axisymmetric):
    top = order + 1 - axisymmetric
    psi = polynomial_of({(i, top - i): 1 / (2 + i) for i in range(top + 1)})
    known = Manufactured(psi, lambda x, y: (x - 2 * y) ** (order - 1), lambda x, y: 1 + 0 * x, 3.0, axisymmetric, 9.0)
    assert known.errors(known.problem(FEW, order).solve()).max() < 1e-8


@both_ways
@on_coarse_cells
@pytest.mark.parametrize("is_pulled", [False, True])
def test_what_squeezed_layers_of_two_densities_tell(is_pulled, axisymmetric):
    known = squeezed_layers(axisymmetric, resistance=layered(1, 20.0, 0.0))
    known.density, moving = layered(1, 6.0, 2.0), fv.Velocity(known.velocity)
    sides = {("left", "bottom"): moving, "right": known.traction(1, 0) if is_pulled else moving}
    sides["top"] = known.traction(0, 1)
    flow = known.problem(ACROSS, 3, boundary=sides, density={"first": 6, "second": 2}).solve()
    assert known.errors(flow).max() < 1e-8
    assert flow.estimate().relative < 1e-7
    np.testing.assert_allclose(flow.stress_at(X, Y), known.stress(X, Y), atol=1e-6)
    for name, y, sign in (("bottom", 0.0, 1), ("top", 1.0, -1)):
        push = quad(lambda x, y=y: known.stress(np.array(x), np.array(y))[2] * (2 * np.pi * x) ** axisymmetric, 0, 1)
        assert flow.force(name)[1] == pytest.approx(sign * push[0], abs=1e-6)
        wall = flow.wall_shear(name)
        np.testing.assert_allclose(wall.values, known.stress(*wall.points.T)[1], atol=1e-6)


ENDS = {
    "pressures": {"bottom": fv.Pressure(3), "top": fv.Pressure(1)},
    "periodic": {"bottom": fv.Periodic("top", pressure_drop=2)},
}


@both_ways
@on_coarse_cells
@pytest.mark.parametrize("ends", ENDS)
@pytest.mark.parametrize("length", [0, 0.3])
def test_inertia_leaves_a_channel_flow_alone(length, ends, axisymmetric):
    sides = {"left": fv.Slip(), "right": fv.Slip(length) if length else fv.NoSlip()} | ENDS[ends]
    flow = fv.NavierStokes(ALONG, order=2, density=100, boundary=sides, axisymmetric=axisymmetric).solve()
    np.testing.assert_allclose(flow.velocity_at(X, Y), (0 * X, (1 + 2 * length - X**2) / (1 + axisymmetric)), atol=1e-9)
    assert flow.force("right")[1] == pytest.approx(2 * np.pi**axisymmetric)


@on_coarse_cells
def test_a_slit_takes_the_whole_pressure_drop():
    sides = ENDS["pressures"] | {("left", "right"): fv.Slip()}
    flow = fv.NavierStokes(ALONG.slit("between"), order=2, density=200, boundary=sides).solve()
    np.testing.assert_allclose(flow.velocity_at(X, Y)[1], 0.25 - np.minimum(X, 1 - X) ** 2, atol=1e-9)
    assert flow.force("between")[1] == pytest.approx(2)


@on_coarse_cells
def test_fluid_enters_by_a_pressure_end_without_motion_along_it():
    """It is sucked through a sliding wall. The flux ρ v u − ν u' is the same at any height, and 0 where it enters."""
    sides = {"left": fv.Periodic("right"), "bottom": fv.Pressure(0), "top": fv.Velocity((1, 1))}
    flow = fv.NavierStokes(fv.generate.squares(1), order=4, density=1.5, boundary=sides).solve()
    np.testing.assert_allclose(flow.velocity_at(X, Y), (np.exp(1.5 * (Y - 1)), 1 + 0 * Y), atol=1e-3)
    assert flow.force("top")[0] == pytest.approx(-1.5, rel=1e-3)
    assert flow.estimate().relative < 0.01
    assert len(flow.report.residuals) <= 5


@on_coarse_cells
def test_a_stagnation_flow_has_bernoullis_pressure():
    """u = (x, −y) bears no viscous force, so p + ρ |u|² / 2 is the same everywhere."""
    sides = {("left", "bottom"): fv.Slip(), ("right", "top"): fv.Velocity(lambda x, y: (x, -y))}
    flow = fv.NavierStokes(fv.generate.triangles(1), order=2, density=6, boundary=sides).solve()
    np.testing.assert_allclose(flow.pressure_at(X, Y), 2 - 3 * (X**2 + Y**2), atol=1e-9)
    assert flow.force("bottom") == pytest.approx((0, -3), abs=1e-9)
    assert flow.estimate().relative < 1e-9


@pytest.mark.parametrize("outer", ["wall", "slip"])
def test_the_pressure_holds_a_turning_fluid_on_its_circles(outer):
    a, b = (A, B) if outer == "wall" else (1, 0)
    sides = {"top": TURNING, "bottom": fv.NoSlip() if outer == "wall" else fv.Slip()}
    flow = fv.NavierStokes(ring(rectangles(16, 3)), order=4, density=20, boundary=sides).solve()
    rise = 20 * quad(lambda r: r * (a + b / r**2) ** 2, 1, 2)[0]
    assert flow.mean_pressure("bottom") - flow.mean_pressure("top") == pytest.approx(rise, rel=1e-3)
    assert flow.torque("top", (0, 0)) == pytest.approx(-4 * np.pi * b, abs=1e-3)
    assert outer == "slip" or flow.errors(COUETTE).velocity_l2 < 1e-3


@both_ways
@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize(
    "viscosity", [1e-3, fv.PowerLaw(1e-3, 0.3), fv.PowerLaw(1e-3, 2), fv.Carreau(0.056, 0, 3, 0.4)]
)
def test_water_stays_at_rest_under_gravity(viscosity, order, axisymmetric):
    stated = {"viscosity": viscosity, "body_force": (0, -9810), "boundary": {"top": fv.Pressure(1e5)}}
    problem = fv.NavierStokes(ACROSS, order=order, density=1000, axisymmetric=axisymmetric, **stated)
    for flow in (problem.solve(), problem.solve(problem.solve())):
        assert np.abs(flow.velocity).max() < 1e-5
        np.testing.assert_allclose(flow.pressure_at(X, Y), 1e5 + 9810 * (1 - Y), rtol=1e-10)


@on_coarse_cells
@pytest.mark.parametrize(("size", "speed", "viscosity"), [(1e-4, 0.1, 1e-3), (1e6, 1e-9, 1e21)])
def test_only_the_reynolds_number_counts(size, speed, viscosity):
    mesh, lid = fv.generate.hexagons(6, box=(0, size, 0, size)), {"top": fv.Velocity((speed, 0))}
    density = 300 * viscosity / (size * speed)
    flow, unit = (
        fv.NavierStokes(mesh, order=2, density=density, viscosity=viscosity, boundary=lid).solve(),
        cavity(300).solve(),
    )
    np.testing.assert_allclose(flow.velocity / speed, unit.velocity, atol=1e-8)
    assert flow.estimate().relative == pytest.approx(unit.estimate().relative)


@pytest.mark.slow
def test_the_cavity_at_re_1000_needs_no_setting():
    """Botella and Peyret (1998) have the vortex's centre."""
    assert cavity(1000, 14, 3).solve().stream_function_at(0.5308, 0.5652) == pytest.approx(-0.1189366, rel=0.03)


def test_a_tolerance_is_met():
    flow = kovasznay(4, 3).solve(tolerance=2e-3)
    assert len(flow.report.rounds) > 1
    assert flow.errors(KOVASZNAY).velocity_h1 < 2e-3


def test_a_tolerance_refines_cells_that_are_too_coarse_to_converge():
    lid = {"top": fv.Velocity(lambda x, y: (16 * (x * (1 - x)) ** 2, 0))}
    problem = fv.NavierStokes(fv.generate.squares(3), order=2, density=2000, boundary=lid)
    with pytest.raises(fv.SolverError, match="a tolerance"):
        problem.solve()
    assert problem.solve(tolerance=0.3).estimate().relative < 0.3


@pytest.mark.parametrize(("reynolds", "order", "is_off"), [(30, 1, False), (1000, 1, True), (1000, 2, False)])
def test_cells_too_coarse_for_the_inertia_are_warned_of(reynolds, order, is_off, recwarn):
    mesh, sides = fv.generate.voronoi(200, box=(0, 4, 0, 1)), {"left": fv.Inflow(1), "right": fv.Pressure(0)}
    flow = fv.NavierStokes(mesh, order=order, density=reynolds, boundary=sides).solve()
    assert (abs(flow.mean_pressure("left") / 32 - 1) > 0.06) == is_off
    assert ["too coarse for the flow's inertia" in str(each.message) for each in recwarn] == [True] * is_off


def test_a_far_wake_that_the_cells_miss_is_not_warned_of():
    """At Re = 40, an unbounded cylinder's drag coefficient is 1.50. The sides add a little."""
    post = shapely.Point(0, 0).buffer(0.5, 64)
    mesh = fv.generate.graded(shapely.box(-20, -20, 40, 20) - post).with_boundary("post", post)
    sides = {"left": fv.Velocity((1, 0)), ("top", "bottom"): fv.Slip(), "right": fv.Pressure(0)}
    assert 1.5 < fv.NavierStokes(mesh, order=4, density=40, boundary=sides).solve().force("post")[0] / 20 < 1.56


def test_a_square_is_not_too_plain_to_be_warned_of():
    with pytest.warns(fv.AccuracyWarning, match="too coarse for the flow's inertia"):
        cavity(1000).solve()


@pytest.mark.parametrize("initial", ["itself", "another mesh", "a field", "far off"])
def test_an_initial_flow_changes_only_the_way(initial):
    flow = (problem := kovasznay(6, 3)).solve()
    starts = {"itself": flow, "another mesh": kovasznay(5, 4).solve(), "a field": KOVASZNAY.velocity}
    again = problem.solve(starts.get(initial, lambda x, y: (1e4 * np.sin(9 * y), 1e4 * x)))
    assert_same(again, flow)
    assert initial == "far off" or again.report.factorizations < flow.report.factorizations - 1


@on_coarse_cells
@pytest.mark.parametrize("solver", DIRECT_SOLVERS)
def test_every_solver_agrees_and_analyses_once(solver, monkeypatch):
    problem, made, solver_class = cavity(400), [], steps.LinearSolver
    expected = problem.solve()
    monkeypatch.setattr(steps, "LinearSolver", lambda *args: made.append(1) or solver_class(*args))
    monkeypatch.setattr(steps, "number", lambda *args, number=steps.number: made.append(2) or number(*args))
    flow = problem.solve(solver)
    assert_same(flow, expected)
    assert (flow.report.solver, sorted(made)) == (solver, [1, 2])
    assert flow.report.factorizations > 3


@pytest.mark.parametrize("solver", ["auto", "fastest"])
@pytest.mark.parametrize(("n", "chosen"), [(4, "superlu"), (20, "multifrontal")])
def test_a_solver_is_found_without_mkl(solver, n, chosen, monkeypatch):
    monkeypatch.setattr(mkl, "load", lambda: (None, "hidden"))
    monkeypatch.setattr(choice, "_warn_once", lambda message: None)
    flow = kovasznay(n, 2).solve(solver)
    assert flow.report.solver == chosen
    assert flow.errors(KOVASZNAY).velocity_l2 < (1 / n) ** 2


def test_a_flow_is_pickled_with_its_inertia_and_its_law():
    stated = {"viscosity": fv.PowerLaw(1, 0.7), "body_force": lambda x, y: (y, 0), "boundary": LID}
    flow = fv.NavierStokes(ACROSS, order=2, density=20, **stated).solve()
    copied = pickle.loads(pickle.dumps(flow))
    np.testing.assert_allclose(copied.stress_at(X, Y), flow.stress_at(X, Y))
    assert copied.force("bottom") == pytest.approx(flow.force("bottom"))
    assert copied.report.residuals == flow.report.residuals


def test_an_eddy_may_reach_through_the_outlet():
    """Behind a step, at a Reynolds number of 400. The continuation needs several stages."""
    mesh = fv.generate.graded(shapely.box(0, 0, 2, 1) | shapely.box(-1, 0.5, 0, 1))
    sides = {"left": fv.Inflow(1.5), "right": fv.Pressure(0)}
    flow = fv.NavierStokes(mesh, order=3, density=400, boundary=sides).solve()
    assert flow.velocity_at(2, 0.15)[0] < 0
    assert np.abs(flow.velocity).max() < 1.55


def test_no_convergence_is_an_error_with_the_reynolds_number():
    with pytest.raises(fv.SolverError, match=r"Reynolds number of about 1e\+09.*finer mesh.*evolve"):
        cavity(1e9, 4).solve()


@pytest.mark.parametrize(
    ("stated", "options", "message"),
    [
        ({"density": 0}, {}, "density is 0, but must be positive"),
        ({"density": None}, {}, "density is None"),
        ({"density": lambda x, y: 1 + x}, {}, "density is a function.*body_force"),
        ({"density": {"first": 1}}, {}, "density leaves out the region 'second'"),
        ({"basis": "monomial"}, {}, "neither inertia"),
        ({"boundary": {"top": fv.Velocity(lambda x, y, t: (t, 0))}}, {}, "evolve"),
        ({"body_force": lambda x, y, t: (t, 0)}, {}, "evolve"),
        ({}, {"solver": "multigrid"}, "not symmetric.*fastest"),
        ({}, {"initial": 3}, "initial is 3"),
        ({}, {"initial": lambda x, y: (x * np.nan, y)}, "initial is nan"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(stated, options, message):
    with pytest.raises(fv.ProblemError, match=message):
        fv.NavierStokes(ACROSS, **{"density": 1} | stated).solve(**options)


def test_an_initial_flow_in_other_units_is_refused():
    with pytest.raises(fv.ProblemError, match="does not cover"):
        cavity(1).solve(fv.Stokes(fv.generate.squares(2, box=(0, 1e-3, 0, 1e-3)), boundary=LID).solve())
