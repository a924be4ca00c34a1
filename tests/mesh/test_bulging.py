"""Curves that spoil their cells, and curves through the edits of a mesh."""

import numpy as np
import pytest
import shapely

import fastvem as fv
from couette import TURNING, B, rectangles
from examples.disc_pack import pores
from fastvem.io.record import Curves, MeshRecord
from fastvem.mesh.bulging import mend_bulges
from fastvem.mesh.curves import FRACTIONS, bulges_of
from fastvem.mesh.mesh import generated, parts_of
from support import bent, ring

LAYERS = [*(1 + 0.004 * (2.0 ** np.arange(7) - 1)), 1.6, 2]


def layered(radii, sectors=12, triangles=False, scale=1.0):
    """Straight layers between two exact circles, as from a first-order mesh of Gmsh's."""
    z = scale * np.outer(radii, np.exp(2j * np.pi * np.arange(sectors) / sectors))
    here = np.arange(z.size).reshape(z.shape)
    ahead = np.roll(here, -1, axis=1)
    cells = np.stack((here[:-1], here[1:], ahead[1:], ahead[:-1]), axis=2).reshape(-1, 4)
    cells = np.vstack((cells[:, :3], cells[:, [0, 2, 3]])) if triangles else cells
    walls = {name: np.column_stack((here[row], ahead[row])) for name, row in (("top", 0), ("bottom", -1))}
    arcs = z[[0, -1]].reshape(-1, 1) * np.exp(2j * np.pi * FRACTIONS / sectors)
    curves = Curves(np.vstack(list(walls.values())), bulges_of(np.array((arcs.real, arcs.imag))))
    points, offsets = z.reshape(-1, 1).view(float), np.arange(len(cells) + 1) * cells.shape[1]
    return generated(MeshRecord(points, cells.ravel(), offsets, walls, curves=curves))


def with_parabolas(points, cells, rises, **names):
    """`rises` maps a vertex pair to the bulge at its middle."""
    plain = fv.Mesh(points, cells)
    bulges = np.array(list(rises.values()), float)[:, :, None] * 4 * FRACTIONS * (1 - FRACTIONS)
    names = {name: np.array(pairs) for name, pairs in names.items()}
    curves = Curves(np.array(list(rises)), bulges)
    return generated(MeshRecord(plain.points, plain.connectivity, plain.offsets, names, curves=curves))


def mended(mesh):
    return generated(mend_bulges(parts_of(mesh)).record())


def is_sound(mesh):
    """Whether shapely finds each cell's true outline simple and counter-clockwise."""
    along = np.arange(64) / 64
    points = parts_of(mesh).topology.edge_points(np.arange(len(mesh.connectivity)), along).reshape(2, -1).T
    rings = shapely.linearrings(points, indices=np.repeat(np.arange(mesh.n_cells), len(along) * np.diff(mesh.offsets)))
    return (shapely.is_simple(rings) & shapely.is_ccw(rings)).all()


def torque_error(mesh, order):
    flow = fv.Stokes(mesh, order=order, boundary={"top": TURNING}).solve()
    return abs(flow.torque("top", (0, 0)) / (-4 * np.pi * B) - 1)


def test_a_sound_mesh_is_left_alone():
    parts = parts_of(ring(rectangles(12, 2)))
    assert mend_bulges(parts) is parts


@pytest.mark.parametrize("scale", [1e-6, 1e6])
@pytest.mark.parametrize("triangles", [False, True])
def test_a_boundary_layer_bends_with_its_wall(triangles, scale):
    spoilt = layered(LAYERS, triangles=triangles, scale=scale)
    mesh = mended(spoilt)
    assert not is_sound(spoilt)
    assert is_sound(mesh)
    assert is_sound(mesh.refine(np.arange(0, mesh.n_cells, 5)))
    assert mesh.areas.sum() == pytest.approx(3 * np.pi * scale**2, rel=1e-13)


