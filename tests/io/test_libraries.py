"""Files that SciPy, h5py or meshio read, and meshio's own meshes."""

import struct
import sys
from contextlib import nullcontext
from io import BytesIO

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import fastvem as fv
from fastvem import io
from fastvem.io import isolated
from fastvem.io.record import MeshRecord
from mesh_samples import mesher, read_data
from samples.shape import BOTTOM, CELLS, INLET, NUMBERED, POINTS, POINTS_3D, TRIANGLES, Sample, listed

BLOCKS = [("triangle", CELLS[:2]), ("line", INLET + BOTTOM), ("quad", CELLS[2:])]
TAGS = [[7, 7], [1, 2, 2], [8]]
TAGGED = Sample("", CELLS, NUMBERED, {"7": [0, 1], "8": [2]})


def matlab(**variables):
    savemat(file := BytesIO(), variables)
    return file.getvalue()


def cell_array(base=1):
    cells = np.empty((3, 1), object)
    cells[:, 0] = [np.array(cell, np.uint8) + base for cell in CELLS]
    cells[1, 0] = cells[1, 0][:, None]
    return cells


@pytest.mark.parametrize(
    "variables",
    [
        {"node": POINTS, "elem": cell_array()},
        {"Node": POINTS, "Element": [[1, 2, 5, np.nan], [1, 5, 6, 0], [2, 3, 4, 5]]},
        {"vertices": POINTS, "elements": cell_array().T, "boundary": [1, 2, 3, 4, 5, 6]},
    ],
)
def test_matlab_variables(tmp_path, variables):
    Sample("").check(read_data(tmp_path, "a.MAT", matlab(**variables)))


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"p": POINTS, "elem": cell_array()}, "node/elem, Node/Element, vertices/elements, but has elem"),
        ({"node": POINTS, "elem": cell_array(base=0)}, "look 0-based"),
        ({"node": POINTS, "elem": [[1, 4, 5, 0], [1, 2, 3, 4]]}, "If it is 0-based"),
        ({"node": np.transpose(POINTS), "elem": cell_array()}, "transposed"),
    ],
)
def test_matlab_faults_are_refused(tmp_path, variables, message):
    with pytest.raises(fv.MeshError, match=message):
        read_data(tmp_path, "a.mat", matlab(**variables))


def test_matlabs_hdf5_format_says_how_to_save(tmp_path):
    with pytest.raises(fv.MeshError, match="-v7"):
        read_data(tmp_path, "a.mat", "MATLAB 7.3 MAT-file")


@settings(max_examples=4)
@given(place=st.integers(128, 500), byte=st.binary(min_size=1, max_size=1), cut=st.booleans())
def test_a_damaged_matlab_file_gives_cells_or_a_mesh_error(tmp_path, place, byte, cut):
    data = matlab(node=POINTS, elem=cell_array())
    try:
        record = read_data(tmp_path, "a.mat", data[:place] + (b"" if cut else byte + data[place + 1 :]))
    except fv.MeshError:
        return
    assert not cut
    assert record.connectivity.max() < len(record.points)


def test_a_data_type_that_crashes_scipy_is_a_mesh_error(tmp_path):
    data = matlab(node=POINTS, elem=cell_array()).replace(b"node\x09\0\0\0", b"node\x09\x7f\0\0")
    with pytest.raises(fv.MeshError, match="crashed on it"):
        read_data(tmp_path, "a.mat", data)


def test_a_reader_that_never_ends_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(isolated, "_SECONDS", 1)
    with pytest.raises(fv.MeshError, match="did not finish"):
        read_data(
            tmp_path, "a.dat", "VARIABLES = X, Y\nZONE NODES = 3, ELEMENTS = 1, ET = TRIANGLE, F = FEPOINT\n0 0\n"
        )


def write_with_meshio(path, tag, file_format=None, **options):
    meshio.write(path, meshio.Mesh(POINTS_3D, BLOCKS, cell_data={tag: list(TAGS)}), file_format, **options)
    return path


@pytest.mark.parametrize(
    ("name", "tag", "options"),
    [
        ("a.vtu", "gmsh:physical", {}),
        ("a.vtk", "medit:ref", {}),
        ("a.msh", "gmsh:physical", {"file_format": "gmsh22"}),
        ("a.mesh", "medit:ref", {}),
        ("a.meshb", "medit:ref", {}),
        ("a.xdmf", "gmsh:physical", {"data_format": "Binary"}),
    ],
)
def test_what_meshio_writes(tmp_path, capfd, name, tag, options):
    if name.endswith("xdmf"):
        pytest.importorskip("h5py")
    path = write_with_meshio(tmp_path / name, tag, **options)
    capfd.readouterr()
    TAGGED.check(io.read(path))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("name", "options"), [("a.stl", {"binary": False}), ("a.meshb", {}), ("a.post", {})])
