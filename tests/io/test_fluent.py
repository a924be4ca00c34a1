"""Fluent's meshes, whose cells are rebuilt from faces."""

import meshio
import numpy as np
import pytest

import fastvem as fv
from fastvem import io
from mesh_samples import SAMPLES, assert_refused, changed, read_data
from samples.fluent import binary_section, section
from samples.shape import CELLS, POINTS, POINTS_3D, cells_in, listed


def edges_of(cells):
    """Each edge, and the cells to its left and right. All count from 1."""
    sides = {}
    for number, cell in enumerate(cells, 1):
        for a, b in zip(cell, np.roll(cell, -1).tolist(), strict=True):
            sides.setdefault((min(a, b) + 1, max(a, b) + 1), [0, 0])[int(a > b)] = number
    return sides


def written(points, n_cells, zones, binary=False):
    """`zones` has (type, name): faces, each a list of its nodes and its two cells. Their ids count from 17."""
    parts = [(10, f"1 1 {len(points):x} 1 {len(points[0])}", points)]
    names, first = f"(12 (2 1 {n_cells:x} 1 0))\n(45 (2 fluid water)())\n", 1
    for zone, ((kind, name), faces) in enumerate(zones.items(), 17):
        parts.append((13, f"{zone:x} {first:x} {first + len(faces) - 1:x} 3 0", [[len(f) - 2, *f] for f in faces]))
        names += f"(45 ({zone} {kind} {name})())\n"
        first += len(faces)
    if binary:
        return names.encode() + b"".join(binary_section(3000 + i, *p, "<f8" if i == 10 else "<i4") for i, *p in parts)
    return names + "".join(section(*part) for part in parts)


def zoned(points, cells, choose=lambda ends: None):
    zones = {}
    for edge, sides in edges_of(cells).items():
        default = ("interior", "inside") if all(sides) else ("wall", "walls")
        zones.setdefault(choose(np.array(points)[np.subtract(edge, 1)]) or default, []).append([*edge, *sides])
    return zones


def grid(nx, ny):
    points = [[x, y] for y in range(ny + 1) for x in range(nx + 1)]
    return points, [[i, i + 1, i + nx + 2, i + nx + 1] for y in range(ny) for i in y * (nx + 1) + np.arange(nx)]


def mesh_of(folder, data):
    (folder / "a.msh").write_bytes(data if isinstance(data, bytes) else data.encode())
    return fv.read_mesh(folder / "a.msh")


def sizes(groups):
    return {name: len(members) for name, members in groups.items()}


def test_a_channel_of_two_squares_has_its_names_and_no_interface(tmp_path):
    points, cells = grid(2, 1)
    ends = {(0, 0): ("velocity-inlet", "inlet"), (2, 2): ("pressure-outlet", "outlet(1)")}
    mesh = mesh_of(tmp_path, written(points, 2, zoned(points, cells, lambda edge: ends.get(tuple(edge[:, 0])))))
    assert mesh.areas.tolist() == [1, 1]
    assert sizes(mesh.boundaries) == {"inlet": 1, "outlet(1)": 1, "walls": 4}
    assert not mesh.interfaces


@pytest.mark.parametrize("binary", [False, True])
def test_polygons_are_rebuilt_whatever_the_order_and_direction_of_their_faces(tmp_path, binary):
    rng, (points, _) = np.random.default_rng(0), grid(3, 12)
    # A cell that is not convex, and a square in its notch.
    cells = [
        (8 * row + np.array(cell)).tolist()
        for row in range(6)
        for cell in ([0, 1, 5, 6, 2, 3, 7, 11, 10, 9, 8, 4], [1, 2, 6, 5])
    ]
    zones = {
        key: [[*rng.permutation(face[:2]), *rng.permutation(face[2:])] for face in rng.permutation(faces)]
        for key, faces in zoned(points, cells).items()
    }
    assert cells_in(read_data(tmp_path, "a.cas", written(points, 12, zones, binary))) == cells


def test_a_named_interior_line_is_an_interface_and_a_second_net_is_not(tmp_path):
    def choose(edge):
        if (edge[:, 0] == 1).all():
            return "interior", "interior-gate"
        return ("interior", "block") if edge[:, 0].min() >= 8 and (edge.mean(axis=0) % [13, 5]).all() else None

    points, cells = grid(13, 5)
    mesh = mesh_of(tmp_path, written(points, 65, zoned(points, cells, choose)))
    assert sizes(mesh.interfaces) == {"interior-gate": 5}


@pytest.mark.parametrize("shadow", [False, True])
def test_a_wall_inside_is_announced_and_can_be_slit(tmp_path, shadow):
    points, cells = grid(2, 3)
    zones = zoned(points, cells, lambda edge: ("wall", "fin") if edge.tolist() == [[1, 1], [1, 2]] else None)
    if shadow:
        ((a, b, left, right),) = zones["wall", "fin"]
        zones |= {("wall", "fin"): [[a, b, left, 0]], ("wall", "fin-shadow"): [[b, a, right, 0]]}
    with pytest.warns(fv.MeshWarning, match="walls lie inside the mesh: 'fin'.*slit"):
        mesh = mesh_of(tmp_path, written(points, 6, zones))
    assert sizes(mesh.interfaces) == {"fin": 1} | ({"fin-shadow": 1} if shadow else {})


def test_a_periodic_zone_and_its_shadow_are_two_boundaries(tmp_path):
    points, cells = grid(2, 1)
    ends = {(0, 0): ("periodic", "in"), (2, 2): ("shadow", "out")}
    text = written(points, 2, zoned(points, cells, lambda edge: ends.get(tuple(edge[:, 0]))))
    assert sizes(mesh_of(tmp_path, text + "(18 (1 1 13 14)(\n6 7\n))").boundaries) == {"in": 1, "out": 1, "walls": 4}


