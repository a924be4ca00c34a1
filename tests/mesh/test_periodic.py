"""`make_periodic` gives two sides the same vertices, and changes nothing else."""

import numpy as np
import pytest

import fastvem as fv
from support import cells_of, moved, rotation


@pytest.mark.parametrize("angle", [0, 0.7])
def test_each_side_takes_the_others_vertices(angle):
    plain = fv.generate.voronoi(30, seed=1)
    x, y = plain.points.T
    heights = np.unique(y[(x == 0) | (x == 1)])
    mesh = moved(plain, angle)
    matched = mesh.make_periodic("left", "right")
    for side in ("left", "right"):
        along = (matched.points[np.unique(matched.boundaries[side])] @ rotation(angle))[:, 1]
        np.testing.assert_allclose(np.sort(along), heights, rtol=0, atol=1e-14)
    np.testing.assert_allclose(matched.areas, mesh.areas, rtol=1e-12)
    # All heights but the box's corners were on one side only.
    assert matched.point_ids.tolist() == [*range(len(x)), *[-1] * (len(heights) - 2)]


def test_a_vertex_that_nearly_matches_moves_into_line():
    points = [(0, 0), (1, 0), (1, 0.5 + 1e-8), (1, 1), (0, 1), (0, 0.5)]
    matched = fv.Mesh(points, [range(6)]).make_periodic("left", "right")
    assert cells_of(matched) == [[0, 1, 2, 3, 4, 5]]
    assert matched.points[2].tolist() == [1, 0.5]


@pytest.mark.parametrize(
    ("points", "other", "message"),
    [
        ([(0, 0), (1, 0), (1, 1), (0, 1)], "left", "share edges"),
        ([(0, 0), (1, 0), (1, 1), (0, 1)], "top", "do not face"),
        ([(0, 0), (1, 0), (1, 2), (0, 1)], "right", "lengths are 1 and 2"),
        ([(0, 0), (1, 0), (1, 1), (0, 1)], "Right", "Did you mean 'right'"),
        ([(0, 0), (1, 0.5), (0, 1)], "right", "no boundary edge lies on the right"),
    ],
)
def test_sides_that_are_no_copies_are_refused(points, other, message):
    with pytest.raises(fv.MeshError, match=message):
        fv.Mesh(points, [range(len(points))]).make_periodic("left", other)


def test_a_mirror_image_is_no_copy():
    points = [(0, 0), (1, 0), (1.2, 0.5), (1, 1), (0, 1), (-0.2, 0.5)]
    mesh = fv.Mesh(points, [range(6)], {"a": [(4, 5), (5, 0)], "b": [(1, 2), (2, 3)]})
    with pytest.raises(fv.MeshError, match="nothing lies opposite"):
        mesh.make_periodic("a", "b")
