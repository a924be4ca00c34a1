"""What `Mesh` accepts, repairs and refuses. A repaired mesh must carry the flow of the clean one."""

import numpy as np
import pytest

import fastvem as fv
from support import cells_of, horseshoe, on_coarse_cells, patch_error, rotation, side_by_side

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


def perimeter(mesh):
    pairs = np.unique(np.vstack(list(mesh.boundaries.values())), axis=0)
    return np.hypot(*(mesh.points[pairs[:, 1]] - mesh.points[pairs[:, 0]]).T).sum()


def length(mesh, name):
    return np.hypot(*np.diff(mesh.points[mesh.boundaries[name]], axis=1)[:, 0].T).sum()


def soup(mesh):
    return mesh.points[mesh.connectivity], np.arange(len(mesh.connectivity)), mesh.offsets


def hanging():
    """A 1 × 1 cell beside three cells whose corners it does not list."""
    points = [*SQUARE, (2, 0), (2, 1 / 3), (2, 2 / 3), (2, 1), (1, 1 / 3), (1, 2 / 3)]
    return np.array(points), [[0, 1, 2, 3], [1, 4, 5, 8], [8, 5, 6, 9], [9, 6, 7, 2]]


def plate(n=4):
    """n × n squares, cut along y = 1/2 between x = 1/4 and x = 3/4."""
    mesh = fv.generate.squares(n)
    x, y = mesh.points.T
    cut = np.flatnonzero((y == 0.5) & (np.abs(x - 0.5) < 0.25))
    copies = dict(zip(cut, len(x) + np.arange(len(cut)), strict=True))
    cells = [[copies.get(v, v) if y[cell].mean() > 0.5 else v for v in cell] for cell in cells_of(mesh)]
    return np.vstack((mesh.points, mesh.points[cut])), cells


def test_a_clean_mesh_keeps_its_numbering():
    clean = fv.generate.hexagons(3)
    mesh = fv.Mesh(clean.points, cells_of(clean))
    np.testing.assert_array_equal(mesh.connectivity, clean.connectivity)
    np.testing.assert_array_equal(mesh.point_ids, np.arange(len(clean.points)))
    np.testing.assert_array_equal(mesh.cell_ids, np.arange(clean.n_cells))


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-6, 0), (10, 5e6)])
def test_awkward_cells_are_accepted(scale, shift):
    shoe = horseshoe()
    mesh = fv.Mesh(shoe.points * scale + shift, cells_of(shoe))
    np.testing.assert_allclose(mesh.areas, np.array([0.7, 0.3]) * scale**2, rtol=1e-9)


@pytest.mark.parametrize("step", [(1e-13, 0), (-1e-13, 0), (0, 1e-13), (-1e-13, -1e-13), (1e-13, 2e-13)])
def test_tiny_edges_may_point_anywhere(step):
    points = [*SQUARE, (0.5, 0), np.add((0.5, 0), step), (0.5, 1)]
    mesh = fv.Mesh(points, [[0, 4, 5, 6, 3], [5, 1, 2, 6]])
    assert len(mesh.points) == 7
    assert patch_error(mesh) < 1e-9


@pytest.mark.parametrize("gap", [1e-3, 1e-6])
def test_a_narrow_gap_between_bodies_stays(gap):
    mesh = fv.Mesh(*side_by_side(fv.generate.squares(2), fv.generate.squares(3, box=(1 + gap, 2, 0, 1))))
    assert perimeter(mesh) == pytest.approx(8 - 2 * gap)


def test_an_island_in_a_hole_is_no_overlap():
    frame = fv.generate.squares(3)
    frame = fv.Mesh(frame.points, np.delete(cells_of(frame), 4, axis=0))
    mesh = fv.Mesh(*side_by_side(frame, fv.generate.triangles(1, box=(0.4, 0.6, 0.4, 0.6))))
    assert mesh.areas.sum() == pytest.approx(8 / 9 + 0.04)


def test_cells_whose_outlines_cross_only_at_shared_vertices_overlap():
    """They share the thin lens between (0, 0) and (2, 0), which holds the middle of neither."""
    points = [(0, 0), (2, 0), (1, 0.01), (1, -0.01), (-3, 5), (5, 5), (-3, -5), (5, -5)]
    for turn in range(5):
        with pytest.raises(fv.MeshError, match="overlap"):
            fv.Mesh(points, [np.roll([0, 3, 1, 5, 4], turn), np.roll([1, 2, 0, 6, 7], turn)])


