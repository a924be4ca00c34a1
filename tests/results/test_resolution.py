"""The warning for cells that are too coarse. Each verdict is held against a flux or a drag that is known."""

import warnings
from functools import cache

import numpy as np
import pytest
import shapely

import fastvem as fv
from benchmarks.flows import TEST_1
from benchmarks.paper.meshes import mesh_of
from domains import SQUARE, disc

CHANNEL = shapely.box(0, 0, 4, 1)
DOMAINS = {
    "posts": SQUARE - shapely.union_all([disc(0.5, y / 8, 1 / 8 - 0.0005) for y in (1, 3, 5, 7)]),
    "baffle": CHANNEL - shapely.box(1.999, 0, 2.001, 0.8),
    "speck": SQUARE - disc(0.5, 0.5, 1e-3, 32),
}
ENDS = {"left": fv.Pressure(48), "right": fv.Pressure(0)}
PERIODIC = {"left": fv.Periodic("right")}


@cache
def cells_in(domain, count):
    return fv.generate.voronoi(count, DOMAINS[domain])


def solve(mesh, boundary=ENDS, **options):
    """The flow, and its one warning or ""."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fv.AccuracyWarning)
        flow = fv.Stokes(mesh, boundary=boundary, **options).solve()
    assert len(caught) <= 1
    assert all(each.filename == __file__ for each in caught)
    return flow, "".join(str(each.message) for each in caught)


def grid(xs, ys, keep=lambda x, y: x == x):
    points = np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=-1).reshape(-1, 2)
    at = np.arange(len(points)).reshape(len(xs), -1)
    cells = np.stack((at[:-1, :-1], at[1:, :-1], at[1:, 1:], at[:-1, 1:]), axis=-1).reshape(-1, 4)
    return fv.Mesh(points, cells[keep(*points[cells].mean(axis=1).T)])


def channel(across, length=4):
    return grid(np.linspace(0, length, length * across + 1), np.linspace(0, 1, across + 1))


@pytest.mark.parametrize(("cells", "order"), [(300, 1), (300, 2), (300, 3), (2000, 2)])
def test_narrow_gaps_between_posts(cells, order):
    flow, said = solve(cells_in("posts", cells), order=order)
    assert flow.flux("right") > 5 * 48 * 2.05596e-8
    assert "a gap 0.00" in said
    assert "on 'hole" in said


@pytest.mark.parametrize("cells", [300, 1500])
def test_a_thin_baffle(cells):
    flow, said = solve(cells_in("baffle", cells), order=2)
    assert flow.flux("right") > 1.1 * 0.112792
    assert "a wall 0.002 thick" in said


def test_a_baffle_whose_tip_has_small_cells_is_right_and_silent():
    steps = 0.4 ** np.arange(6)
    xs = np.unique(np.r_[1.999 - 1.999 * steps, 1.999, 2.001, 2.001 + 1.999 * steps])
    ys = np.unique(np.r_[0.8 - 0.8 * steps, 0.8, 0.8 + 0.2 * steps])
    flow, said = solve(grid(xs, ys, lambda x, y: (abs(x - 2) > 1e-3) | (y > 0.8)), order=3)
    assert (flow.flux("right"), said) == (pytest.approx(0.112792, rel=0.02), "")


def test_a_slit():
    mesh, line = channel(5), 60 + np.arange(4)
    mesh = fv.Mesh(mesh.points, mesh.connectivity.reshape(-1, 4), boundaries={"baffle": np.c_[line, line + 1]})
    flow, said = solve(mesh.slit("baffle"), order=2)
    assert flow.flux("right") > 1.1 * 0.1134
    assert "a thin wall at (2, 0.7) on 'baffle'" in said


@pytest.mark.parametrize("order", [3, 4, 5])
def test_a_post_far_smaller_than_its_cells(order):
    # Faxén's drag on a cylinder that is held on the axis of a channel, here at a peak speed of 1.
    drag = 4 * np.pi / (np.log(0.5 / 1e-3) - 0.9157)
    mesh = fv.generate.voronoi(100, CHANNEL - disc(2, 0.5, 1e-3, 32), lloyd=3)
    flow, said = solve(mesh, {"left": fv.Inflow(1), "right": fv.Pressure(0)}, order=order)
    assert flow.force("hole0")[0] > 1.1 * drag
    assert "a small hole at (2, 0.5) on 'hole0': it is about 0.002 wide" in said


@pytest.mark.parametrize(("across", "order", "is_wrong"), [(1, 2, False), (2, 1, True), (8, 1, False)])
def test_a_channel_needs_more_cells_across_only_at_order_one(across, order, is_wrong):
    flow, said = solve(channel(across), order=order)
    error = abs(flow.flux("right") - 1)
    assert (error > 0.1 and "a gap 1 wide" in said) if is_wrong else (error < 0.01 and not said)


def test_a_channel_that_has_no_node_to_move():
    flow, said = solve(channel(1), PERIODIC, body_force=(12, 0))
    assert flow.flux("right") == 0
    assert "far off" in said


def test_a_narrow_opening_in_the_side_of_a_box():
    mesh = fv.generate.squares(10).with_boundary("drain", lambda x, y: (x > 0.99) & (abs(y - 0.5) < 0.1))
    assert "the opening" in solve(mesh, {"left": fv.Pressure(1), "drain": fv.Pressure(0)})[1]


def test_a_body_counts_though_the_channel_dissipates_far_more():
    def blocked(x, y):
        return (abs(x - 50) > 1e-3) | (y > 0.75)

    mesh = grid(np.r_[0, 25, 49:50:0.25, 49.999, 50.001, 50.25:51.1:0.25, 75, 100], np.linspace(0, 1, 5), blocked)
    longer = fv.Mesh(mesh.points + 5000 * (mesh.points > 99) * (1, 0), mesh.connectivity.reshape(-1, 4))
    flow, said = solve(longer, order=2)
    assert flow.flux("right") == pytest.approx(4 / 5100, rel=0.01)
    assert "The force there" in said


def test_chords_that_widen_a_gap():
    """The drum is 0.01 from a wall whose 24 chords lie up to 0.009 from their circle."""
    drum = disc(0, 0, 1, 24)
    mesh = fv.generate.voronoi(1500, disc(0, 0, 1.01, 768) - drum)
    flow, said = solve(mesh, {"exterior": fv.Velocity(lambda x, y: (-y, x))}, order=3)
    assert abs(flow.torque("hole0", about=(0, 0))) < 0.9 * 4 * np.pi / (1 - 1 / 1.01**2)
    assert "chords 0.26 long" in said


@pytest.mark.parametrize(("scale", "viscosity"), [(1e-6, 1e-3), (1e6, 1e21)])
@pytest.mark.parametrize("domain", DOMAINS)
def test_the_verdict_is_the_same_in_any_units_and_direction(domain, scale, viscosity):
    mesh = cells_in(domain, 300)
    turned = (mesh.points @ [[0.8, 0.6], [-0.6, 0.8]] + 100) * scale
    moved = fv.Mesh.from_offsets(turned, mesh.connectivity, mesh.offsets)
    for name, end in (("in", 0), ("out", mesh.points[:, 0].max())):
        moved = moved.with_boundary(name, lambda x, y, end=end: abs((0.8 * x + 0.6 * y) / scale - 140 - end) < 1e-9)
    said = solve(moved, {"in": fv.Pressure(1e5 + 3), "out": fv.Pressure(1e5)}, order=2, viscosity=viscosity)[1]
    assert said.partition("may be")[2] == solve(mesh, order=2)[1].partition("may be")[2] != ""


@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize(("order", "force"), [(1, None), (1, (0, -9810)), (3, lambda x, y: (x * y * 2, x * x))])
def test_fluid_at_rest_is_silent(domain, order, force):
    flow, said = solve(cells_in(domain, 300), None, order=order, viscosity=1e-3, body_force=force)
    assert (np.abs(flow.velocity).max(), said) == (pytest.approx(0, abs=1e-5), "")


def test_a_dead_end_and_an_isolated_pore_are_silent():
    crack, pore = shapely.box(2, 1, 2.002, 2), disc(3, 1.5, 0.2) - disc(3, 1.5, 1e-4)
    flow, said = solve(fv.generate.voronoi(300, CHANNEL | crack | pore, lloyd=3), order=2)
    assert (flow.flux("right"), said) == (pytest.approx(1, rel=0.03), "")


@pytest.mark.parametrize("order", [1, 2, 4])
def test_a_lid_or_a_plug_is_no_feature(order):
    lid, plug = {"top": fv.Velocity((1, 0))}, {"left": fv.Velocity((1, 0)), "right": fv.Pressure(0)}
    assert not solve(fv.generate.hexagons(4), lid, order=order)[1]
    assert not solve(fv.generate.squares(20, box=(0, 1, 0, 4)), lid, order=order)[1]
    assert not solve(channel(8), plug, order=order)[1]


@pytest.mark.parametrize("family", ["hexagons", "voronoi", "random_polygons", "diamonds", "triangles"])
def test_the_papers_coarsest_meshes_are_silent(family):
    assert not solve(mesh_of(family, 1), None, body_force=TEST_1.force)[1]


def test_a_factorization_warns_once():
    with fv.Stokes(cells_in("posts", 300), boundary=ENDS).factorize() as factors:
        with pytest.warns(fv.AccuracyWarning, match="a gap"):
            factors.solve()
        factors.solve()


def test_a_straight_taper_is_no_curve():
    outline = shapely.Polygon([(0, 0), (12, 0), (12, 1), (8, 0.2), (4, 0.2), (0, 1)])
    assert not solve(fv.generate.graded(outline), order=3)[1]