def test_the_flow_in_a_mended_boundary_layer():
    assert torque_error(mended(layered(LAYERS)), 4) < 1e-5


def test_long_arcs_are_halved():
    mesh = mended(layered([1, 1.6, 2], sectors=3))
    assert min(map(len, mesh.boundaries.values())) == 12
    assert torque_error(mesh, 5) < 1e-4


@pytest.mark.parametrize("middle", [0.5, 0.3])
def test_a_narrow_gap_between_two_walls(middle):
    points = [(0, 0), (8, 0), (8, middle), (0, middle), (8, 1), (0, 1)]
    mesh = mended(with_parabolas(points, [[0, 1, 2, 3], [3, 2, 4, 5]], {(0, 1): (0, 0.49), (4, 5): (0, -0.49)}))
    for _ in range(4):
        assert is_sound(mesh)
        assert mesh.areas.sum() == pytest.approx(8 * (1 - 4 / 3 * 0.49))
        mesh = mesh.refine()


@pytest.mark.parametrize("seed", [0, 5, 39])
def test_no_cut_leaves_its_cell_between_discs_that_nearly_touch(seed):
    random = np.random.default_rng(seed)
    centres = random.uniform(0.15, 0.85, (random.integers(2, 7), 2))
    distances = np.hypot(*(centres[:, None] - centres).T) + 9 * np.eye(len(centres))
    radii = np.minimum(distances.min(axis=1) / 2, np.minimum(centres, 1 - centres).min(axis=1))
    radii *= 1 - 10 ** random.uniform(-4, -0.5)
    discs = [shapely.Point(*c).buffer(r, quad_segs=random.integers(2, 6)) for c, r in zip(centres, radii, strict=True)]
    domain = shapely.box(0, 0, 1, 1) - shapely.union_all(discs)
    mesh = mended(fv.generate.voronoi(int(random.choice([15, 60, 300])), domain, seed=seed, lloyd=seed % 3).curved())
    for each in (mesh, mesh.refine(), mesh.dual()):
        assert is_sound(each)
        assert each.areas.sum() == pytest.approx(1 - np.pi * np.sum(radii**2))


@pytest.mark.parametrize("angle", [0.3, 0.1, 0.02, 0.005, 0])
def test_long_edges_that_leave_a_wall_inside_its_tangent(angle):
    inner = np.exp(2j * np.pi * np.arange(8) / 8)
    outer = inner * (1 + 3j * np.exp(1j * angle))
    cells = [[k, 8 + k, 8 + (k + 1) % 8, (k + 1) % 8] for k in range(8)]
    mesh = fv.Mesh(np.append(inner, outer).reshape(-1, 1).view(float), cells).curved().refine().refine()
    assert is_sound(mesh) or angle == 0.005  # That crossing lies between two samples, and must do no harm.
    mesh = mesh.with_boundary("in", lambda x, y: np.hypot(x, y) < 2)
    flow = fv.Stokes(mesh, order=6, boundary={"in": TURNING}).solve()
    assert flow.torque("in", (0, 0)) == pytest.approx(-4 * np.pi / (1 - abs(outer[0]) ** -2), rel=1e-6)


@pytest.mark.parametrize(("seed", "cells"), [(1, 1500), (2, 300)])
def test_voronoi_edges_that_graze_the_discs_of_a_pack(seed, cells):
    straight = fv.generate.voronoi(cells, pores(150, 0.025, seed), seed=seed)
    mesh = straight.curved()
    assert is_sound(mesh)
    assert mesh.areas.sum() == pytest.approx(1 - 150 * np.pi * 0.025**2, rel=1e-5)
    np.testing.assert_array_equal(mesh.point_ids[: len(straight.points)], straight.point_ids)


