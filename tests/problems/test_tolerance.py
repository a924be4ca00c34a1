"""Solving to a tolerance."""

import re
import warnings

import numpy as np
import pytest
import shapely

import fastvem as fv
from benchmarks.flows import TEST_1
from fastvem.problems import adaptivity
from fastvem.runtime import memory
from known_flows import CORNER, L_SHAPE, true_error
from support import SOLVERS, moved, problem_of

ENDS = {"left": fv.Pressure(48), "right": fv.Pressure(0)}


@pytest.mark.slow
@pytest.mark.parametrize(("order", "tolerances"), [(1, (0.1, 0.02)), (2, (0.01, 1e-3)), (3, (2e-3, 1e-4))])
def test_the_l_shape_converges_at_the_optimal_rate(order, tolerances):
    problem = problem_of(CORNER, fv.generate.voronoi(20, L_SHAPE, lloyd=5), order=order)
    flows = [problem.solve(tolerance=tolerance) for tolerance in tolerances]
    errors, unknowns = np.array([(true_error(flow, CORNER), flow.report.unknowns) for flow in flows]).T
    assert np.diff(np.log(errors)) / np.diff(np.log(unknowns)) < -0.95 * order / 2
    assert (errors < 2 * np.array(tolerances)).all()


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_report_has_each_round(solver):
    problem = problem_of(TEST_1, fv.generate.hexagons(3), order=3)
    flow = problem.solve(solver, tolerance=0.01)
    first, *_, before, last = flow.report.rounds
    assert first.cells == problem.mesh.n_cells < flow.mesh.n_cells == last.cells
    assert before.estimate > 0.01 >= last.estimate == flow.estimate().relative
    assert last.unknowns == flow.report.unknowns
    assert sum(each.seconds for each in flow.report.rounds) == pytest.approx(sum(flow.report.seconds.values()))
    assert len(re.findall(r"(?m)^ +\d+ .*e-0", repr(flow.report))) >= len(flow.report.rounds) - 1


@pytest.mark.parametrize("boundary", [ENDS, None])
def test_a_mesh_that_is_fine_enough_stays(boundary):
    mesh = fv.generate.hexagons(3)
    flow = fv.Stokes(mesh, order=2, boundary=boundary).solve(tolerance=1e-9)
    assert flow.mesh is mesh
    assert len(flow.report.rounds) == 1


def test_a_periodic_array_of_discs_in_si_units():
    """Sangani and Acrivos's permeability at φ = 0.3, which is 1 / 102.8813 of the cell's area."""
    size = 1e-4
    cell = shapely.box(0, 0, size, size) - shapely.Point(size / 2, size / 2).buffer(size * np.sqrt(0.3 / np.pi), 4)
    mesh = fv.generate.voronoi(20, cell, lloyd=5).curved().make_periodic("left", "right").make_periodic("bottom", "top")
    sides = {"left": fv.Periodic("right", pressure_drop=2), "bottom": fv.Periodic("top")}
    flow = fv.Stokes(mesh, order=3, viscosity=1e-3, boundary=sides).solve(tolerance=1e-3)
    assert flow.flux("right") == pytest.approx(2 / 1e-3 * size**2 / 102.8813, rel=1e-5)


def posts():
    discs = [shapely.Point(0.5, y / 8).buffer(1 / 8 - 0.0005) for y in (1, 3, 5, 7)]
    return shapely.box(0, 0, 1, 1) - shapely.union_all(discs), 1, 2.05596e-8


def baffle():
    return shapely.box(0, 0, 4, 1) - shapely.box(1.999, 0, 2.001, 0.8), 48, 0.112792


@pytest.mark.slow
@pytest.mark.parametrize("case", [posts, baffle])
@pytest.mark.parametrize("is_graded", [True, False])
def test_narrow_gaps_and_thin_walls(case, is_graded):
    domain, pressure, flux = case()
    mesh = fv.generate.graded(domain) if is_graded else fv.generate.voronoi(100, domain).curved()
    problem = fv.Stokes(mesh, order=3, boundary=ENDS | {"left": fv.Pressure(pressure)})
    flow = problem.solve(tolerance=1e-3 if is_graded else 1e-2)
    assert flow.flux("right") == pytest.approx(flux, rel=1e-4 if is_graded else 1e-2)


def test_a_lids_corners_are_named_and_the_rest_is_resolved():
    problem = fv.Stokes(fv.generate.squares(4), order=3, boundary={"top": fv.Velocity((1, 0))})
    with pytest.warns(fv.AccuracyWarning, match=r"0.01 is not met.*jumps near \([01], 1\)") as caught:
        flow = problem.solve(tolerance=0.01)
    assert len(caught) == 1
    assert flow.stream_function_at(0.5, 0.5) == pytest.approx(-0.0589511556, rel=1e-3)


def test_a_jump_inside_an_edge_is_found():
    belt = fv.Velocity(lambda x, y: (np.sin(np.pi * x) * (x > 0.3), 0))
    with pytest.warns(fv.AccuracyWarning, match=r"jumps near \(0.3, 1\)"):
        fv.Stokes(fv.generate.squares(4), order=2, boundary={"top": belt}).solve(tolerance=0.03)