def test_silent_repairs_keep_names_and_origins():
    points = [(9, 9), *SQUARE, (2, 0), (2, 1), (2, 1)]
    cells = [[4, 3, 2, 1], [1, 2, 3, 4, 1], [2, 5, 5, 6, 7, 3], [3, 4, 1, 2]]
    mesh = fv.Mesh(points, cells, {"in": [(1, 4)], 7: [(3, 7), (2, 3), (0, 1)]}, {"a": [3], "b": [1, 2]})
    assert mesh.areas.tolist() == [1, 1]
    assert mesh.cell_ids.tolist() == [0, 2]
    assert mesh.point_ids.tolist() == [1, 2, 3, 4, 5, 6]
    assert {name: cells.tolist() for name, cells in mesh.regions.items()} == {"a": [0], "b": [0, 1]}
    assert mesh.boundaries["in"].tolist() == [[3, 0]]
    assert mesh.boundaries["7"].tolist() == [[5, 2]]
    assert mesh.interfaces["7"].tolist() == [[1, 2]]
    assert patch_error(mesh.slit(7)) < 1e-11


def test_a_constant_z_is_dropped():
    assert fv.Mesh(np.insert(SQUARE, 2, 7, axis=1), [range(4)]).points.tolist() == np.array(SQUARE).tolist()


@pytest.mark.parametrize(("axis", "plane"), [(0, "yz"), (1, "xz")])
def test_other_planes_warn(axis, plane):
    with pytest.warns(fv.MeshWarning, match=plane) as caught:
        mesh = fv.Mesh(np.insert(np.multiply(SQUARE, (2, 3)), axis, 7, axis=1), [range(4)])
    assert mesh.points.max(axis=0).tolist() == [2, 3]
    assert caught[0].filename == __file__