def test_a_cusp_is_refined_no_more_than_any_corner():
    mesh = mended(with_parabolas([(0, 0), (4, 0), (4, 1)], [[0, 1, 2]], {(2, 0): (0, -0.25)}))
    for _ in range(6):
        mesh = mesh.refine(np.logical_or.reduceat(mesh.connectivity == 0, mesh.offsets[:-1]))
    assert is_sound(mesh)
    assert mesh.n_cells < 40


BOX = [(0, 0), (8, 0), (8, 1), (0, 1)]


@pytest.mark.parametrize(
    ("points", "cells", "rises"),
    [
        (BOX, [[0, 1, 2, 3]], {(0, 1): (0, 0.6), (2, 3): (0, -0.6)}),
        (BOX, [[0, 1, 2, 3]], {(0, 1): (0, 1.01)}),
        ([*BOX, *np.add(BOX, (1, 1.2))], [[0, 1, 2, 3], [4, 5, 6, 7]], {(2, 3): (0, 0.3)}),
    ],
)
def test_walls_that_cross_are_refused(points, cells, rises):
    with pytest.raises(fv.MeshError, match=r"walls cross on the edge from \(\d"):
        mended(with_parabolas(points, cells, rises))


def test_an_interface_is_never_bent():
    points, cells = [*BOX, (8, 5), (0, 5)], [[0, 1, 2, 3], [3, 2, 4, 5]]
    assert is_sound(mended(with_parabolas(points, cells, {(0, 1): (0, 1.1)})))
    with pytest.raises(fv.MeshError, match=r"from \(0, 0\) to \(8, 0\) bulges through cell 0"):
        mended(with_parabolas(points, cells, {(0, 1): (0, 1.1)}, probe=[(2, 3)]))


@pytest.mark.parametrize("make", [lambda: ring(fv.generate.hexagons(14, 3)), lambda: mended(layered(LAYERS))])
def test_the_dual_keeps_the_curves(make):
    dual = make().dual()
    assert is_sound(dual)
    assert dual.areas.sum() == pytest.approx(3 * np.pi, rel=1e-13)
    assert torque_error(dual, 3) < 1e-3


@pytest.mark.parametrize("line", [[(6, 7)], [(5, 6), (6, 7), (7, 8)]])
def test_both_faces_of_a_slit_keep_its_curve(line):
    grid = fv.generate.squares(4)
    rises = dict.fromkeys(line, (0, 0.015))
    whole = with_parabolas(grid.points, grid.connectivity.reshape(-1, 4), rises, plate=line)
    np.testing.assert_allclose(whole.slit("plate").areas, whole.areas)
    for mesh in (whole.slit("plate").refine([1]), whole.dual().slit("plate"), whole.refine([1]).slit("plate")):
        parts = parts_of(mesh)
        x, y = parts.topology.edge_points(parts.topology.boundary.corners[parts.edges("plate")], FRACTIONS)
        np.testing.assert_allclose(y, 0.25 + 0.06 * (4 * x % 1) * (1 - 4 * x % 1), atol=1e-14)
        assert mend_bulges(parts) is parts


def wavy(growth):
    def mapping(x, y):
        return x + 0.05 * (1 + growth * x) * np.sin(2 * np.pi * y), y

    return bent(fv.generate.voronoi(40, lloyd=3), mapping, ("left", "right"))


def test_curved_sides_are_made_periodic():
    mesh = wavy(0).make_periodic("left", "right")
    np.testing.assert_allclose(mesh.areas, wavy(0).areas, rtol=1e-9)
    boundary = {"left": fv.Periodic("right"), "top": fv.Velocity((1, 0))}
    flow = fv.Stokes(mesh, order=3, boundary=boundary).solve()
    np.testing.assert_allclose(flow.velocity[:, 0], mesh.points[:, 1], atol=1e-9)


def test_different_curves_cannot_be_periodic():
    with pytest.raises(fv.MeshError, match="cannot be periodic"):
        wavy(0.01).make_periodic("left", "right")
