"""Tracers follow the computed velocity, and leave only where fluid does."""

import numpy as np
import pytest
import shapely
from scipy.integrate import solve_ivp

import fastvem as fv
from fastvem.results import tracers
from support import on_coarse_cells

ENDS = {"left": fv.Inflow(1), "right": fv.Pressure(0)}
SIDES = ("left", "right", "bottom", "top")
MESHES = {
    "squares": lambda: fv.generate.squares(4),
    "triangles": lambda: fv.generate.triangles(4),
    "diamonds": lambda: fv.generate.diamonds(4),
    "random_polygons": lambda: fv.generate.random_polygons(30),
}
POST = shapely.Point(0.8, 0.45).buffer(0.25, quad_segs=4)


def last(paths):
    return np.array([path[-1] for path in paths])


def inside(flow, count):
    low, high = flow.mesh.points.min(axis=0), flow.mesh.points.max(axis=0)
    points = np.random.default_rng(0).uniform(low, high, (count, 2))
    return points[np.isfinite(flow.pressure_at(*points.T))]


@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.parametrize("time", [0.7, -0.7, 0])
def test_poiseuille_from_any_point_and_every_vertex(mesh, time):
    flow = fv.Stokes(MESHES[mesh](), order=2, boundary=ENDS).solve()
    x, y = (starts := np.vstack((flow.mesh.points, inside(flow, 100)))).T
    paths = flow.trace(starts, time)
    assert [path[0].tolist() for path in paths] == starts.tolist()
    np.testing.assert_allclose(last(paths).T, (np.clip(x + time * 4 * y * (1 - y), 0, 1), y), rtol=0, atol=1e-9)


@pytest.mark.parametrize("origin", [0, 5e6])
def test_ten_turns_of_a_rigid_rotation_in_map_coordinates(origin):
    mesh = fv.generate.random_polygons(40, box=(origin - 50, origin + 50, origin - 50, origin + 50))
    turning = fv.Velocity(lambda x, y: (origin - y, x - origin))
    flow = fv.Stokes(mesh, boundary={SIDES: turning}).solve()
    radii = np.linspace(0, 49, 20)
    paths = flow.trace(origin + np.column_stack((radii, 0 * radii)), 20.5 * np.pi)
    np.testing.assert_allclose(last(paths) - origin, np.column_stack((0 * radii, radii)), rtol=0, atol=1e-6)
    assert max(np.ptp(np.hypot(*(path - origin).T)) for path in paths) < 1e-6


def test_a_stagnation_flow_in_micrometres_leaves_through_a_given_velocity():
    straining = fv.Velocity(lambda x, y: (3 * x, -3 * y))
    flow = fv.Stokes(
        fv.generate.hexagons(5, box=(0, 1e-4, 0, 1e-4)), viscosity=1e-3, boundary={SIDES: straining}
    ).solve()
    ends = last(flow.trace([(1e-5, 1e-4), (5e-5, 8e-5), (0, 1e-4)], 0.5))
    exact = [(1e-5 * np.exp(1.5), 1e-4 * np.exp(-1.5)), (1e-4, 4e-5), (0, 1e-4 * np.exp(-1.5))]
    np.testing.assert_allclose(ends, exact, rtol=0, atol=1e-13)


@pytest.mark.slow
@on_coarse_cells
@pytest.mark.parametrize("order", [1, 3])
def test_paths_are_those_of_an_ode_solver_on_the_probes(order):
    mesh = fv.generate.graded(shapely.box(0, 0, 2, 1) - POST)
    flow = fv.Stokes(mesh, order=order, boundary=ENDS).solve()
    start = (0.3, 0.62)
    exact = solve_ivp(lambda _, xy: flow.velocity_at(*xy), (0, 0.5), start, rtol=1e-11, atol=1e-12).y[:, -1]
    assert exact[0] > 0.8
    np.testing.assert_allclose(flow.trace([start], 0.5)[0][-1], exact, rtol=0, atol=1e-7)


