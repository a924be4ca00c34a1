"""Gmsh's groups, versions and options."""

import itertools
from contextlib import nullcontext

import pytest

import fastvem as fv
from fastvem import io
from mesh_samples import SAMPLES, assert_refused, changed, read_data
from real_gmsh import channel_in_gmsh, lengths_and_area  # noqa: F401
from samples.shape import BOTTOM, CELLS, INLET, cells_in, listed


def test_a_curve_keeps_all_its_groups(tmp_path):
    record = read_data(tmp_path, "a.msh", changed("4.1.msh", ("0 1 2 0\n", "0 3 2 1 -5 0\n")))
    assert listed(record.boundaries) == {"entrée": INLET + BOTTOM, "2": BOTTOM, "5": BOTTOM}


def test_a_cell_repeated_for_a_second_group_is_one_cell_in_both(tmp_path):
    data = changed("2.2.msh", ("$Elements\n6", "$Elements\n7"), ("$EndElements", "7 3 2 -8 9 5 4 3 2\n$EndElements"))
    (tmp_path / "a.msh").write_bytes(data)
    mesh = fv.read_mesh(tmp_path / "a.msh")
    assert (mesh.n_cells, listed(mesh.regions)) == (3, {"fluid": [0, 1, 2], "8": [2]})


def test_save_all_leaves_elements_outside_groups(tmp_path):
    record = read_data(tmp_path, "a.msh", changed("4.1.msh", ("0 1 2 0\n", "0 0 0\n"), ("0 1 7 0\n", "0 0 0\n")))
    assert (cells_in(record), listed(record.boundaries), record.regions) == (CELLS, {"entrée": INLET}, {})


def test_names_lost_by_save_all_in_format_2_are_reported(tmp_path):
    data = changed("2.2.msh", ("1 1 2 1 9", "1 1 2 0 9"), ("2 1 2 2 9", "2 1 2 0 9"), ("3 1 2 2 9", "3 1 0"))
    record = read_data(tmp_path, "a.msh", data)
    assert record.boundaries == {}
    assert "Mesh.SaveAll" in record.warnings[0]


def test_second_order_cells_give_their_corners_and_a_warning(tmp_path):
    record = read_data(tmp_path, "a.msh", changed("2.2.msh", ("4 2 2 7 9 1 2 5", "4 9 2 7 9 1 2 5 3 4 6")))
    assert cells_in(record) == CELLS
    assert "Only their corners" in record.warnings[0]


def test_other_sections_and_partition_tags_are_passed_over(tmp_path):
    section = '$Comments\n$Nodes\n$EndComments\n$NodeData\n1\n"p"\n$EndNodeData\n$Nodes'
    data = changed("2.2.msh", ("$Nodes", section), ("4 2 2 7 9", "4 2 4 7 9 1 -2"))
    SAMPLES["2.2.msh"].check(read_data(tmp_path, "a.msh", data))


def test_partitioned_entities_carry_the_groups(tmp_path):
    entities = "$PartitionedEntities\n2\n0\n0 0 1 0\n5 2 1 1 1 0 0 0 3 1 0 1 8 0\n$EndPartitionedEntities\n$Nodes"
    record = read_data(tmp_path, "a.msh", changed("4.1.msh", ("$Nodes", entities), ("2 1 3 1\n", "2 5 3 1\n")))
    assert listed(record.regions) == {"fluid": [0, 1], "8": [2]}
    assert "only 1 of the mesh's 2 partitions" in record.warnings[0]


def test_a_file_of_curves_says_that_the_surface_needs_a_group(tmp_path):
    data = SAMPLES["2.2.msh"].data.partition("4 2 2 7")[0].replace("$Elements\n6", "$Elements\n3") + "$EndElements"
    with pytest.raises(fv.MeshError, match=r"no 2D cells.*surface needs a physical group"):
        read_data(tmp_path, "a.msh", data)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("2.2.msh", "6 3 2 7", "6 4 2 7", "volume cells"),
        ("4.1.msh", "2 1 3 1\n", "3 1 4 1\n", "volume cells"),
        ("2.2.msh", "6 3 2 7", "6 34 2 7", "type 34 is not known"),
        ("2.2.msh", "9 1 2 5\n", "9 1 2 5 6\n", "line 23: its 9 numbers are not an element"),
        ("2.2.msh", "9 1 2 5\n", "9 1 2 7\n", "node 7 is used, but is out of range"),
        ("4.1.msh", "4 10 20 50", "4 10 20 55", "node 55 is used"),
        ("2.2.msh", "2 1.25", "1 1.25", "node 1 is defined twice"),
        ("2.2.msh", "$Elements\n6", "$Elements\n5", r"line 25: \$EndElements should come here"),
        ("4.1.msh", "4 6 1 6", "4 7 1 6", "counts 7 elements, but their blocks hold 6"),
        ("4.1.msh", "1 2 1 2\n", "1 9 1 2\n", "curve 9"),
        ("2.2.msh", "entrée", "2", "named '2', and another has the number 2"),
        ("2.2.msh", "2.2 0", "3 0", "Mesh.MshFileVersion"),
        ("2.2.msh", "$MeshFormat", "$NOD", "is in Gmsh's format 1.*Mesh.MshFileVersion"),
        ("2.2.msh", "2.2 0", "2.2 1", "binary"),
        ("2.2.msh", "$EndElements", "$EndElements\n$MeshFormat", "second mesh"),
        ("2.2-binary.msh", "$Nodes", "$ParametricNodes", "Mesh.SaveParametric"),
        ("2.2-binary.msh", "$Nodes\n6", "$Nodes\n600000000000", "cut short"),
    ],
)
def test_faults_are_refused(tmp_path, name, old, new, message):
    assert_refused(tmp_path, name, old, new, message)