def test_a_steep_velocity_is_no_jump():
    lid = fv.Velocity(lambda x, y: (np.tanh(300 * x * (1 - x)), 0))
    flow = fv.Stokes(fv.generate.squares(4), order=3, boundary={"top": lid}).solve(tolerance=0.01)
    assert flow.estimate().relative < 0.01


def test_the_last_flow_that_fits_in_memory_is_returned(monkeypatch):
    monkeypatch.setattr(memory, "_UNCHECKED", 0)
    monkeypatch.setattr(memory, "available_memory", lambda: (3e6, "on this machine"))
    with pytest.warns(fv.AccuracyWarning, match="largest near .* GB more memory.* or a higher order"):
        flow = problem_of(TEST_1, fv.generate.squares(4), order=2).solve("multifrontal", tolerance=1e-5)
    assert flow.mesh.n_cells == flow.report.rounds[-1].cells > 100
    assert true_error(flow, TEST_1) < 0.05


def test_a_tolerance_out_of_reach_is_given_up(monkeypatch):
    monkeypatch.setattr(adaptivity, "_AFFORDABLE", 1000)
    with pytest.warns(fv.AccuracyWarning, match=r"order 1 would need about \de\+1[67] unknowns"):
        problem_of(TEST_1, fv.generate.squares(4)).solve(tolerance=1e-8)


def test_a_tolerance_that_cannot_fit_is_given_up_before_the_memory_is_full(monkeypatch):
    monkeypatch.setattr(adaptivity, "_AFFORDABLE", 1000)
    monkeypatch.setattr(memory, "available_memory", lambda: (1e8, "on this machine"))
    with pytest.warns(fv.AccuracyWarning, match="the memory cannot hold.*higher order"):
        flow = problem_of(TEST_1, fv.generate.squares(4)).solve(tolerance=1e-3)
    assert flow.report.unknowns < 5000


@pytest.mark.parametrize("sides", [16, 32])
def test_a_polygon_that_stands_for_a_circle_is_told_what_it_loses(sides):
    mesh = fv.generate.voronoi(60, shapely.box(-8, -2, 8, 2) - shapely.Point(0, 0).buffer(1, quad_segs=sides // 4))
    problem = fv.Stokes(mesh, order=3, boundary={"left": fv.Inflow(flux=4), "right": fv.Pressure(0)})
    with pytest.warns(fv.AccuracyWarning, match=r"call mesh\.curved\(\)") as caught:
        loss = 1 - problem.solve(tolerance=0.1 / sides).force("hole0")[0] / 132.35745
    assert float(re.search(r"about (\S+)%", str(caught[0].message))[1]) == pytest.approx(100 * loss, rel=0.4)
    problem.solve(tolerance=0.05)  # The loss is within this, so there is no warning.


def test_round_off_ends_the_rounds():
    with pytest.warns(fv.AccuracyWarning, match="round-off"):
        flow = fv.Stokes(fv.generate.hexagons(3), order=2, boundary=ENDS).solve(tolerance=1e-20)
    assert flow.flux("right") == pytest.approx(4, rel=1e-12)


def test_cells_end_where_the_coordinates_digits_do():
    mesh = moved(fv.generate.voronoi(10, L_SHAPE), shift=(1e10, 0))
    with pytest.warns(fv.AccuracyWarning, match="as small as their coordinates allow"):
        fv.Stokes(mesh, order=3, boundary=ENDS).solve(tolerance=1e-4)


def test_fluid_that_only_errors_move_ends_the_rounds(monkeypatch):
    monkeypatch.setattr(adaptivity, "_AFFORDABLE", 1000)
    with pytest.warns(fv.AccuracyWarning, match="jumps inside"), pytest.warns(fv.AccuracyWarning, match="hardly falls"):
        fv.Stokes(fv.generate.voronoi(10), body_force=lambda x, y: (0, y > 0.4)).solve(tolerance=0.01)


def test_warnings_are_neither_repeated_nor_out_of_date():
    """On the first mesh, the slot's one edge has no free node."""
    mesh = fv.generate.squares(4).with_boundary("slot", lambda x, y: (y > 0.99) & (abs(x - 0.6) < 0.1))
    problem = fv.Stokes(mesh, boundary=ENDS | {"slot": fv.Pressure(0)})
    with warnings.catch_warnings(action="error"):
        assert problem.solve(tolerance=0.2).flux("slot") > 0.05


@pytest.mark.parametrize("tolerance", [0, -1e-3, np.nan, np.inf, "1e-3", True])
def test_a_bad_tolerance_is_refused(tolerance):
    with pytest.raises(fv.ProblemError, match="tolerance"):
        fv.Stokes(fv.generate.squares(2)).solve(tolerance=tolerance)


def test_the_bar_tells_the_round(capsys):
    problem_of(TEST_1, fv.generate.hexagons(3), order=3).solve(tolerance=3e-4, progress=True)
    assert re.search(r"round \d+, error \d\.\de", capsys.readouterr().err)