@pytest.mark.filterwarnings("ignore::fastvem.AccuracyWarning")
@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("wall", [fv.NoSlip(), fv.Slip()], ids=["no slip", "slip"])
def test_none_is_lost_through_a_wall_of_a_coarse_mesh(order, curved, wall):
    mesh = fv.generate.voronoi(60, shapely.box(0, 0, 2, 1) - POST)
    flow = fv.Stokes(mesh.curved() if curved else mesh, order=order, boundary=ENDS | {"hole0": wall}).solve()
    paths = flow.trace(np.vstack((flow.mesh.points, inside(flow, 300))), 50)
    assert np.isfinite(flow.pressure_at(*np.vstack(paths).T)).all()
    assert not shapely.intersects(shapely.MultiLineString(paths), POST.buffer(-0.01))


def test_tracers_that_run_into_a_wall_slide_along_it_with_a_warning():
    """So slight a suction is taken for a wall's own error. The velocity is (1, −1e-4) everywhere."""
    flow = fv.Stokes(fv.generate.hexagons(4), boundary={SIDES: fv.Velocity((1, -1e-4))}).solve()
    with pytest.warns(fv.AccuracyWarning, match=r"1 of the 3 tracers ran into a wall, such as the one from \(0, 2e-05"):
        paths = flow.trace([(0, 0.5), (0, 2e-5), (0.1, 0)], 0.8)
    np.testing.assert_allclose(last(paths), [(0.8, 0.5 - 8e-5), (0.8, 0), (0.9, 0)], rtol=0, atol=1e-8)


@pytest.mark.filterwarnings("ignore:.*ran into a wall")
@pytest.mark.parametrize("height", [0, 1e-5])
def test_a_path_that_nears_a_wall_and_leaves_it_by_turns_in_one_cell(monkeypatch, height):
    """It rises up to x = 0.2, then falls onto the wall, and is let go at x = 0.8."""
    monkeypatch.setattr(tracers, "_LONGEST_PATH", 200_000)
    wavy = fv.Velocity(lambda x, y: (1, 1e-3 * (x - 0.2) * (x - 0.8)))
    (path,) = fv.Stokes(fv.generate.squares(1), order=2, boundary=wavy).solve().trace([(0, height)], 2)
    np.testing.assert_allclose(path[-1], (1, 1e-3 * (0.2**3 / 3 + 0.6 * 0.2**2 / 2)), rtol=0, atol=1e-9)


@pytest.mark.parametrize("cells", [1, 3])
@pytest.mark.parametrize("turn", [1, -1])
def test_a_tracer_leaves_by_an_edge_through_which_as_much_flows_in(cells, turn):
    mesh = fv.generate.squares(cells, box=(-1, 1, -1, 1))
    flow = fv.Stokes(mesh, boundary=fv.Velocity(lambda x, y: (-y, x))).solve()
    radii = np.array([1.001, 1.04, 1.2])
    ends = last(flow.trace(np.column_stack((radii, radii)) / np.sqrt(2), 1.5 * turn))
    np.testing.assert_allclose(ends.T[::turn], (np.sqrt(radii**2 - 1), np.ones(3)), rtol=0, atol=1e-9)


@on_coarse_cells
@pytest.mark.filterwarnings("ignore:.*ran into a wall")
@pytest.mark.parametrize("turn", [1, -1])
@pytest.mark.parametrize("seed", range(6))
def test_none_is_lost_through_the_divided_chords_of_a_turning_drum(seed, turn):
    """Those outside the polygon's inscribed circle run into it, and go on round that circle."""
    mesh = fv.generate.voronoi(100, shapely.Point(0, 0).buffer(1, quad_segs=3), lloyd=3, seed=seed)
    flow = fv.Stokes(mesh, boundary=fv.Velocity(lambda x, y: (-turn * y, turn * x))).solve()
    starts = 0.999 * mesh.points
    radii = np.minimum(np.hypot(*starts.T), np.cos(np.pi / 12))
    np.testing.assert_allclose(np.hypot(*last(flow.trace(starts, 2)).T), radii, rtol=0, atol=1e-7)


def test_a_uniform_stream_leaves_by_every_chord_of_a_circle():
    mesh = fv.generate.voronoi(30, shapely.Point(0, 0).buffer(1, quad_segs=3))
    flow = fv.Stokes(mesh, boundary=fv.Velocity((1, 0.2))).solve()
    starts = inside(flow, 300)
    np.testing.assert_allclose((last(flow.trace(starts, 3)) - starts) @ (-0.2, 1), 0, atol=1e-9)


