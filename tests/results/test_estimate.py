"""The estimate against true errors."""

import pickle

import numpy as np
import pytest

import fastvem as fv
from benchmarks.flows import TEST_1, TEST_2
from known_flows import CORNER, L_SHAPE, PRESSED, SHEAR, true_error
from support import cells_of, moved, problem_of, ring, rotation

pytestmark = pytest.mark.filterwarnings("ignore::fastvem.AccuracyWarning")  # The meshes are coarse on purpose.

FAMILIES = {"squares": 6, "triangles": 4, "hexagons": 6, "diamonds": 3, "voronoi": 40, "random_polygons": 30}
ORDERS = range(1, 7)


def ratio(flow, exact, closed=True):
    return flow.estimate().relative / true_error(flow, exact, closed)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("exact", [TEST_1, TEST_2, SHEAR, PRESSED], ids=["first", "second", "shear", "pressed"])
def test_smooth_flows(family, exact):
    mesh = getattr(fv.generate, family)(FAMILIES[family])
    ratios = [ratio(problem_of(exact, mesh, order=order).solve(), exact) for order in ORDERS]
    assert 0.5 < min(ratios) <= max(ratios) < 2


def l_shape(family):
    if family == "voronoi":
        return fv.generate.voronoi(30, L_SHAPE)
    if family == "hexagons":
        return l_shape("triangles").dual()
    square = getattr(fv.generate, family)(4, box=(-1, 1, -1, 1))
    centres = [(cell, *square.points[cell].mean(axis=0)) for cell in cells_of(square)]
    return fv.Mesh(square.points, [cell for cell, x, y in centres if x < 0 or y > 0])


@pytest.mark.parametrize("family", ["squares", "triangles", "hexagons", "diamonds", "voronoi"])
def test_the_l_shape(family):
    mesh = l_shape(family)
    flows = [problem_of(CORNER, mesh, order=order).solve() for order in ORDERS]
    assert all(0.5 < ratio(flow, CORNER) < 2 for flow in flows)
    assert (mesh.points[cells_of(mesh)[flows[-1].estimate().cells.argmax()]] == 0).all(axis=1).any()


# The stream function sin πx sin πy slips along all sides of the unit square, and has the period 2.
SIN, COS = (lambda t, wave=wave: wave(np.pi * t) for wave in (np.sin, np.cos))
ROLL = fv.ExactFlow(
    lambda x, y: (SIN(x) * COS(y), -COS(x) * SIN(y)),
    lambda x, y: np.pi * np.array((COS(x) * COS(y), -SIN(x) * SIN(y), SIN(x) * SIN(y), -COS(x) * COS(y))),
    0,
    lambda x, y: 2 * np.pi**2 * np.array((SIN(x) * COS(y), -COS(x) * SIN(y))),
)
WALLS = {("top", "bottom"): fv.Slip()}


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize(
    ("boundary", "closed"),
    [
        (fv.Slip(), True),
        ({"left": fv.Periodic("right"), ("top", "bottom"): fv.Velocity(ROLL.velocity)}, True),
        (WALLS | {"left": fv.Slip(), "right": fv.Pressure(lambda x, y: -np.pi * COS(y))}, False),
        (WALLS | {"left": fv.Slip(), "right": fv.Traction(lambda x, y: (2 * np.pi * COS(y), 0))}, False),
    ],
)
def test_each_condition_on_a_smooth_flow(order, boundary, closed):
    mesh = fv.generate.hexagons(6, box=(0, 2, 0, 1)).make_periodic("left", "right")
    flow = fv.Stokes(mesh, order=order, body_force=ROLL.force, boundary=boundary).solve()
    assert 0.5 < ratio(flow, ROLL, closed) < 2


@pytest.mark.parametrize(
    "boundary",
    [
        {"left": fv.Inflow(1), "right": fv.Pressure(7)},
        {"left": fv.Periodic("right", pressure_drop=5), "top": fv.Slip()},
        {"left": fv.Pressure(9), "right": fv.Pressure(2), "top": fv.Slip(0.3), "bottom": fv.Slip(0.1)},
        {("left", "right"): fv.Pressure(2), "top": fv.Traction(rotation(1) @ (1, -2))},
    ],
)
def test_an_exact_flow_has_no_error_under_any_condition(boundary):
    mesh = moved(fv.generate.voronoi(6, lloyd=3).make_periodic("left", "right"), angle=1)
    assert (
        fv.Stokes(mesh, order=2, viscosity=3, body_force=rotation(1) @ (4, 0), boundary=boundary)
        .solve()
        .estimate()
        .relative
        < 1e-10
    )


