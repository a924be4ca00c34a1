"""Pieces, loops, tagged edges and the cell that holds a point."""

import numpy as np
import pytest
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

import fastvem as fv
from fastvem.mesh import parts_of
from fastvem_kernels.mesh.components import components, least_connected
from support import cells_of, side_by_side


@pytest.mark.parametrize("n_links", [0, 30, 100, 400])
def test_components_are_scipys(n_links):
    first, second = np.random.default_rng(n_links).integers(200, size=(2, n_links))
    labels = connected_components(coo_matrix((np.ones(n_links), (first, second)), (200, 200)), directed=False)[1]
    least = np.unique(labels, return_index=True)[1][labels]
    np.testing.assert_array_equal(least_connected(first, second, 200), least)
    np.testing.assert_array_equal(components(first, second, 200), np.unique(least, return_inverse=True)[1])


def test_an_island_in_a_hole_has_an_outer_loop_of_its_own():
    grid = fv.generate.squares(3, box=(0, 6, 0, 6))
    frame = fv.Mesh(grid.points, np.delete(cells_of(grid), 4, axis=0))
    topology = parts_of(fv.Mesh(*side_by_side(frame, fv.generate.squares(1, box=(2.5, 3.5, 2.5, 3.5))))).topology
    areas = topology.boundary.loop_areas
    assert sorted(areas[topology.outer_loops]) == pytest.approx([1, 36])
    assert areas[~topology.outer_loops] == pytest.approx([-4])


def test_tagged_edges_inside_are_interfaces():
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    mesh = fv.Mesh(square, [[0, 1, 2], [0, 2, 3]], {"a": [(1, 0), (0, 2), (0, 1)], "b": [(2, 0)]})
    assert list(mesh.boundaries) == ["a", "untagged"]
    assert mesh.boundaries["a"].tolist() == [[0, 1]]
    assert {name: pairs.tolist() for name, pairs in mesh.interfaces.items()} == {"a": [[0, 2]], "b": [[0, 2]]}
    assert parts_of(mesh).tidied == []


def test_points_are_found_in_their_squares():
    points = np.random.default_rng(0).uniform(-0.2, 1.2, (300, 2))
    column, row = np.floor(5 * points).T
    expected = np.where(((points > 0) & (points < 1)).all(axis=1), 5 * row + column, -1)
    np.testing.assert_array_equal(parts_of(fv.generate.squares(5)).locator.cells_at(points), expected)
