"""A mesh's names, and that the flow does not depend on how the mesh is written down."""

import pickle

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import fastvem as fv
from support import cells_of, horseshoe, moved, patch_error, rotation

MESHES = [fv.generate.hexagons(4), fv.generate.diamonds(2), fv.generate.triangles(3), horseshoe()]
seeds, meshes, orders = st.integers(0, 2**32), st.sampled_from(MESHES), st.integers(1, 4)


def test_with_boundary_takes_edges_out_of_untagged():
    mesh = fv.generate.squares(4)
    named = mesh.with_boundary("lid", lambda x, y: y > 0.99).with_boundary(3, lambda x, y: x + y > 1.8)
    assert {name: len(pairs) for name, pairs in named.boundaries.items()} == {"lid": 4, "3": 2, "untagged": 11}
    assert list(mesh.boundaries) == ["untagged"]


@pytest.mark.parametrize(
    ("name", "where", "message"),
    [
        ("a", lambda x, y: x > 2, "no edge"),
        ("a", lambda x, y: x, "True or False"),
        ("a", lambda x, y: x > 0 and y > 0, "arrays"),
        ("untagged", lambda x, y: x > 0, "another"),
        (None, lambda x, y: x > 0, "cannot be a name"),
    ],
)
def test_with_boundary_refuses(name, where, message):
    with pytest.raises(fv.MeshError, match=message):
        fv.generate.squares(2).with_boundary(name, where)


def test_the_meshs_own_names_come_before_the_sides():
    mesh = fv.generate.squares(2).with_boundary("left", lambda x, y: y == 1)
    flow = fv.Stokes(mesh, order=2, boundary={"left": fv.Velocity((1, 0))}).solve()
    assert mesh.points[flow.velocity[:, 0] == 1].tolist() == [[0.5, 1]]


def test_the_users_arrays_and_the_mesh_never_change_each_other():
    points, cells = np.array([(0.0, 0), (0, 1), (1, 0)]), np.array([[0, 1, 2]])
    mesh = fv.Mesh(points, cells)
    assert cells.tolist() == [[0, 1, 2]]
    points[:], cells[:] = 7, 0
    assert mesh.points.max() == 1
    assert sorted(mesh.connectivity) == [0, 1, 2]
    for array in (mesh.points, mesh.connectivity, mesh.offsets, mesh.areas, mesh.point_ids, mesh.cell_ids):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_pickled_mesh_solves():
    mesh = pickle.loads(pickle.dumps(horseshoe().with_boundary("lid", lambda x, y: y == 1)))
    assert len(mesh.boundaries["lid"]) == 3
    assert patch_error(mesh) < 1e-11


def driven(mesh, order, turn=np.eye(2), scale=1.0, shift=0.0):  # noqa: B008
    """One flow, carried along with the mesh. Its force is a polynomial that every rule integrates exactly."""

    def force(x, y):
        s, t = turn.T @ (np.array((x, y)) - np.reshape(shift, (-1, 1))) / scale
        return turn @ np.array((t - 2 * s, 3 * s + 1)) / scale**2

    conditions = {"left": fv.Velocity(turn @ (1, 0.5)), "right": fv.Pressure(1 / scale)}
    order = max(order, 2 if mesh.n_cells == 2 else 1)
    flow = fv.Stokes(mesh, order=order, body_force=force, boundary=conditions).solve()
    return np.column_stack((flow.velocity @ turn, flow.pressure * scale)), flow.force("bottom") @ turn


@given(meshes, orders, seeds)
def test_renumbering_and_reversing_leave_the_flow(mesh, order, seed):
    rng = np.random.default_rng(seed)
    new = rng.permutation(len(mesh.points))
    cells = [np.roll(new[cell], rng.integers(9))[:: rng.choice((1, -1))] for cell in cells_of(mesh)]
    other = fv.Mesh(mesh.points[np.argsort(new)], [cells[i] for i in rng.permutation(len(cells))])
    (values, force), (expected, expected_force) = driven(other, order), driven(mesh, order)
    np.testing.assert_allclose(values[new], expected, rtol=0, atol=1e-9)
    np.testing.assert_allclose(force, expected_force, rtol=0, atol=1e-9)


@given(meshes, orders, st.floats(-7, 7), st.integers(-9, 6), st.floats(-100, 100))
def test_turning_scaling_and_shifting_leave_the_flow(mesh, order, angle, power, distance):
    scale, shift = 10.0**power, 10.0**power * np.array([distance, -2 * distance])
    ours = driven(moved(mesh, angle, scale, shift), order, rotation(angle), scale, shift)
    for actual, expected in zip(ours, driven(mesh, order), strict=True):
        np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-8)


def area_if_valid(points, cells):
    """By shapely: the area of the cells if they are simple and do not overlap, else None. Repeats count once."""
    cells = [[corner for i, corner in enumerate(cell) if corner != cell[i - 1]] for cell in cells]
    if any(len(cell) < 3 or min(cell) < 0 or max(cell) >= len(points) for cell in cells):
        return None
    polygons = list({shapely.Polygon(points[cell]).normalize() for cell in cells})
    if not shapely.is_valid(polygons).all() or shapely.minimum_clearance(polygons).min() < 1e-12:
        return None
    area = shapely.area(polygons).sum()
    return area if area - shapely.union_all(polygons).area < 1e-12 else None


def damaged(mesh, part):
    """Copies with one point moved or one corner replaced: their points, their cells and `area_if_valid`."""
    rng = np.random.default_rng(0)
    for _ in range(25):
        points, cells = mesh.points.copy(), cells_of(mesh)
        if part == "corner":
            cell = cells[rng.integers(len(cells))]
            cell[rng.integers(len(cell))] = rng.integers(-1, len(points) + 1)
        else:
            points[rng.integers(len(points))] += rng.normal(0, 0.4, 2)
        yield points, cells, area_if_valid(points, cells)


@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.parametrize("part", ["point", "corner"])
def test_damage_that_leaves_a_valid_mesh_is_accepted(recwarn, mesh, part):
    valid = [(fv.Mesh(points, cells), area) for points, cells, area in damaged(mesh, part) if area]
    assert valid
    for result, area in valid:
        assert result.areas.sum() == pytest.approx(area, rel=1e-12)
        assert patch_error(result) < 1e-7


@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.parametrize("part", ["point", "corner"])
def test_other_damage_is_refused(recwarn, mesh, part):
    invalid = [(points, cells) for points, cells, area in damaged(mesh, part) if not area]
    assert invalid
    for points, cells in invalid:
        with pytest.raises(fv.MeshError):
            fv.Mesh(points, cells)
