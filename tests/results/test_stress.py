"""The stress at points and along walls, against exact flows."""

import numpy as np
import pytest
import shapely

import fastvem as fv
from support import cells_of, moved, polynomial_flow, problem_of

ENDS = {"left": fv.Inflow(1), "right": fv.Pressure(0)}


def exact_pull(exact, points, tangents, viscosity=1.0):
    """−t · σ n, where the fluid is to the left of t."""
    (ux, uy, vx, vy), (tx, ty) = exact.gradient(*points.T), np.transpose(tangents)
    return viscosity * ((uy + vx) * (tx**2 - ty**2) + 2 * (vy - ux) * tx * ty)


def test_stress_at():
    exact = polynomial_flow(3, viscosity=0.3)
    flow = problem_of(exact, fv.generate.random_polygons(12), order=3, viscosity=0.3).solve()
    x, y = np.random.default_rng(0).random((2, 4, 5))
    ux, uy, vx, vy = exact.gradient(x, y)
    p = exact.pressure(x, y) - exact.pressure(0.5, 0.5) + flow.pressure_at(0.5, 0.5)
    np.testing.assert_allclose(flow.stress_at(x, y), (0.6 * ux - p, 0.3 * (uy + vx), 0.6 * vy - p), atol=1e-9)
    assert np.isnan(flow.stress_at(2, 0)).tolist() == [True] * 3


@pytest.mark.parametrize("angle", [0, 2.0])
def test_a_channel_in_si_units_pulls_its_walls_downstream(angle):
    mesh = moved(fv.generate.voronoi(30), angle, scale=1e-4)
    ends = {"left": fv.Inflow(1e-3), "right": fv.Pressure(101_325)}
    flow = fv.Stokes(mesh, order=2, viscosity=1e-3, boundary=ends).solve()
    for name, sense in (("bottom", 1), ("top", -1)):
        shear = flow.wall_shear(name)
        assert (sense * np.diff(shear.points @ (np.cos(angle), np.sin(angle))) > 0).all()
        np.testing.assert_allclose(shear.values, sense * 0.04, rtol=1e-6)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_loops_with_corners_on_moving_walls(order):
    grid = fv.generate.squares(3)
    mesh = fv.Mesh(grid.points, np.delete(cells_of(grid), 4, axis=0)).with_boundary("all", lambda x, y: x == x)
    exact = polynomial_flow(order, viscosity=2)
    shear = problem_of(exact, mesh, order=order, viscosity=2).solve().wall_shear("all")
    x, y = (shear.points - 0.5).T
    sense = np.repeat((1, -1), (12 * order, 4 * order))  # counter-clockwise outside, then clockwise round the hole
    angles = np.split(sense * np.arctan2(y, x), [12 * order])
    assert all((np.diff(np.unwrap(loop)) > 0).all() for loop in angles)
    np.testing.assert_allclose(np.maximum(abs(x), abs(y)), np.where(sense > 0, 1 / 2, 1 / 6))
    tangents = sense * np.where(abs(x) > abs(y), (0 * x, np.sign(x)), (-np.sign(y), 0 * y))
    np.testing.assert_allclose(shear.values, exact_pull(exact, shear.points, tangents.T, 2), atol=1e-9)


def test_separate_stretches_follow_one_another():
    mesh = fv.generate.squares(3).with_boundary("walls", lambda x, y: (y == 0) | (y == 1))
    shear = fv.Stokes(mesh, order=2, boundary=ENDS).solve().wall_shear("walls")
    x = (np.arange(3)[:, None] + 0.5 + np.array([-1, 1]) / np.sqrt(12)).ravel() / 3
    np.testing.assert_allclose(shear.points.T, (np.r_[x, x[::-1]], np.repeat((0, 1), 6)), atol=1e-14)
    np.testing.assert_allclose(shear.values, np.repeat((4, -4), 6))


def test_a_film_pulls_on_its_floor_and_not_on_a_sliding_wall():
    boundary = {"left": fv.Periodic("right"), "top": fv.Slip()}
    for order, mesh in ((1, fv.generate.squares(4)), (2, fv.generate.hexagons(4).make_periodic("left", "right"))):
        flow = fv.Stokes(mesh, order=order, body_force=(3, 0), boundary=boundary).solve()
        np.testing.assert_allclose(flow.wall_shear("bottom").values, 3)  # Π0 alone gives 2.625 at order 1.
        np.testing.assert_allclose(flow.wall_shear("top").values, 0, atol=1e-10)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_it_converges_and_beats_the_stress_of_the_cells(order):
    exact, errors = polynomial_flow(6), []
    for n in (8, 16):
        flow = problem_of(exact, fv.generate.hexagons(n), order=order).solve()
        shear = flow.wall_shear("bottom")
        truth = exact_pull(exact, shear.points, (1, 0))
        errors.append(
            [np.std(np.r_[e, -e]) for e in (shear.values - truth, flow.stress_at(*shear.points.T)[1] - truth)]
        )
    (coarse, _), (fine, of_cells) = errors
    assert np.log2(coarse / fine) > order - 0.2
    assert fine < 0.7 * of_cells


def test_a_turning_cylinder_is_held_back():
    # u = (−y, x) / r² has the shear stress 2 ν / r², and the points run clockwise.
    ring = shapely.Point(0, 0).buffer(2, 8) - shapely.Point(0, 0).buffer(1, 16)
    vortex = fv.Velocity(lambda x, y: (-y, x) / (x**2 + y**2))
    shear = fv.Stokes(fv.generate.voronoi(500, ring, lloyd=5), order=3, boundary=vortex).solve().wall_shear("hole0")
    np.testing.assert_allclose(shear.values, 2, rtol=0.01)


def test_both_faces_of_a_slit_and_a_tuple_of_names():
    # A plate along the whole channel makes two of half the width, each with the shear stress 8 / 4.
    grid = fv.generate.squares(4)
    middle = np.flatnonzero(grid.points[:, 1] == 0.5)
    plate = np.column_stack((middle[:-1], middle[1:]))
    mesh = fv.Mesh.from_offsets(grid.points, grid.connectivity, grid.offsets, {"plate": plate}).slit("plate")
    flow = fv.Stokes(mesh, order=2, boundary={"left": fv.Pressure(8), "right": fv.Pressure(0)}).solve()
    shear = flow.wall_shear(("plate", "bottom"))
    np.testing.assert_allclose(shear.values, np.repeat((2, 2, -2), 8))
    assert (np.sign(np.diff(shear.points[:, 0].reshape(3, 8))).T == (1, 1, -1)).all()

    # A shorter one is one loop, and the flow is symmetric about it.
    mesh = fv.Mesh.from_offsets(grid.points, grid.connectivity, grid.offsets, {"plate": plate[1:3]}).slit("plate")
    upper, lower = fv.Stokes(mesh, order=3, boundary=ENDS).solve().wall_shear("plate").values.reshape(2, -1)
    assert upper.min() > 0
    np.testing.assert_allclose(upper, -lower[::-1], rtol=1e-6)
