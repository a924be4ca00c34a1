"""Exodus II, as its description has it and as VTK writes it."""

import gzip

import numpy as np
import pytest
from scipy.io import netcdf_file

import fastvem as fv
from fastvem import io
from mesh_samples import read_data, refused_on_purpose
from samples.shape import BOTTOM, CELLS, INLET, POINTS, POINTS_3D, Sample, cells_in, listed

REGIONS = {"fluid": [0, 1], "20": [2]}
NAMED = Sample("", CELLS, {"entrée": INLET, "2": BOTTOM}, REGIONS)


def letters(*names):
    return np.array([name.encode() for name in names], "S33").view("S1").reshape(-1, 33)


def variables(points=POINTS, types=("TRI3", "QUAD4"), faces=0, **changes):
    """A connectivity is (type, nodes). An empty block stands between the two others."""
    return {
        **{f"coord{axis}": values for axis, values in zip("xyz", np.transpose(points).astype(float), strict=False)},
        "eb_prop1": [10, 15, 20],
        "eb_names": letters("fluid", "", ""),
        "connect1": (types[0], np.add(CELLS[:2], 1)),
        "connect3": (types[1], np.add(CELLS[2:], 1)),
        "ss_prop1": [1, 2],
        "ss_names": letters("entrée", ""),
        "elem_ss1": [2],
        "side_ss1": [3 + faces],
        "elem_ss2": [1, 3],
        "side_ss2": [1 + faces, 1 + 2 * ("SHELL" in types[1])],
    } | changes


def write(path, arrays, version=1, **sizes):
    typed = {
        key: value if isinstance(value, tuple) else ("", value) for key, value in arrays.items() if value is not None
    }
    if version == "hdf5":
        with pytest.importorskip("h5py").File(path, "w") as file:
            for key, (kind, values) in typed.items():
                file.create_dataset(key, data=values).attrs["elem_type"] = np.bytes_(kind)
        return path
    with netcdf_file(path, "w", version=version) as file:
        for name, size in sizes.items():
            file.createDimension(name, size)
        for key, (kind, given) in typed.items():
            values = np.asarray(given)
            for axis, size in enumerate(values.shape):
                file.createDimension(f"{key}_{axis}", size)
            code = {"i": "i", "f": "d", "S": "c"}[values.dtype.kind]
            variable = file.createVariable(key, code, [f"{key}_{axis}" for axis in range(values.ndim)])
            variable[:], variable.elem_type = values, kind or "none"
    return path


@pytest.fixture
def read(tmp_path):
    return lambda arrays, **options: io.read(write(tmp_path / "a.e", arrays, **options))


@pytest.mark.parametrize("version", [1, 2, "hdf5"])
def test_side_sets_and_blocks_keep_their_names_or_ids(read, version):
    NAMED.check(read(variables(), version=version))


def test_gzipped_with_one_array_of_coordinates(tmp_path):
    path = write(tmp_path / "a.g", variables(coordx=None, coordy=None, coord=np.transpose(POINTS)))
    NAMED.check(read_data(tmp_path, "a.g.gz", gzip.compress(path.read_bytes())))


@pytest.mark.parametrize(
    ("types", "faces"), [(("TRISHELL3", "SHELL4"), 2), (("TRI3", "SHELL"), 2), (("tri3", "quad4"), 0)]
)
def test_sides_of_cells_in_space(read, types, faces):
    NAMED.check(read(variables(POINTS_3D, types, faces)))


def test_sides_of_triangles_that_fit_both_numberings_are_reported(read):
    arrays = variables(POINTS_3D, elem_ss1=[1], side_ss1=[2], elem_ss2=[3], side_ss2=[1])
    assert "taken as 1 to 3" in read(arrays).warnings[0]


def test_sets_of_every_family_with_one_id_stay_apart(read):
    sets = {"ns_prop1": [2, 5, 6], "node_ns1": [3, 4], "node_ns2": [4, 5, 6], "els_prop1": [20], "elem_els1": [2]}
    edges = {"ed_prop1": [2], "ebconn1": ("EDGE2", [[4, 5], [5, 6]]), "es_prop1": [8], "edge_es1": [2]}
    record = read(variables(**sets, **edges, fs_prop1=[9]))
    assert listed(record.boundaries) == NAMED.boundaries | {"edgeblock_2": [[3, 4], [4, 5]], "8": [[4, 5]]}
    assert listed(record.point_sets) == {"nodeset_2": [2, 3], "5": [3, 4, 5], "6": []}
    assert listed(record.regions) == REGIONS | {"elemset_20": [1]}
    assert "faces were left out: '9'" in record.warnings[0]


def test_polygons(read):
    NAMED.check(read(variables(connect1=("nsided", np.ravel(CELLS[:2]) + 1), ebepecnt1=[3, 3])))


def test_second_order(read):
    points = [*POINTS, [1.9, 0], [2.5, 0.25], [1.9, 0.5], [1.25, 0.25]]
    record = read(variables(points, connect3=("QUAD8", [[2, 3, 4, 5, 7, 8, 9, 10]])))
    assert (cells_in(record), listed(record.boundaries)) == (CELLS, NAMED.boundaries)
    assert record.edge_nodes[0].tolist() == [[1, 6, 2], [2, 7, 3], [3, 8, 4], [4, 9, 1]]