def test_a_file_that_meshio_would_read_in_part_needs_its_end_mark(tmp_path, name, options):
    meshio.write(path := tmp_path / name, meshio.Mesh(POINTS_3D, [("triangle", TRIANGLES)]), **options)
    record = io.read(path)
    assert record.points[record.connectivity].tolist() == POINTS_3D[np.ravel(TRIANGLES)].tolist()
    with pytest.raises(fv.MeshError, match="end mark"):
        read_data(tmp_path, name, path.read_bytes()[:-12])


def test_what_meshio_prints_becomes_a_warning(tmp_path):
    meshio.write(path := tmp_path / "a.meshb", meshio.Mesh(POINTS_3D, [("triangle", np.int32(TRIANGLES))]))
    # Before the end mark: the keyword of corners, the next one's place, and one corner.
    data, corners = path.read_bytes(), struct.pack("<iqii", 13, 0, 1, 1)
    record = read_data(tmp_path, "a.meshb", data[:-12] + corners + data[-12:])
    assert len(record.offsets) == 5
    assert "may have left something out" in record.warnings[0]


def test_xdmf_with_hdf5_and_its_faults(tmp_path, monkeypatch):
    pytest.importorskip("h5py")
    path, heavy = write_with_meshio(tmp_path / "a.xdmf", "gmsh:physical"), tmp_path / "a.h5"
    TAGGED.check(io.read(path))
    heavy.write_bytes(heavy.read_bytes()[:2000])
    with pytest.raises(fv.MeshError, match=r"in a\.h5: the dataset"):
        io.read(path)
    heavy.unlink()
    with pytest.raises(FileNotFoundError, match=r"in a\.h5"):
        io.read(path)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match=r"h5py.*\[mesh\]"):
        io.read(path)


def test_from_meshio_joins_physical_tags_and_cell_sets():
    mesh = meshio.Mesh(
        np.float32(POINTS),
        BLOCKS,
        cell_data={"gmsh:physical": [[1, 1], [-1, 2, 2], [0]]},
        field_data={"inlet": np.array([1, 1]), "fluid": np.array([1, 2]), "time": np.array([0.5, 1])},
        cell_sets={"inlet": [None, [0], []], "all": [[0, 1], [2], [0]], "gmsh:bounding_entities": [[9], [-9], [9]]},
        point_sets={"outlet": [2, 3]},
    )
    record = io.from_meshio(mesh)
    boundaries = {"inlet": INLET, "2": BOTTOM, "all": BOTTOM[1:]}
    Sample("", CELLS, boundaries, {"fluid": [0, 1], "all": [0, 1, 2]}).check(record)
    assert listed(record.point_sets) == {"outlet": [2, 3]}


def test_from_meshio_takes_meds_family_names_and_corners_of_second_order_cells():
    mesh = meshio.Mesh(POINTS, [("triangle6", [[0, 2, 3, 1, 4, 5]]), ("line3", [[0, 2, 1]])])
    mesh.cell_data, mesh.cell_tags = {"cell_tags": [np.array([0]), np.array([-6])]}, {-6: ["a", "b"]}
    record = io.from_meshio(mesh)
    assert (record.connectivity.tolist(), len(record.warnings)) == ([0, 2, 3], 1)
    assert listed(record.boundaries) == {"a": [[0, 2]], "b": [[0, 2]]}


@pytest.mark.parametrize(
    ("mesh", "message"),
    [
        ("a.msh", "use read_mesh"),
        (meshio.Mesh(POINTS, [("tetra", [[0, 1, 2, 3]])]), "volume cells"),
        (meshio.Mesh(POINTS, [("line", INLET)]), "no 2D cells"),
        (meshio.Mesh(POINTS, [("triangle", CELLS[2:])]), "4 nodes, but its type has 3"),
        (meshio.Mesh(POINTS, [("triangle", [[0, 1, 2.5]])]), "whole numbers"),
        (meshio.Mesh(POINTS, BLOCKS, cell_sets={"a": [[2], [], []]}), "out of range"),
        (meshio.Mesh([0, 1, 2], [("triangle", TRIANGLES)]), "points"),
    ],
)
def test_from_meshio_refuses(mesh, message):
    with pytest.raises(fv.MeshError, match=message):
        io.from_meshio(mesh)


def test_to_meshio_keeps_the_order_of_cells_and_overlapping_names():
    cells = [CELLS[0], CELLS[2], CELLS[1]]
    boundaries, regions = {"b": INLET + BOTTOM, "a": BOTTOM}, {"a": [0, 2], "c": [1, 2]}
    groups = [{name: np.array(members) for name, members in group.items()} for group in (boundaries, regions)]
    mesh = io.to_meshio(MeshRecord(np.array(POINTS), np.concatenate(cells), np.array([0, 3, 7, 10]), *groups))
    assert [cell for block in mesh.cells if block.dim == 2 for cell in block.data.tolist()] == cells
    assert mesh.cells_dict["line"][mesh.cell_sets_dict["a"]["line"]].tolist() == BOTTOM
    Sample("", cells, boundaries, regions).check(io.from_meshio(mesh))


