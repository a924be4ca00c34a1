"""Each condition against an exact flow, the rules where conditions meet, and what is refused."""

from itertools import permutations

import numpy as np
import pytest

import fastvem as fv
from support import SOLVERS, cells_of, errors_of, moved, on_coarse_cells, polynomial_flow, rotation, side_by_side

BOTH_WAYS = {"left": fv.Periodic("right"), "bottom": fv.Periodic("top")}


@pytest.fixture(scope="module")
def polygons():
    return fv.generate.voronoi(30, lloyd=1)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("order", "angle"), [(2, 0), (2, 0.7), (3, np.pi / 2), (6, -2.1)])
def test_half_a_channel_with_slip(polygons, solver, order, angle):
    boundary = {"left": fv.Pressure(3), "right": fv.Pressure(1), "top": fv.Slip()}
    flow = fv.Stokes(moved(polygons, angle), order=order, boundary=boundary).solve(solver)
    (x, y), turn = polygons.points.T, rotation(angle)
    np.testing.assert_allclose(flow.velocity @ turn, np.column_stack((y * (2 - y), 0 * y)), atol=1e-9)
    np.testing.assert_allclose(flow.pressure, 3 - 2 * x, atol=1e-9)
    np.testing.assert_allclose(flow.force("top") @ turn, (0, 2), atol=1e-9)


@pytest.mark.parametrize("order", [1, 2, 5])
def test_two_slip_walls_meet_in_a_stagnation_point(polygons, order):
    turn, strain = rotation(0.4), np.diag([1, -1])
    given = fv.Velocity(lambda x, y: turn @ strain @ turn.T @ (x, y))
    boundary = {"left": fv.Slip(), "bottom": fv.Slip(), "right": given, "top": given}
    flow = fv.Stokes(moved(polygons, 0.4), order=order, boundary=boundary).solve()
    np.testing.assert_allclose(flow.velocity @ turn, polygons.points @ strain, atol=1e-10)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("cells", [1, 30])
def test_periodic_channel(solver, order, cells):
    flat = fv.generate.voronoi(cells).make_periodic("left", "right")
    turn = rotation(0.5)
    problem = fv.Stokes(
        moved(flat, 0.5), order=order, body_force=turn @ (2, 0), boundary={"left": fv.Periodic("right")}
    )
    flow, y = problem.solve(solver), flat.points[:, 1]
    np.testing.assert_allclose(flow.velocity @ turn[:, 0], y * (1 - y), atol=1e-10)
    np.testing.assert_allclose(flow.velocity_integral(), turn @ (1 / 6, 0), atol=1e-10)
    np.testing.assert_allclose(flow.force("bottom"), turn @ (1, 0), atol=1e-9)


@pytest.mark.parametrize("columns", [1, 2, 5])
def test_periodic_shear_at_order_one(columns):
    mesh = fv.generate.hexagons(columns, 4).make_periodic("left", "right")
    flow = fv.Stokes(mesh, boundary={"left": fv.Periodic("right"), "top": fv.Velocity((1, 0))}).solve()
    np.testing.assert_allclose(flow.velocity, mesh.points[:, ::-1] * (1, 0), atol=1e-12)


def holed_square():
    grid = fv.generate.squares(5)
    return fv.Mesh(grid.points, np.delete(cells_of(grid), 12, axis=0)).with_boundary(
        "hole", lambda x, y: np.hypot(x - 0.5, y - 0.5) < 0.2
    )


@pytest.mark.parametrize("order", [1, 3])
@on_coarse_cells
def test_the_obstacle_in_a_periodic_cell_takes_the_whole_force(order):
    flow = fv.Stokes(holed_square(), order=order, body_force=(1, 2), boundary=BOTH_WAYS).solve()
    np.testing.assert_allclose(flow.force("hole"), np.array([1, 2]) * 24 / 25, atol=1e-10)
    assert flow.flux("left") == pytest.approx(-flow.flux("right"))