@pytest.mark.parametrize(("order", "partitions"), [(1, 0), (2, 0), (5, 0), (1, 3)])
def test_what_gmsh_itself_writes(tmp_path, gmsh, order, partitions):
    gmsh.model.mesh.setOrder(order)
    gmsh.model.mesh.partition(partitions)
    for options in itertools.product((2.2, 4.0, 4.1), (0, 1), (0, 1), (0, 1)):
        version, binary, save_all, parametric = options
        if (version == 4 and binary) or (version == 2.2 and (save_all or (binary and parametric))):
            continue
        for option, value in zip(("MshFileVersion", "Binary", "SaveAll", "SaveParametric"), options, strict=True):
            gmsh.option.setNumber(f"Mesh.{option}", value)
        gmsh.write(str(tmp_path / "a.msh"))
        expected = pytest.approx({"inlet": 1, "walls": 4, "floor": 2}), pytest.approx(2)
        assert lengths_and_area(tmp_path / "a.msh") == expected, options


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(("extension", "walls"), [("inp", "walls"), ("su2", "walls"), ("mesh", "2"), ("vtk", "2")])
def test_what_gmsh_exports(tmp_path, gmsh, order, extension, walls):
    gmsh.model.mesh.setOrder(order)
    gmsh.option.setNumber("Mesh.SaveElementTagType", 2)
    gmsh.write(str(tmp_path / f"a.{extension}"))
    lengths, area = lengths_and_area(tmp_path / f"a.{extension}")
    assert (lengths[walls], area) == pytest.approx((4, 2))


NAMES = {"inlet": 1, "walls": 4, "floor": 2}
LINES = {"Line1": 2, "Line3": 2, "Line4": 1}
FIRST_GROUPS, CURVES = {"1": 1, "2": 4}, {"1": 2, "3": 2, "4": 1}


@pytest.mark.parametrize(
    ("extension", "options", "expected"),
    [
        ("msh", {}, NAMES),
        ("msh2", {}, NAMES),
        ("msh4", {"Binary": 1}, NAMES),
        ("inp", {}, NAMES | LINES),
        ("inp", {"SaveGroupsOfNodes": 1}, NAMES | LINES),
        ("su2", {}, NAMES),
        ("unv", {}, NAMES),
        ("unv", {"SaveGroupsOfNodes": 1}, NAMES),
        ("unv", {"SaveGroupsOfElements": 0}, CURVES),
        ("med", {}, NAMES),
        # These hold one number for each element: that of its first group, or of its curve.
        ("vtk", {}, FIRST_GROUPS),
        ("vtk", {"Binary": 1}, FIRST_GROUPS),
        ("mesh", {}, CURVES),
        ("mesh", {"SaveElementTagType": 2}, FIRST_GROUPS),
        ("bdf", {"BdfFieldFormat": 0}, CURVES),
        ("bdf", {"BdfFieldFormat": 1, "SaveElementTagType": 2}, FIRST_GROUPS),
        ("bdf", {"BdfFieldFormat": 2}, CURVES),
        # These hold no edges.
        ("stl", {}, {}),
        ("stl", {"Binary": 1}, {}),
        ("off", {}, {}),
    ],
)
def test_names_arrive_from_every_format_that_holds_them(tmp_path, gmsh, extension, options, expected):
    # Gmsh exports a reversed curve as a group of its own.
    gmsh.model.removePhysicalGroups()
    for tag, (name, curves) in enumerate({"inlet": [4], "walls": [1, 3], "floor": [1]}.items(), 1):
        gmsh.model.addPhysicalGroup(1, curves, tag, name)
    gmsh.model.addPhysicalGroup(2, [1], 4, "fluid")
    for option, value in options.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.write(str(tmp_path / f"a.{extension}"))
    lengths, area = lengths_and_area(tmp_path / f"a.{extension}")
    # Nastran's fields of 8 characters round the points.
    assert (lengths, area) == (pytest.approx(expected, abs=1e-5), pytest.approx(2))


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("ghosts", [0, 1])
def test_one_file_of_several_partitions_says_so(tmp_path, gmsh, version, ghosts):
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.PartitionCreateGhostCells", ghosts)
    gmsh.model.mesh.partition(3)
    gmsh.write(str(tmp_path / "whole.msh"))
    assert io.read(tmp_path / "whole.msh").warnings == []
    gmsh.option.setNumber("Mesh.PartitionSplitMeshFiles", 1)
    gmsh.write(str(tmp_path / "a.msh"))
    for part in 1, 2, 3:
        assert "PartitionSplitMeshFiles = 0" in io.read(tmp_path / f"a_{part}.msh").warnings[0]


