"""No wall leaks, and every inlet delivers."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import fastvem as fv
from support import cells_of, moved, on_coarse_cells, side_by_side

OPEN, PLUG = fv.Pressure(0), fv.Velocity((1, 0))
orders = pytest.mark.parametrize("order", [1, 2, 3])


@pytest.fixture(scope="module")
def channel():
    return fv.generate.voronoi(200, box=(0, 20, 0, 1), lloyd=10)


def random_outline(rng):
    """A mesh of a star with corners of any angle. Its sides are named 0, 1, ..., and have three edges or more."""
    count, scale = rng.integers(4, 9), 10.0 ** rng.integers(-6, 4)
    angles = (np.arange(count) + rng.uniform(0, 0.9, count)) * 2 * np.pi / count
    corners = scale * rng.uniform(0.2, 1, (count, 1)) * np.column_stack((np.cos(angles), np.sin(angles)))
    steps = np.roll(corners, -1, axis=0) - corners
    fractions = np.column_stack((np.zeros(count), rng.uniform(0.1, 0.45, count), rng.uniform(0.55, 0.9, count)))
    ring = (corners[:, None] + fractions[:, :, None] * steps[:, None]).reshape(-1, 2)
    fan = [[len(ring), *(np.arange(3 * side, 3 * side + 4) % len(ring))] for side in range(count)]
    mesh = fv.Mesh(np.vstack((ring, (0, 0))), fan)
    if rng.random() < 0.5:
        mesh = mesh.dual()
    for side, (start, step) in enumerate(zip(corners, steps, strict=True)):
        line = shapely.LineString([start, start + step])
        mesh = mesh.with_boundary(side, lambda x, y, line=line: line.distance(shapely.points(x, y)) < 1e-9 * scale)
    return mesh, corners, steps


def random_condition(rng, start, step):
    """A condition on this side, the flux that it lets out, and whether it is a wall."""
    length, speed, normal = np.hypot(*step), rng.normal(), np.array((step[1], -step[0]))
    plug = rng.normal(size=2)

    def along(x, y):
        return ((x - start[0]) * step[0] + (y - start[1]) * step[1]) / length**2

    return [
        (fv.NoSlip(), 0, True),
        (fv.Slip(), 0, True),
        (fv.Slip(length * rng.random()), 0, True),
        (fv.Velocity((0, 0)), 0, True),
        (fv.Velocity(speed * step / length), 0, True),
        (fv.Velocity(lambda x, y: np.outer(step / length, np.cos(3 * along(x, y)))), 0, True),
        (fv.Velocity(plug), plug @ normal, False),
        (fv.Inflow(speed), -2 / 3 * speed * length, False),
        (fv.Inflow(flux=speed * length), -speed * length, False),
    ][rng.integers(9)]


@settings(max_examples=60)
@given(seed=st.integers(0, 10**6), order=st.sampled_from([1, 1, 2, 3, 5]))
@on_coarse_cells
def test_any_mixture_of_conditions_on_any_outline(seed, order):
    rng = np.random.default_rng(seed)
    mesh, corners, steps = random_outline(rng)
    sides = [random_condition(rng, *side) for side in zip(corners, steps, strict=True)]
    outlet, wall = rng.permutation(len(sides))[:2]
    sides[wall] = fv.NoSlip(), 0, True
    sides[outlet] = None
    boundary = {name: side[0] if side else [OPEN, fv.Traction((0, 0))][seed % 2] for name, side in enumerate(sides)}
    flow, size = fv.Stokes(mesh, order=order, boundary=boundary).solve(), np.abs(corners).max()
    for name, side in enumerate(sides):
        assert flow.flux(name) == pytest.approx(side[1] if side else -sum(s[1] for s in sides if s), abs=1e-10 * size)
        if side and side[2]:
            across = flow.velocity[mesh.boundaries[str(name)]] @ (steps[name][::-1] * (1, -1))
            np.testing.assert_allclose(across, 0, atol=1e-10 * size)


@orders
def test_sliding_walls_drive_a_return_flow_between_slip_ends(order):
    mesh = fv.generate.voronoi(200, box=(0, 20, 0, 1), lloyd=5)
    flow = fv.Stokes(mesh, order=order, boundary={("top", "bottom"): PLUG, ("left", "right"): fv.Slip()}).solve()
    np.testing.assert_allclose([flow.flux("left"), flow.flux("right")], 0, atol=1e-14)
    # Three cells across cannot hold the parabola 1 − 6 y (1 − y) at order 1.
    assert flow.velocity_at(10, 0.5)[0] == pytest.approx(-0.5, abs=0.2 if order == 1 else 1e-4)


@orders
@pytest.mark.parametrize(
    "boundary",
    [
        {"top": PLUG, ("left", "right", "bottom"): fv.Velocity((0, 0))},
        fv.Velocity(lambda x, y: (y == 1, 0)),
        fv.Velocity(lambda x, y: (np.isclose(y, 1), 0)),
    ],
)
def test_a_cavity_is_the_same_however_its_walls_are_stated(order, boundary):
    mesh = fv.generate.hexagons(6)
    flow, walled = (fv.Stokes(mesh, order=order, boundary=b).solve() for b in (boundary, {"top": PLUG}))
    np.testing.assert_allclose(flow.velocity, walled.velocity, atol=1e-12)


@orders
@pytest.mark.parametrize("inlet", [PLUG, fv.Inflow(flux=1), fv.Inflow(1.5)])
@pytest.mark.parametrize("outlet", [OPEN, fv.Inflow(flux=-1), fv.Velocity(lambda x, y: (6 * y * (1 - y), 0))])
def test_a_channel_carries_what_its_inlet_gives(channel, order, inlet, outlet):
    flow = fv.Stokes(channel, order=order, boundary={"left": inlet, "right": outlet}).solve()
    np.testing.assert_allclose([flow.flux("left"), flow.flux("right")], (-1, 1), rtol=1e-10)
    if order > 1:
        assert flow.velocity_at(10, 0.5)[0] == pytest.approx(1.5, rel=1e-4)


@orders
def test_a_nozzle_in_a_straight_wall(order):
    mesh = fv.generate.squares(8).with_boundary("nozzle", lambda x, y: (x == 0) & (np.abs(y - 0.5) < 0.25))
    profile = fv.Velocity(lambda x, y: (np.exp(y), 1))
    flow = fv.Stokes(mesh, order=order, boundary={"nozzle": profile, "right": OPEN}).solve()
    np.testing.assert_allclose([flow.flux("nozzle"), flow.flux("left")], np.exp(0.25) - np.exp(0.75), rtol=1e-10)


@orders
@pytest.mark.parametrize("half_width", [0.25, 0.2, 0.1301])
def test_a_nozzle_that_a_function_cuts_out(order, half_width):
    nozzle = fv.Velocity(lambda x, y: (np.abs(y - 0.5) < half_width, 0))
    flow = fv.Stokes(fv.generate.squares(8), order=order, boundary={"left": nozzle, "right": OPEN}).solve()
    assert flow.flux("right") == pytest.approx(2 * half_width, rel=1e-10)


def test_a_smooth_field_whose_corners_agree_is_only_interpolated():
    mesh, parabola = fv.generate.squares(2), fv.Velocity(lambda x, y: (4 * y * (1 - y), 0))
    flow = fv.Stokes(mesh, boundary={"left": parabola, "right": OPEN}).solve()
    assert flow.velocity[mesh.points[:, 0] == 0, 0].tolist() == [0, 1, 0]


@orders
def test_nothing_passes_a_slip_wall_on_rounded_coordinates(order):
    exact = moved(fv.generate.hexagons(5), 0.7)
    mesh = fv.Mesh(exact.points.round(6), cells_of(exact), exact.boundaries)
    flow = fv.Stokes(mesh, order=order, boundary={"left": fv.Pressure(3), "right": OPEN, "top": fv.Slip()}).solve()
    assert flow.flux("top") == pytest.approx(0, abs=1e-14)
    assert flow.flux("right") == pytest.approx(1, rel=0.03 if order == 1 else 1e-5)


def test_an_inlet_whose_nodes_all_belong_to_neighbours_warns():
    mesh = fv.generate.squares(3, box=(0, 3, 0, 3)).with_boundary("gap", lambda x, y: (x == 0) & (y > 2))
    with pytest.warns(RuntimeWarning, match="'gap' does not carry its flux"):
        fv.Stokes(mesh, boundary={"gap": PLUG, "top": fv.Slip(), "right": OPEN}).solve()


def test_a_blocked_channel_says_that_the_inlet_is_cut_off():
    mesh = fv.Mesh(*side_by_side(fv.generate.squares(2), fv.generate.squares(2, box=(1.1, 2, 0, 1))))
    with pytest.raises(fv.ProblemError, match=r"inlet .*\(0, .* is cut off from every open end"):
        fv.Stokes(mesh, boundary={"left": fv.Inflow(1), "right": OPEN}).solve()


def test_separate_inlets_in_a_tuple_each_take_the_peak():
    mesh = fv.generate.squares(3)
    flow = fv.Stokes(mesh, boundary={("left", "top"): fv.Inflow(1.5), "right": OPEN}).solve()
    np.testing.assert_allclose([flow.flux("left"), flow.flux("top"), flow.flux("right")], (-1, -1, 2))
    with pytest.raises(fv.ProblemError, match="of each or of all"):
        fv.Stokes(mesh, boundary={("left", "top"): fv.Inflow(flux=1), "right": OPEN})


@pytest.mark.parametrize("condition", [fv.Slip(), fv.Slip(0.1), fv.Inflow(1)])
@on_coarse_cells
def test_the_names_in_a_tuple_may_meet_at_a_slight_corner(condition):
    grid = fv.generate.squares(4)
    x, y = grid.points.T
    floor = {"flat": [(0, 1), (1, 2)], "ramp": [(2, 3), (3, 4)]}
    mesh = fv.Mesh(np.column_stack((x, y + 0.1 * np.maximum(x - 0.5, 0))), cells_of(grid), floor)
    ends = {"left": fv.Pressure(1), "right": OPEN}
    together, apart = (
        fv.Stokes(mesh, boundary=ends | walls).solve()
        for walls in ({("flat", "ramp"): condition}, dict.fromkeys(floor, condition))
    )
    np.testing.assert_allclose(together.velocity, apart.velocity, atol=1e-14)


@on_coarse_cells
def test_an_outlet_of_one_edge_in_line_with_a_slip_wall_has_no_node_at_order_one():
    grid = fv.generate.squares(2)
    mesh = fv.Mesh(grid.points, cells_of(grid), {"wall": [(6, 7)], "vent": [(7, 8)]})
    boundary = {"left": fv.Inflow(flux=1), "wall": fv.Slip(), "vent": OPEN}
    with pytest.raises(fv.ProblemError, match="no fluid can pass"):
        fv.Stokes(mesh, boundary=boundary).solve()
    with pytest.warns(RuntimeWarning, match="has no effect"):
        fv.Stokes(mesh, boundary=boundary | {"bottom": OPEN}).solve()
    assert fv.Stokes(mesh, order=2, boundary=boundary).solve().flux("vent") == pytest.approx(1)