@pytest.mark.parametrize("condense", ["interior", "bubbles", "none"])
def test_slip_and_periodic_keep_the_system_symmetric(polygons, condense):
    mesh = moved(polygons.make_periodic("left", "right"), 0.3)
    problem = fv.Stokes(mesh, order=2, body_force=(1, 1), boundary={"left": fv.Periodic("right"), "top": fv.Slip()})
    system = problem.assemble(condense)
    assert (system.matrix != system.matrix.T).nnz == 0
    np.testing.assert_allclose(system.matrix @ system.nullspace, 0, atol=1e-12)
    np.testing.assert_allclose(problem.solve(condense=condense).velocity, problem.solve().velocity, atol=1e-11)


def test_make_periodic_keeps_the_domain_and_the_names(polygons):
    named = polygons.with_boundary("low", lambda x, y: (x == 0) & (y < 0.5))
    mesh = named.make_periodic("left", "right").make_periodic("top", "bottom")
    x, y = mesh.points.T
    np.testing.assert_array_equal(np.sort(y[x == 0]), np.sort(y[x == 1]))
    np.testing.assert_array_equal(np.sort(x[y == 0]), np.sort(x[y == 1]))
    np.testing.assert_allclose(mesh.areas, polygons.areas, rtol=1e-12)
    before, after = (np.abs(np.diff(m.points[m.boundaries["low"], 1])).sum() for m in (named, mesh))
    assert after == pytest.approx(before)
    assert len(mesh.make_periodic("left", "right").points) == len(mesh.points)


@pytest.mark.parametrize("name", ["mvem_polymesher100.mat", "sutton_voronoi.mat"])
def test_make_periodic_on_ragged_sides(public_meshes, name):
    mesh = fv.read_mesh(public_meshes / name).make_periodic("left", "right")
    flow = fv.Stokes(mesh, order=2, body_force=(12, 0), boundary={"left": fv.Periodic("right")}).solve()
    assert flow.flux("right") == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    ("a", "b", "cause"), [("left", "top", "face"), ("left", "left", "share"), ("left", "hole", "lengths")]
)
def test_make_periodic_refuses(a, b, cause):
    with pytest.raises(fv.MeshError, match=cause):
        holed_square().make_periodic(a, b)


def test_where_conditions_meet_in_any_order():
    mesh = fv.generate.squares(2)
    entries = [("left", fv.Velocity((1, 0))), ("top", fv.Velocity((3, 0))), ("right", fv.Pressure(0))]
    for ordered in permutations(entries):
        velocity = fv.Stokes(mesh, boundary=dict(ordered)).solve().velocity
        np.testing.assert_allclose(velocity[[0, 3, 6, 8], 0], [0, 1, 2, 3], rtol=1e-14)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("order", [1, 3])
def test_each_closed_piece_has_its_own_pressure_constant(solver, order):
    boxes = (0, 1, 0, 1), (2, 3, 0, 3), (4, 5, 1, 2)
    mesh = fv.Mesh(*side_by_side(*(fv.generate.hexagons(3, box=box) for box in boxes)))
    flow = fv.Stokes(mesh, order=order, body_force=(0, -1), boundary={"right": fv.Pressure(lambda x, y: 7 - y)}).solve(
        solver
    )
    x, y = mesh.points.T
    np.testing.assert_allclose(flow.pressure, np.select([x < 1.5, x < 3.5], [0.5, 1.5], 7) - y, atol=1e-10)
    assert errors_of(polynomial_flow(order, mesh), mesh, solver, order=order).max() < 1e-9


def test_a_small_mismatch_is_absorbed_without_a_spike():
    boundary = {"left": fv.Inflow(flux=1), "right": fv.Inflow(flux=-1.005)}
    mesh = fv.generate.squares(12)
    flow = fv.Stokes(mesh, order=2, boundary=boundary).solve()
    np.testing.assert_allclose(flow.pressure, 12.03 * (0.5 - mesh.points[:, 0]), atol=0.1)