SAVED = {
    "double": lambda points: points,
    "single": lambda points: points.astype(np.float32),
    "six digits": lambda points: np.char.mod("%.6g", points).astype(float),
    "six decimals": lambda points: np.round(points / 100, 6) * 100,
    "map": lambda points: np.round(points * 50 + 5e6, 3),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("angle", [0, 0.4])
def test_hanging_vertices_are_inserted(saved, angle):
    points, cells = hanging()
    with pytest.warns(fv.MeshWarning, match=r"hanging vertices \(2,"):
        mesh = fv.Mesh(SAVED[saved](points @ rotation(angle).T), cells)
    assert cells_of(mesh)[0] == [0, 1, 8, 9, 2, 3]
    assert len(mesh.boundaries["untagged"]) == 8


def test_blocks_with_unlike_vertices_are_joined_and_keep_their_names():
    points, cells = side_by_side(fv.generate.squares(1), fv.generate.triangles(3, box=(1, 2, 0.2, 0.8)))
    with pytest.warns(fv.MeshWarning, match="hanging"):
        mesh = fv.Mesh(points, cells, {"step": [(1, 3)]})
    assert perimeter(mesh) == pytest.approx(6)
    assert length(mesh, "step") == pytest.approx(0.4)


def test_blocks_that_share_only_their_ends_are_joined():
    with pytest.warns(fv.MeshWarning) as caught:
        mesh = fv.Mesh(*side_by_side(fv.generate.squares(4), fv.generate.hexagons(3, 5, box=(1, 2, 0, 1))))
    assert len(caught) == 2
    assert perimeter(mesh) == pytest.approx(6)
    assert patch_error(mesh) < 1e-10


@pytest.mark.parametrize("noise", [0, 1e-15, 1e-10])
def test_a_polygon_soup_is_merged(noise):
    clean = fv.generate.hexagons(5)
    points, connectivity, offsets = soup(clean)
    with pytest.warns(fv.MeshWarning, match="merged"):
        mesh = fv.Mesh.from_offsets(
            points + np.random.default_rng(0).normal(0, noise, points.shape), connectivity, offsets
        )
    assert len(mesh.points) == len(clean.points)
    assert perimeter(mesh) == pytest.approx(4)


def test_a_soup_keeps_its_tiny_edges():
    points = [*SQUARE, (0.5, 0.5), (0.5 + 1e-13, 0.5)]
    clean = fv.Mesh(points, [[0, 1, 5, 4], [1, 2, 5], [2, 3, 4, 5], [3, 0, 4]])
    with pytest.warns(fv.MeshWarning, match="merged"):
        mesh = fv.Mesh.from_offsets(*soup(clean))
    assert len(mesh.points) == 6
    assert len(mesh.boundaries["untagged"]) == 4


@on_coarse_cells
def test_a_slit_is_a_wall():
    with pytest.warns(fv.MeshWarning, match="slit"):
        mesh = fv.Mesh(*plate(8))
    assert perimeter(mesh) == pytest.approx(5)
    flow = fv.Stokes(mesh, order=2, boundary={"bottom": fv.Inflow(1), "top": fv.Pressure(0)}).solve()
    below, above = np.flatnonzero((mesh.points == 0.5).all(axis=1))
    assert not flow.velocity[[below, above]].any()
    assert flow.pressure[below] > flow.pressure[above] + 1


def test_a_slit_survives_the_merging_of_pieces():
    with pytest.warns(fv.MeshWarning):
        parts = side_by_side(fv.Mesh(*plate()), fv.generate.squares(4, box=(1, 2, 0, 1)))
    with pytest.warns(fv.MeshWarning) as caught:
        mesh = fv.Mesh(*parts)
    assert ["slit" in str(warning.message) for warning in caught] == [False, True]
    assert perimeter(mesh) == pytest.approx(7)


def test_no_fluid_passes_through_a_point():
    mesh = fv.Mesh([*SQUARE, (2, 1), (2, 2), (1, 2)], [[0, 1, 2, 3], [2, 4, 5, 6]])
    assert fv.Stokes(mesh, order=2).assemble().nullspace.shape[1] == 2
    assert patch_error(mesh) < 1e-11


def test_a_tagged_pair_that_is_no_edge_warns():
    mesh = fv.generate.squares(2)
    with pytest.warns(fv.MeshWarning, match="'floor'.*no edge"):
        fv.Mesh(mesh.points, cells_of(mesh), {"floor": [(0, 2)]})


def circle(n, turns=1):
    angles = 2 * np.pi * turns * np.arange(n) / n
    return np.column_stack((np.cos(angles), np.sin(angles)))


REFUSED = {
    "no 2D cells": (SQUARE, []),
    "point 2 .* NaN": ([(0, 0), (1, 0), (np.nan, 1)], [[0, 1, 2]]),
    "point 1 .*inf": ([(0, 0), (np.inf, 0), (0, 1)], [[0, 1, 2]]),
    "below 1e.50": (np.multiply(SQUARE, 1e200), [range(4)]),
    "smaller unit": (np.multiply(SQUARE, 1e-60), [range(4)]),
    "not flat": ([(0, 0, 0), (1, 0, 0), (1, 1, 0.1), (0, 1, 0)], [range(4)]),
    "1-based": (SQUARE, [[1, 2, 3, 4]]),
    "cell 1 .*fewer than three": (SQUARE, [[0, 1, 2], [0, 2, 2]]),
    "cell 1 has fewer than three": (SQUARE, [[0, 1, 2], []]),
    "cell 0 .*zero area": ([(0, 0), (1, 0), (2, 0)], [[0, 1, 2]]),
    "zero area": (5e6 + np.outer([0, 0.1, 0.7], [1, 0.3]), [[0, 1, 2]]),
    "cell 0 .*self-intersecting": (SQUARE, [[0, 1, 3, 2]]),
    "self-intersecting: two": (circle(5, turns=2), [range(5)]),
    "touches itself": ([*SQUARE, (0.5, 0)], [[0, 1, 2, 4, 3]]),
    "outline touches": ([*SQUARE, (2, 0)], [[0, 4, 1, 2, 3]]),
    r"three cells or more \(0, 1, 2\)": ([*SQUARE, (0, -1)], [[0, 1, 2], [0, 1, 3], [1, 0, 4]]),
    "cells 0 and 1 are folded": (SQUARE, [[0, 1, 2], [1, 0, 3]]),
    "501 corners": (circle(501), [range(501)]),
    "overlap": side_by_side(fv.generate.squares(2), fv.generate.squares(2, box=(0.7, 2, 0.6, 2))),
    "overlap, but": side_by_side(fv.generate.squares(1), fv.generate.triangles(1, box=(0.4, 0.6, 0.4, 0.6))),
    "overlap, but cells": side_by_side(fv.generate.squares(2), fv.generate.triangles(2, box=(0.5, 1.5, 0.5, 1.5))),
    "they overlap": side_by_side(fv.generate.squares(1), fv.generate.squares(1, box=(0.5, 1.5, 0, 1))),
    "cell . .* overlap": (
        np.vstack(([0, 0], circle(7, 2) * np.arange(1, 8)[:, None])),
        [[0, i, i + 1] for i in range(1, 7)],
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(message):
    with pytest.raises(fv.MeshError, match=message):
        fv.Mesh(*REFUSED[message])


def test_five_hundred_corners_are_allowed():
    assert fv.Mesh(circle(500), [range(500)]).areas[0] == pytest.approx(250 * np.sin(2 * np.pi / 500))


def test_separate_edges_on_one_slanted_line_do_not_cross():
    shoe = horseshoe()
    for angle in np.arange(0.7, 1.1, 0.002):
        assert fv.Mesh(shoe.points @ rotation(angle).T, cells_of(shoe)[:1]).areas[0] == pytest.approx(0.7)