def test_a_refined_mesh_gives_its_leaves_with_hanging_nodes_as_corners(tmp_path):
    points = [[0, 0], [2, 0], [4, 0], [4, 1], [4, 2], [2, 2], [0, 2], [2, 1]]
    cells = [[0, 1, 7, 5, 6], [1, 2, 3, 7], [3, 4, 5, 7]]
    text = written(points, 4, zoned(points, cells)) + section(13, "30 b c 2 2", [[2, 6, 1, 4], [3, 5, 4, 0]])
    trees = "(58 (4 4 2 2)(\n2 2 3\n))\n(59 (b c 30 11)(\n2 2 3\n2 7 9\n))"
    assert cells_in(read_data(tmp_path, "a.cas", text + trees)) == cells


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.filterwarnings("ignore:.*the mesh lies in the")
def test_one_layer_of_cells_gives_its_base(tmp_path, axis):
    zones = {}
    for key, faces in zoned(POINTS, CELLS).items():
        zones[key] = [[a, b, b + 6, a + 6, *sides] for a, b, *sides in faces]
    zones["wall", "caps"] = [
        [*np.add(cell, first)[:: (-1) ** n], n, 0] for n, cell in enumerate(CELLS, 1) for first in (1, 7)
    ]
    points = np.insert(np.tile(POINTS, (2, 1)) @ [[1, 1], [0, 1]], axis, np.repeat([0, 0.1], 6), axis=1).tolist()
    # The last parentheses are as foamMeshToFluent writes them.
    text = written(points, 3, zones).replace("(12 (2 1 3 1 0))", "(12 (2 1 3 1 0)(\n 6 6 4)())")
    mesh = mesh_of(tmp_path, text)
    assert mesh.areas.tolist() == [0.3125, 0.3125, 0.625]
    assert (sizes(mesh.boundaries), sizes(mesh.interfaces)) == ({"walls": 6}, {})
    points[7][axis] = 0.3
    with pytest.raises(fv.MeshError, match="volume cells"):
        mesh_of(tmp_path, written(points, 3, zones))


def test_a_flat_surface_mesh_has_its_faces_for_cells(tmp_path):
    faces = section(13, "3 1 3 3 0", [[len(cell), *np.add(cell, 1), 0, 0] for cell in CELLS])
    assert cells_in(read_data(tmp_path, "a.msh", section(10, "1 1 6 1 3", POINTS_3D.tolist()) + faces)) == CELLS


@pytest.mark.parametrize(("binary", "dtype"), [(False, int), (True, np.int32), (True, np.int64)])
@pytest.mark.parametrize("points", [POINTS, POINTS_3D])
def test_cells_may_list_their_nodes_as_meshio_writes_them(tmp_path, binary, dtype, points):
    blocks = [("triangle", np.array(CELLS[:2], dtype)), ("quad", np.array(CELLS[2:], dtype))]
    meshio.write(path := tmp_path / "a.msh", meshio.Mesh(points, blocks), "ansys", binary=binary)
    record = io.read(path)
    assert (record.points[:, :2].tolist(), cells_in(record), record.warnings) == (POINTS, CELLS, [])


def test_names_may_be_numbered_in_hexadecimal_if_nothing_else_fits(tmp_path):
    data = changed("fluent.msh", ("(16 fluid", "(10 fluid"), ("(26 vel", "(1a vel"))
    SAMPLES["fluent.msh"].check(read_data(tmp_path, "a.msh", data))


def test_zones_of_cells_are_regions_and_a_solid_is_announced(tmp_path):
    zones = "(12 (20 3 3 1 3))\n(45 (32 solid steel)())\n(12 (10 1 2 1 1))"
    record = read_data(tmp_path, "a.msh", changed("fluent.msh", ("(12 (10 1 3 1 0)(\n1 1 3\n))", zones)))
    assert listed(record.regions) == {"fluid": [0, 1], "steel": [2]}
    assert "solid: 'steel'" in record.warnings[0]


@pytest.mark.parametrize(("zone", "message"), [("11 axis centre", "axisymmetric"), ("77 wall lost", "out: 'lost'")])
def test_what_a_mesh_cannot_hold_is_announced(tmp_path, zone, message):
    assert message in read_data(tmp_path, "a.msh", SAMPLES["fluent.msh"].data + f"(45 ({zone})())").warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 5 1 3", "2 4 1 3", "faces of cell 1 .* one ring"),
        ("2 5 1 3", "2 5 1 4", "cell 4 is used"),
        ("2 5 1 3", "2 f 1 3", "node 15 is used"),
        ("2 5 1 3", "2 5g 1 3", "line 18: '5g' stands where a hexadecimal"),
        ("2 5 1 3", "2 5 1", "do not make 2 faces"),
        ("(0 1 8 0)", "(0 1 9 0)", "declares 9 faces"),
        ("(2 2)", "(2 2)(61 (1 1)(1 2))", "non-conformal"),
        ("(16 fluid fluid)", "(16 fluid 11)", "named '11'"),
    ],
)
def test_faults_are_refused(tmp_path, old, new, message):
    assert_refused(tmp_path, "fluent.msh", old, new, message)


def test_a_cell_of_two_rings_is_refused(tmp_path):
    faces = [[a, b, 1, 0] for a, b in ((1, 2), (2, 6), (6, 1), (3, 4), (4, 5), (5, 3))]
    with pytest.raises(fv.MeshError, match="one ring"):
        read_data(tmp_path, "a.msh", written(POINTS, 1, {("wall", "walls"): faces}))