def arch():
    grid = fv.generate.squares(20)
    x, y = grid.points.T
    bent = np.column_stack((x, y * (1 + 0.01 * x * (1 - x))))
    return fv.Mesh(bent, cells_of(grid), grid.with_boundary("arch", lambda x, y: y == 1).boundaries)


OPEN = fv.Pressure(0)
REFUSED = {
    "0.6667 flows in and 0 flows out.*Pressure": (arch, {"left": fv.Inflow(1)}),
    "1 flows in and 1.03 flows out": (arch, {"left": fv.Inflow(flux=1), "right": fv.Inflow(flux=-1.03)}),
    "uniform velocity in any direction": (arch, OPEN),
    "uniform velocity .* left free": (lambda: fv.generate.squares(2), BOTH_WAYS),
    r"uniform velocity along \(-?1, 0\)": (
        holed_square,
        {"left": OPEN, "right": OPEN, "hole": OPEN, "top": fv.Slip(), "bottom": fv.Slip()},
    ),
    "do not match.*make_periodic": (lambda: fv.generate.voronoi(20), {"left": fv.Periodic("right")}),
    "do not match": (holed_square, {"left": fv.Periodic("top")}),
    "Slip on 'arch' .*curved": (arch, {"arch": fv.Slip()}),
    "Inflow on 'arch' .*curved": (arch, {"arch": fv.Inflow(1), "left": OPEN}),
    "one straight piece": (holed_square, {"hole": fv.Inflow(1), "left": OPEN}),
    "under two conditions": (holed_square, {"untagged": fv.NoSlip(), "left": OPEN}),
    "under two conditions: Periodic": (holed_square, {"left": fv.Periodic("right"), "right": OPEN}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(message):
    make, boundary = REFUSED[message]
    with pytest.raises(fv.ProblemError, match=message):
        fv.Stokes(make(), boundary=boundary).solve()


def test_a_tiny_crooked_edge_belongs_to_its_side():
    points = [(0, 0), (1, 0), (1, 0.5), (1 - 1e-12, 0.5), (1, 1), (0, 1)]
    flow = fv.Stokes(fv.Mesh(points, [range(6)]), order=2, boundary={"left": fv.Pressure(12), "right": OPEN}).solve()
    assert flow.flux("right") == pytest.approx(1)


def test_a_side_that_is_matched_only_in_part_warns():
    grid = fv.generate.squares(8)
    with pytest.warns(fv.MeshWarning, match="'left' leaves out"):
        fv.Stokes(fv.Mesh(grid.points @ rotation(2e-6), cells_of(grid)), boundary={"left": OPEN})


@pytest.mark.parametrize("condition", [fv.Pressure(1), fv.Velocity((1, 0))])
def test_a_condition_without_a_node_warns(condition):
    mesh = fv.generate.squares(3).with_boundary("gap", lambda x, y: (x == 0) & (np.abs(y - 0.5) < 0.1))
    with pytest.warns(RuntimeWarning, match="no effect"):
        fv.Stokes(mesh, boundary={"gap": condition, "right": OPEN}).solve()


@on_coarse_cells
def test_a_body_that_periodic_sides_cut_takes_the_whole_force():
    grid = fv.generate.squares(5)
    mesh = fv.Mesh(grid.points, np.delete(cells_of(grid), [0, 4, 20, 24], axis=0))
    mesh = mesh.with_boundary("body", lambda x, y: np.maximum(np.abs(x - 0.5), np.abs(y - 0.5)) < 0.45)
    flow = fv.Stokes(mesh, body_force=(1, 2), boundary=BOTH_WAYS).solve()
    np.testing.assert_allclose(flow.force("body"), np.array([1, 2]) * 21 / 25, atol=1e-12)


def test_make_periodic_keeps_the_link_to_the_input():
    points = [(9, 9), (0, 0), (1, 0), (1, 0.5), (1, 1), (0, 1)]
    assert fv.Mesh(points, [range(1, 6)]).make_periodic("left", "right").point_ids.tolist() == [1, 2, 3, 4, 5, -1]