@pytest.mark.parametrize(("version", "binary"), [(2.2, 0), (2.2, 1), (4.1, 0), (4.1, 1)])
def test_appended_views_repeat_the_mesh(tmp_path, gmsh, version, binary):
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.Binary", binary)
    view, nodes = gmsh.view.add("p"), gmsh.model.mesh.getNodes()[0]
    gmsh.view.addHomogeneousModelData(view, 0, "", "NodeData", nodes, nodes / 2)
    gmsh.write(str(path := tmp_path / "a.msh"))
    for with_mesh in 1, 0:
        gmsh.option.setNumber("PostProcessing.SaveMesh", with_mesh)
        gmsh.view.write(view, str(path), append=True)
    assert lengths_and_area(path) == (pytest.approx(NAMES), pytest.approx(2))


def test_a_second_mesh_that_differs_is_refused(tmp_path):
    first = SAMPLES["2.2.msh"].bytes
    with pytest.raises(fv.MeshError, match="a second mesh starts at byte"):
        read_data(tmp_path, "a.msh", first + changed("2.2.msh", ("2 1.25", "2 1.5")))
    assert "'exit'" in read_data(tmp_path, "a.msh", first + changed("2.2.msh", ("entrée", "exit"))).warnings[0]


@pytest.mark.parametrize("quadrilaterals", [False, True])
@pytest.mark.parametrize("extension", ["msh2", "msh4", "unv", "vtk", "bdf"])
def test_a_mesh_that_is_one_cell_thick(tmp_path, gmsh, extension, quadrilaterals):
    geometry = gmsh.model.geo
    gmsh.model.removePhysicalGroups()
    for name in *NAMES, "fluid":
        gmsh.model.removePhysicalName(name)
    back, volume, floor, _, top, inlet = (tag for _, tag in geometry.extrude([(2, 1)], 0, 0, 0.1, [1], recombine=True))
    for tag, (name, faces) in enumerate({"inlet": [inlet], "walls": [floor, top], "ends": [1, back]}.items(), 1):
        geometry.addPhysicalGroup(2, faces, tag, name)
    geometry.addPhysicalGroup(3, [volume], 4, "fluid")
    geometry.synchronize()
    gmsh.model.mesh.clear()
    gmsh.option.setNumber("Mesh.RecombineAll", quadrilaterals)
    gmsh.option.setNumber("Mesh.SaveElementTagType", 2)
    gmsh.model.mesh.generate(3)
    gmsh.write(str(path := tmp_path / f"a.{extension}"))
    names = "1234" if extension in ("vtk", "bdf") else ("inlet", "walls", "ends", "fluid")
    assert lengths_and_area(path) == (pytest.approx({names[0]: 1, names[1]: 4}), pytest.approx(2))
    mesh = fv.read_mesh(path)
    assert {name: len(cells) for name, cells in mesh.regions.items()} == dict.fromkeys(names[2:], mesh.n_cells)


@pytest.mark.parametrize("extension", ["msh2", "msh4", "vtk"])
def test_physical_points_are_not_the_curves_of_the_same_number(tmp_path, gmsh, extension):
    gmsh.model.addPhysicalGroup(0, [2, 3], 2)
    gmsh.write(str(tmp_path / f"a.{extension}"))
    record = io.read(tmp_path / f"a.{extension}")
    assert list(record.point_sets) == ["point 2"]
    assert record.points[record.point_sets["point 2"]].tolist() == [[2, 0, 0], [2, 1, 0]]


def test_in_a_layer_curves_are_not_the_side_faces_of_the_same_number(tmp_path):
    nodes = "1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n5 1 0 1\n6 0 1 1"
    elements = "1 6 1 1 1 2 3 4 5 6\n2 3 1 1 1 2 5 4\n3 1 1 1 2 3"
    data = (
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n{nodes}\n$EndNodes\n$Elements\n3\n{elements}\n$EndElements"
    )
    assert listed(read_data(tmp_path, "a.msh", data).boundaries) == {"1": [[0, 1]], "curve 1": [[1, 2]]}


@pytest.mark.parametrize("name", ["2.2.msh", "4.1.msh"])
def test_a_physical_name_without_elements_is_reported(tmp_path, name):
    record = read_data(tmp_path, "a.msh", changed(name, ("$PhysicalNames\n2", '$PhysicalNames\n3\n1 7 "outlet"')))
    assert "left out: 'outlet'." in record.warnings[0]


@pytest.mark.parametrize("quadrilaterals", [False, True])
def test_every_order_has_the_same_corners(tmp_path, gmsh, quadrilaterals):
    if quadrilaterals:
        gmsh.model.mesh.recombine()
    for order in range(1, 11):
        gmsh.model.mesh.setOrder(order)
        gmsh.write(str(path := tmp_path / "a.msh"))
        with pytest.warns(fv.MeshWarning, match="higher order") if order > 1 else nullcontext():
            assert fv.read_mesh(path).areas.sum() == pytest.approx(2)