def test_groups_that_name_nothing_are_told():
    sets = {"nothing": [[], [], []], "inlet": [[], [0], []]}
    mesh = meshio.Mesh(POINTS, BLOCKS, cell_sets=sets, point_sets={"corner": [3], "outlet": [2, 3]})
    with pytest.warns(fv.MeshWarning, match="groups were left out: 'nothing', 'corner'. "):
        assert list(fv.Mesh.from_meshio(mesh).boundaries) == ["inlet", "outlet", "untagged"]


def test_from_meshio_takes_markers_of_other_names_and_groups_of_vertices():
    blocks, tags = [*BLOCKS, ("vertex", [[2], [3]])], [*TAGS, [0, 0]]
    mesh = meshio.Mesh(POINTS, blocks, cell_data={"Label": tags}, cell_sets={"outlet": [None, None, None, [0, 1]]})
    counts = {name: len(edges) for name, edges in fv.Mesh.from_meshio(mesh).boundaries.items()}
    assert counts == {"1": 1, "2": 2, "outlet": 1, "untagged": 2}


@pytest.mark.parametrize("kernel", ["geo", "occ"])
@pytest.mark.parametrize("mixed", [False, True])
def test_pygmshs_labels_are_on_their_own_cells(kernel, mixed):
    pygmsh = mesher("pygmsh")
    with getattr(pygmsh, kernel).Geometry() as geometry:
        squares = [geometry.add_polygon([[x, 0], [x + 1, 0], [x + 1, 1], [x, 1]], 0.4) for x in (0, 2, 4)]
        geometry.set_recombined_surfaces([squares[2].surface] * mixed)
        geometry.add_physical(squares[2].surface, "last")
        geometry.add_physical(squares[1].surface, "middle")
        geometry.add_physical(squares[1].curves[1], "outlet")
        geometry.add_physical(squares[0].points[0], "corner")
        made = geometry.generate_mesh()
    with pytest.warns(fv.MeshWarning, match="left out: 'corner'"):
        mesh = fv.Mesh.from_meshio(made)
    square_of_cell = mesh.points[mesh.connectivity[mesh.offsets[:-1]], 0] // 2
    assert mesh.regions["middle"].tolist() == np.flatnonzero(square_of_cell == 1).tolist()
    assert mesh.regions["last"].tolist() == np.flatnonzero(square_of_cell == 2).tolist()
    outlet = mesh.points[mesh.boundaries["outlet"]]
    assert (outlet[..., 0] == 3).all()
    assert np.abs(np.diff(outlet[..., 1])).sum() == pytest.approx(1)


def stl_solid(name, triangles):
    loops = ("".join(f"vertex {x} {y} {z}\n" for x, y, z in POINTS_3D[triangle]) for triangle in triangles)
    facets = "".join(f"facet normal 0 0 1\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
    return f"solid {name}\n{facets}endsolid {name}\n"


def test_text_stl_warns_only_of_the_names_of_several_solids(tmp_path):
    assert read_data(tmp_path, "a.stl", stl_solid("all", TRIANGLES)).warnings == []
    record = read_data(tmp_path, "a.stl", stl_solid("sand", TRIANGLES[:2]) + stl_solid("clay", TRIANGLES[2:]))
    assert len(record.offsets) == 5
    assert "left out: 'sand', 'clay'" in record.warnings[0]


@pytest.mark.parametrize(
    ("name", "more", "message"),
    [
        ("a.dat", lambda text: text + text[text.index("ZONE") :], "2 Tecplot zones"),
        (
            "a.post",
            lambda text: text.replace("$END STRUCTURE", "$SURFACE ELEMENTS SFSET=INLET\n2 3\n$END STRUCTURE"),
            "INLET",
        ),
    ],
)
def test_what_meshio_drops_without_a_word_is_told(tmp_path, name, more, message):
    meshio.write(path := tmp_path / name, meshio.Mesh(POINTS_3D, [("triangle", TRIANGLES)]))
    assert message in read_data(tmp_path, name, more(path.read_text())).warnings[0]


def test_moabs_sets_are_told(tmp_path):
    h5py = pytest.importorskip("h5py")
    meshio.write(path := tmp_path / "a.h5m", meshio.Mesh(POINTS_3D, [("triangle", TRIANGLES)]))
    with h5py.File(path, "a") as file:
        file["tstt/sets/list"] = np.zeros((2, 4), np.int64)
    assert "2 entity sets" in io.read(path).warnings[0]


@pytest.mark.parametrize(("key", "told"), [("newton_iterations", False), ("distance_to_wall", False), ("k", True)])
def test_results_in_whole_numbers_give_no_names(key, told):
    mesh = fv.generate.squares(8).with_boundary("lid", lambda x, y: y > 0.99).to_meshio()
    random = np.random.default_rng(0)
    data = {key: [random.integers(1, 6, len(block)) for block in mesh.cells]}
    with pytest.warns(fv.MeshWarning, match="vary like results") if told else nullcontext():
        read = fv.Mesh.from_meshio(meshio.Mesh(mesh.points, mesh.cells, cell_data=data))
    assert (list(read.boundaries), list(read.regions)) == (["untagged"], [])