def test_one_layer_of_wedges_and_hexahedra(read):
    wedges, box = (np.c_[np.add(cells, 1), np.add(cells, 7)] for cells in (CELLS[:2], CELLS[2:]))
    back = {"ss_prop1": [1, 2, 3], "elem_ss3": [1, 3], "side_ss3": [4, 6]}
    points = np.r_[POINTS_3D, POINTS_3D + np.array([0, 0, 1])]
    record = read(variables(points, connect1=("WEDGE6", wedges), connect3=("HEX8", box), **back))
    assert (cells_in(record), listed(record.boundaries)) == (CELLS, NAMED.boundaries)
    assert listed(record.regions) == REGIONS | {"3": [0, 2]}


def test_one_part_of_a_decomposed_mesh_is_reported(read):
    assert "3 of 12 elements" in read(variables(), num_elems_global=12).warnings[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"side_ss1": [4]}, "side 4 of element 2"),
        ({"elem_ss1": [4]}, "'entrée' holds 4"),
        ({"side_ss1": [1, 2]}, "as many sides"),
        ({"connect3": ("TETRA", [[1, 2, 3, 4]])}, "volume cells"),
        ({"connect3": ("SUPER", [[1, 2, 3, 4]])}, "'SUPER'"),
        ({"connect3": ("QUAD", [[0, 2, 3, 4]])}, "index 0"),
        ({"coordy": None}, "1 axes"),
    ],
)
def test_faults_are_named(read, changes, message):
    with pytest.raises(fv.MeshError, match=message, check=refused_on_purpose):
        read(variables(**changes))


@pytest.mark.parametrize(("data", "message"), [(b"CDF\5" + bytes(60), "CDF-5.*nccopy"), (b"1 2 3", "no Exodus")])
def test_other_formats_are_named(tmp_path, data, message):
    with pytest.raises(fv.MeshError, match=message):
        read_data(tmp_path, "a.exo", data)


def test_damage_gives_a_mesh_or_a_refusal(tmp_path):
    data = write(tmp_path / "a.e", variables()).read_bytes()
    with pytest.raises(fv.MeshError, match=r"cannot read it.*incomplete"):
        read_data(tmp_path, "a.e", data[:-8])
    for at in np.random.default_rng(0).integers(4, len(data), 4):
        try:
            read_data(tmp_path, "a.e", data[:at] + b"\x7f" + data[at + 1 :])
        except fv.MeshError as error:
            if not refused_on_purpose(error):
                raise


def vtk_grid(vtk, kind, cells, first):
    """With global numbers, of the cells from `first`."""
    from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray

    grid, points = vtk.vtkUnstructuredGrid(), vtk.vtkPoints()
    used, local = np.unique(cells, return_inverse=True)
    points.SetData(numpy_to_vtk(POINTS_3D[used], deep=True))
    grid.SetPoints(points)
    for cell in local.reshape(len(cells), -1).tolist():
        grid.InsertNextCell(kind, len(cell), cell)
    for data, numbers in (grid.GetPointData(), used + 1), (grid.GetCellData(), first + np.arange(len(cells))):
        (ids := numpy_to_vtkIdTypeArray(numbers, deep=True)).SetName("ids")
        data.SetGlobalIds(ids)
    return grid


def test_what_the_ioss_writer_of_vtk_writes(tmp_path):
    vtk = pytest.importorskip("vtk")
    from vtkmodules.util.numpy_support import numpy_to_vtk

    parts = [
        ("element_blocks", "left", vtk_grid(vtk, vtk.VTK_TRIANGLE, CELLS[:2], 1)),
        ("element_blocks", "right", vtk_grid(vtk, vtk.VTK_QUAD, CELLS[2:], 3)),
        ("side_sets", "bottom", bottom := vtk_grid(vtk, vtk.VTK_LINE, BOTTOM, 4)),
        ("node_sets", "inlet", vtk_grid(vtk, vtk.VTK_VERTEX, [[0], [5]], 6)),
    ]
    (sides := numpy_to_vtk(np.array([[1, 1], [3, 1]], np.int32), deep=True)).SetName("element_side")
    bottom.GetCellData().AddArray(sides)
    collection, assembly = vtk.vtkPartitionedDataSetCollection(), vtk.vtkDataAssembly()
    assembly.SetRootNodeName("IOSS")
    families = {family: assembly.AddNode(family) for family in ("element_blocks", "side_sets", "node_sets")}
    for index, (family, name, grid) in enumerate(parts):
        collection.SetPartition(index, 0, grid)
        collection.GetMetaData(index).Set(vtk.vtkCompositeDataSet.NAME(), name)
        assembly.AddDataSetIndex(assembly.AddNode(name, families[family]), index)
    collection.SetDataAssembly(assembly)
    writer = vtk.vtkIOSSWriter()
    writer.SetFileName(str(tmp_path / "a.e"))
    writer.SetInputData(collection)
    writer.Write()
    record = io.read(tmp_path / "a.e")
    points = record.points[:, :2]
    assert points[record.connectivity].tolist() == np.array(POINTS)[np.concatenate(CELLS)].tolist()
    assert listed(record.regions) == {"left": [0, 1], "right": [2]}
    assert points[record.boundaries["bottom"]].tolist() == np.array(POINTS)[BOTTOM].tolist()
    assert points[record.point_sets["inlet"]].tolist() == [[0, 0], [0, 0.5]]
    assert not record.warnings