@pytest.mark.parametrize("kind", [fv.Velocity, fv.Traction])
def test_values_that_the_nodes_miss_count(kind):
    """The ripple vanishes at each node of the top, and does no work on any."""
    mesh, ends = fv.generate.squares(4), {"left": fv.Periodic("right")}
    ripple = (lambda x: np.sin(4 * np.pi * x)) if kind is fv.Velocity else (lambda x: 10 * np.cos(8 * np.pi * x))
    flow = fv.Stokes(mesh, boundary=ends | {"top": kind(lambda x, y: (1 + ripple(x), 0))}).solve()
    assert flow.estimate().relative > 0.3
    assert flow.estimate().cells[12:].min() > 3 * flow.estimate().cells[:8].max()


@pytest.mark.parametrize("order", [1, 2, 4])
def test_curved_walls(order):
    def gradient(x, y):
        speed, slope = -1 / 3 + 4 / 3 / (x**2 + y**2), -8 / 3 / (x**2 + y**2) ** 2
        return -x * y * slope, -speed - y * y * slope, speed + x * x * slope, x * y * slope

    turning = {"top": fv.Velocity(lambda x, y: (-y, x))}
    flow = fv.Stokes(ring(fv.generate.hexagons(21, 3)), order=order, boundary=turning).solve()
    assert 0.5 < ratio(flow, fv.ExactFlow((0, 0), gradient, 0)) < 2


@pytest.mark.parametrize(("length", "speed", "viscosity"), [(1e-6, 1e-3, 1e-3), (1e6, 1e-10, 1e21), (1, 1e170, 1e-30)])
def test_it_is_the_same_in_any_units(length, speed, viscosity):
    def estimate(length, speed, viscosity):
        stress, mesh = viscosity * speed / length, moved(fv.generate.voronoi(30), scale=length)
        boundary = {"left": fv.Inflow(speed), "right": fv.Traction((0, stress)), "top": fv.Slip(length / 5)}
        options = {"order": 2, "viscosity": viscosity, "body_force": (0, stress / length)}
        return fv.Stokes(mesh, boundary=boundary, **options).solve().estimate()

    ours, plain = estimate(length, speed, viscosity), estimate(1, 1, 1)
    np.testing.assert_allclose(ours.cells, plain.cells, rtol=1e-6)
    assert np.sum(ours.cells**2) == pytest.approx(ours.relative**2)


@pytest.mark.parametrize("order", [1, 4])
@pytest.mark.parametrize(
    "options",
    [{}, {"body_force": (0, -9810)}, {"boundary": fv.Velocity((1, 2))}, {"boundary": {"top": fv.Pressure(101325)}}],
)
def test_rest_and_uniform_motion_have_no_error(order, options):
    estimate = fv.Stokes(fv.generate.voronoi(30), order=order, viscosity=1e-3, **options).solve().estimate()
    assert estimate.relative == 0
    assert not estimate.cells.any()


def test_fluid_that_has_no_node_to_move_by_is_not_at_rest():
    mesh = fv.Mesh([(x, y) for x in range(4) for y in (0, 1)], [[n, n + 2, n + 3, n + 1] for n in (0, 2, 4)])
    flow = fv.Stokes(mesh, body_force=(1, 0), boundary={"left": fv.Periodic("right")}).solve()
    assert flow.estimate().relative == pytest.approx(1)


def test_it_needs_none_of_the_users_functions():
    flow = problem_of(SHEAR, fv.generate.hexagons(4), order=2).solve()
    assert pickle.loads(pickle.dumps(flow)).estimate().relative == flow.estimate().relative


def test_a_factorization_estimates_its_new_flow():
    mesh = fv.generate.hexagons(4)
    with problem_of(TEST_1, mesh, order=2).factorize() as factors:
        flow = factors.solve(SHEAR.force, fv.Velocity(SHEAR.velocity))
    np.testing.assert_allclose(flow.estimate().cells, problem_of(SHEAR, mesh, order=2).solve().estimate().cells)