def test_the_atmosphere_does_not_stop_a_slow_tracer():
    """Water in a channel of 1 m at 1 cm/s. Round-off in the pressure leaves the velocity five digits."""
    ends = {"left": fv.Inflow(0.01), "right": fv.Pressure(101325)}
    flow = fv.Stokes(fv.generate.squares(2), order=2, viscosity=1e-3, boundary=ends).solve()
    (path,) = flow.trace([(0.1, 2e-5)], 100)
    assert path[-1, 0] - 0.1 == pytest.approx(100 * flow.velocity_at(0.1, 2e-5)[0], rel=1e-2)


def test_a_tracer_slides_along_a_moving_curved_wall():
    ring = shapely.Point(0, 0).buffer(2, quad_segs=6) - shapely.Point(0, 0).buffer(1, quad_segs=6)
    turning = fv.Velocity(lambda x, y: (-y, x))
    flow = fv.Stokes(fv.generate.graded(ring), order=5, boundary={"hole0": turning}).solve()
    radii = np.array([1, 1.001, 1.5])
    angles = 3 * (4 / radii**2 - 1) / 3  # Couette's ω, times the time
    ends = last(flow.trace(np.column_stack((radii, 0 * radii)), 3)) @ (1, 1j)
    np.testing.assert_allclose(ends, radii * np.exp(1j * angles), rtol=0, atol=2e-3)


@on_coarse_cells
@pytest.mark.filterwarnings("ignore:.*ran into a wall")
def test_none_crosses_a_thin_wall():
    grid = fv.generate.squares(4)
    mesh = fv.Mesh.from_offsets(grid.points, grid.connectivity, grid.offsets, {"baffle": [(2, 7), (7, 12)]})
    flow = fv.Stokes(mesh.slit("baffle"), order=2, boundary=ENDS).solve()
    paths = flow.trace(np.column_stack((np.full(40, 0.45), np.linspace(0.01, 0.49, 40))), 50)
    crossings = [path[np.argmax(path[:, 0] > 0.5 + 1e-9) - 1] for path in paths if path[-1, 0] > 0.6]
    assert len(crossings) > 10
    assert min(y for _, y in crossings) >= 0.5 - 1e-9


def test_a_periodic_side_hands_a_tracer_to_the_opposite_one():
    sides = {"left": fv.Periodic("right", pressure_drop=8)}
    flow = fv.Stokes(fv.generate.squares(3), order=2, boundary=sides).solve()
    (path,) = flow.trace([(0.1, 0.25)], 3)
    np.testing.assert_allclose(path[-1], (0.35, 0.25), rtol=0, atol=1e-9)
    np.testing.assert_allclose(np.diff(path[:, 0])[np.diff(path[:, 0]) < 0], [-1, -1])


def test_a_pipe_is_traced_along_its_axis_too():
    ends = {"bottom": fv.Pressure(4), "top": fv.Pressure(0)}
    flow = fv.Stokes(fv.generate.hexagons(3), order=2, boundary=ends, axisymmetric=True).solve()
    np.testing.assert_allclose(last(flow.trace([(0, 0), (0.5, 0)], 0.8)), [(0, 0.8), (0.5, 0.6)], rtol=0, atol=1e-9)


def test_fluid_at_rest_and_no_tracers():
    flow = fv.Stokes(fv.generate.squares(2), body_force=(0, -10)).solve()
    np.testing.assert_allclose(flow.trace([(0.3, 0.4)], 1e30)[0], [(0.3, 0.4)] * 2)
    assert flow.trace([], 1) == []


@pytest.mark.parametrize(
    ("points", "time", "message"),
    [
        ([0.5, 0.5], 1, r"must be \(n, 2\)"),
        ([("a", "b")], 1, "real numbers"),
        ([(0.5, 0.5), (2, 0.5)], 1, r"point 1 at \(2, 0.5\)"),
        ([(np.nan, 0.5)], 1, "outside the fluid"),
        ([(0.5, 0.5)], np.inf, "time is inf"),
        ([(0.5, 0.4)], 1e12, "takes over 200,000 steps"),
    ],
)
def test_refusals(monkeypatch, points, time, message):
    monkeypatch.setattr(tracers, "_LONGEST_PATH", 200_000)
    flow = fv.Stokes(
        fv.generate.squares(2), order=2, body_force=(1, 0), boundary={"left": fv.Periodic("right")}
    ).solve()
    with pytest.raises(fv.ProblemError, match=message):
        flow.trace(points, time)
