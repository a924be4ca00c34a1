"""Multigrid against a direct solver, on systems that are large enough for several levels and for two threads."""

from contextlib import suppress

import numpy as np
import pytest
import shapely

import fastvem as fv
from benchmarks.flows import TEST_1
from benchmarks.speed.systems import SYSTEMS
from domains import disc
from fastvem.problems import steps
from fastvem.solvers.interface import Stall
from fastvem.solvers.multigrid import cycle, krylov
from support import moved, on_coarse_cells, side_by_side

pytestmark = on_coarse_cells
ENDS = {"left": fv.Pressure(1), "right": fv.Pressure(0)}


def assert_same_flow(flow, direct):
    assert flow.report.solver == "multigrid"
    for ours, theirs in ((flow.velocity, direct.velocity), (flow.pressure, direct.pressure)):
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-8 * np.ptp(theirs))


def iterations_of(problem):
    assert_same_flow(flow := problem.solve("multigrid"), problem.solve("multifrontal"))
    return flow.report.iterations


@pytest.mark.slow
@pytest.mark.parametrize("name", SYSTEMS)
def test_it_gives_the_direct_solvers_flow(name):
    make, cells = SYSTEMS[name]
    is_hard = any(word in name for word in ("aspect", "layers", "order 10", "stabilization"))
    solves = 2 if "discs" in name else 1  # A flow through throats is confirmed.
    assert iterations_of(make(cells // 2)) <= solves * (300 if "inclusions" in name else 120 if is_hard else 25)


@pytest.mark.parametrize(("order", "sides"), [(1, (50, 200)), (3, (25, 100))])
def test_the_iterations_do_not_grow_with_the_mesh(order, sides):
    problems = (fv.Stokes(fv.generate.squares(side), order=order, body_force=TEST_1.force) for side in sides)
    few, many = (problem.solve("multigrid").report.iterations for problem in problems)
    assert many <= few + 4


@pytest.fixture(scope="module")
def post():
    return fv.generate.graded(shapely.box(0, 0, 2, 1) - disc(1, 0.4, 0.2), size=0.05)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    "boundary",
    [
        {"top": fv.Velocity((1, 0))},
        {"left": fv.Inflow(1), "right": fv.Pressure(0), ("top", "bottom"): fv.Slip()},
        {"left": fv.Inflow(1), "right": fv.Traction((0, 0)), "top": fv.Slip(0.1)},
        {"left": fv.Pressure(1), "right": fv.Traction((0, 0))},
        {"left": fv.Periodic("right", 1), "top": fv.Periodic("bottom")},
    ],
)
def test_every_condition(post, boundary, order):
    assert iterations_of(fv.Stokes(post, order=order, boundary=boundary)) <= 30


@pytest.mark.slow
def test_a_refined_mesh_with_slip_on_a_curve(post):
    mesh = post.refine(np.arange(post.n_cells) % 7 == 0)
    assert iterations_of(fv.Stokes(mesh, order=3, boundary=ENDS | {"hole0": fv.Slip()})) <= 30


@pytest.mark.parametrize(("scale", "viscosity"), [(1e-6, 1e-3), (1e6, 1e21)])
def test_any_units(scale, viscosity):
    mesh = fv.generate.voronoi(3000)
    plain = fv.Stokes(mesh, boundary=ENDS).solve("multigrid").report.iterations
    assert iterations_of(fv.Stokes(moved(mesh, 0.3, scale), viscosity=viscosity, boundary=ENDS)) <= plain + 3


def test_the_atmosphere_does_not_hide_a_slow_flow():
    """Poiseuille flow in a channel of 100 µm under 1 Pa, beside 1e5 Pa. The data themselves hold only 11 digits."""
    mesh, ends = fv.generate.hexagons(120, 14, box=(0, 1e-3, 0, 1e-4)), {"left": 1e5 + 1, "right": 1e5}
    problem = fv.Stokes(mesh, order=2, viscosity=1e-3, boundary={name: fv.Pressure(p) for name, p in ends.items()})
    assert problem.solve("multigrid").flux("right") == pytest.approx(1e-12 / 12e-6, rel=1e-8, abs=0)


def test_open_and_closed_pieces_of_very_different_sizes():
    """The tiny cells could be a throat's, so a second solve confirms the first."""
    boxes = [(60, (0, 1, 0, 1)), (50, (0.1, 0.2, 2, 2.1)), *((2, (0.3, 0.4, y, y + 0.1)) for y in range(3, 30))]
    mesh = fv.Mesh(*side_by_side(*(fv.generate.squares(count, box=box) for count, box in boxes)))
    assert iterations_of(fv.Stokes(mesh, order=2, boundary=ENDS, body_force=lambda x, y: (np.sin(y), x))) <= 2 * 25


def test_a_weak_flow_in_a_piece_beside_a_strong_one():
    """Poiseuille flow under 1e-9 Pa, in slender cells that take many more iterations than the other piece's."""
    mesh = fv.Mesh(*side_by_side(fv.generate.squares(30), fv.generate.squares(20, box=(0, 1, 2, 2.02))))
    ends = ENDS | {"left": fv.Pressure(lambda x, y: np.where(y > 1.5, 1e-9, 1))}
    flow, y = fv.Stokes(mesh, order=2, boundary=ends).solve("multigrid"), mesh.points[:, 1] - 2
    exact = 1e-9 * y[y >= 0] * (0.02 - y[y >= 0]) / 2
    np.testing.assert_allclose(flow.velocity[y >= 0, 0], exact, rtol=0, atol=1e-7 * exact.max())


@pytest.mark.parametrize(("order", "beside"), [(1, 0), (1, 45), (2, 45)])
def test_a_piece_so_short_that_one_aggregate_joins_its_ends(order, beside):
    meshes = [fv.generate.squares(count, box=(0, 1, y, y + 1)) for count, y in ((2, 0), (beside, 2)) if count]
    assert iterations_of(fv.Stokes(fv.Mesh(*side_by_side(*meshes)), order=order, boundary=ENDS)) <= 25


def two_chambers(throat, size):
    walls = shapely.box(0.9, 0, 1.1, 0.5 - throat / 2) | shapely.box(0.9, 0.5 + throat / 2, 1.1, 1)
    return fv.generate.graded(shapely.box(0, 0, 2, 1) - walls, size=size)


def test_the_pressure_in_a_chamber_behind_a_throat_is_right_or_refused():
    """Its level hardly shows in the residual. Two direct solvers differ by 6e-8 here."""
    lid = {"left": fv.Velocity(lambda x, y: (0, y * (1 - y)))}
    problem = fv.Stokes(two_chambers(1e-4, 0.04), boundary=lid)
    direct = problem.solve("multifrontal").pressure
    with suppress(Stall):
        np.testing.assert_allclose(problem.solve("multigrid").pressure, direct, rtol=0, atol=3e-6 * np.ptp(direct))


def test_the_flux_behind_a_very_narrow_throat():
    problem = fv.Stokes(two_chambers(3e-5, 0.06), order=2, boundary=ENDS)
    ours, direct = (problem.solve(solver).flux("right") for solver in ("multigrid", "multifrontal"))
    assert ours == pytest.approx(direct, rel=1e-6, abs=0)


def test_the_flux_round_a_periodic_loop_through_a_very_narrow_throat():
    problem = fv.Stokes(two_chambers(3e-5, 0.05), order=2, boundary={"left": fv.Periodic("right", 1)})
    ours, direct = (problem.solve(solver).velocity for solver in ("multigrid", "multifrontal"))
    np.testing.assert_allclose(ours, direct, rtol=0, atol=1e-5 * np.ptp(direct))


def test_fluid_at_rest_stays_so(post):
    flow = fv.Stokes(post, order=2, viscosity=1e-3, body_force=(0, -9810)).solve("multigrid")
    assert np.abs(flow.velocity).max() < 1e-13 * 9810 / 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("threads", [1, 3, 8])
def test_any_number_of_threads(monkeypatch, threads):
    monkeypatch.setattr(steps, "thread_count", lambda: threads)
    problem = fv.Stokes(fv.generate.voronoi(4000), order=2, boundary=ENDS)
    assert iterations_of(problem) <= 20
    np.testing.assert_array_equal(*(problem.solve("multigrid").velocity for _ in range(2)))


def test_one_hierarchy_serves_many_loads(post):
    with fv.Stokes(post, order=2, boundary=ENDS).factorize("multigrid") as factors:
        for force in ((0, 0), lambda x, y: (y, x * x)):
            direct = fv.Stokes(post, order=2, boundary=ENDS, body_force=force).solve()
            assert_same_flow(factors.solve(body_force=force), direct)


def test_a_stall_is_an_error(monkeypatch):
    monkeypatch.setattr(cycle.Cycle, "apply", lambda self, crew, b: (0 * b, b.astype(float)))
    monkeypatch.setattr(krylov, "_MOST_ITERATIONS", 60)
    with pytest.raises(fv.SolverError, match=r"multigrid has not converged.*'fastest'"):
        fv.Stokes(fv.generate.squares(60), boundary=ENDS).solve("multigrid")


def test_the_factors_outlive_ctrl_c_while_they_are_rebuilt_after_a_stall(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    problem = fv.Stokes(fv.generate.squares(10), boundary=ENDS)
    with problem.factorize("multigrid") as factors:
        with monkeypatch.context() as patch:
            patch.setattr(cycle.Cycle, "apply", lambda self, crew, b: (0 * b, b.astype(float)))
            patch.setattr(cycle.Cycle, "__init__", interrupt)
            with pytest.raises(KeyboardInterrupt):
                factors.solve()
        assert_same_flow(factors.solve(), problem.solve())


def test_it_takes_only_the_condensed_system():
    with pytest.raises(fv.ProblemError, match="condense='interior'"):
        fv.Stokes(fv.generate.squares(2)).solve("multigrid", condense="none")
