"""A volume mesh that is one cell thick stands for its base."""

import meshio
import numpy as np
import pytest

import fastvem as fv
from samples.shape import POINTS

WEDGES, HEXAHEDRON = [[0, 1, 4, 6, 7, 10], [6, 10, 11, 0, 4, 5]], [1, 2, 3, 4, 7, 8, 9, 10]
FACES = [[5, 0, 6, 11], [0, 1, 7, 6], [7, 8, 2, 1], [7, 8, 9, 10]]
SETS = {"inlet": [[], [], [0]], "floor": [[], [], [1, 2]], "front": [[], [], [3]], "porous": [[1], [], []]}


def layer(hexahedron=HEXAHEDRON, move=lambda points: points):
    points = np.column_stack((POINTS * 2, np.repeat([-0.05, 0.05], 6)))
    blocks = [("wedge", WEDGES), ("hexahedron", [hexahedron]), ("quad", FACES)]
    return meshio.Mesh(move(points), blocks, cell_sets=SETS)


def assert_is_the_base(mesh):
    assert mesh.areas.tolist() == [0.3125, 0.3125, 0.625]
    ends = {
        name: np.unique(mesh.points[edges].reshape(-1, 2), axis=0).tolist() for name, edges in mesh.boundaries.items()
    }
    assert (ends["inlet"], ends["floor"]) == ([[0, 0], [0, 0.5]], POINTS[:3])
    assert {name: cells.tolist() for name, cells in mesh.regions.items()} == {"front": [2], "porous": [1]}


@pytest.mark.parametrize("hexahedron", [HEXAHEDRON, [1, 7, 8, 2, 4, 10, 9, 3], [7, 1, 4, 10, 8, 2, 3, 9]])
def test_the_base_is_found_on_whichever_face_a_cell_lies(hexahedron):
    assert_is_the_base(fv.Mesh.from_meshio(layer(hexahedron)))


def test_a_layer_across_y_gives_x_and_z():
    with pytest.warns(fv.MeshWarning, match="xz plane"):
        mesh = fv.Mesh.from_meshio(layer(move=lambda points: points @ [[1, 0, 1], [0, 0, 1], [0, 1, 0]] + (0, 3, 0)))
    assert mesh.areas.tolist() == [0.3125, 0.3125, 0.625]
    assert np.unique(mesh.points[mesh.boundaries["floor"]]).tolist() == [0, 1.25, 2.5]


def test_a_layer_in_xdmf(tmp_path):
    mesh = layer()
    meshio.write(tmp_path / "a.xdmf", meshio.Mesh(mesh.points, mesh.cells), data_format="XML")
    assert fv.read_mesh(tmp_path / "a.xdmf").areas.tolist() == [0.3125, 0.3125, 0.625]


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        (lambda x, y, z: (1, 1, 1 + x + y), "not the same as its back|not one layer|no prisms"),
        (lambda x, y, z: (1 + z, 1 + z, 1), "front is not the same as its back"),
    ],
    ids=["wedge", "taper"],
)
def test_a_layer_that_is_not_straight_is_refused(factors, message):
    with pytest.raises(fv.MeshError, match=message):
        fv.Mesh.from_meshio(layer(move=lambda points: points * [factors(*point) for point in points]))


def test_two_layers_are_refused():
    points = np.mgrid[:3, :3, :3].reshape(3, -1).T
    cells = np.array([0, 1, 3, 4, 9, 10, 12, 13])[:, None] + [0, 9, 12, 3, 1, 10, 13, 4]
    with pytest.raises(fv.MeshError, match=r"volume cells \(they are not one layer"):
        fv.Mesh.from_meshio(meshio.Mesh(points, [("hexahedron", cells)]))
