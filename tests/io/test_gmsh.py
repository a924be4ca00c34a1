"""Gmsh's groups, versions and options."""

import itertools
import os

import numpy as np
import pytest

import fastvem as fv
from fastvem import io
from mesh_samples import SAMPLES, assert_refused, changed, read_data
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
        ("2.2.msh", "$MeshFormat", "$NOD", "Mesh.MshFileVersion"),
        ("2.2.msh", "2.2 0", "2.2 1", "binary"),
        ("2.2.msh", "$EndElements", "$EndElements\n$MeshFormat", "second mesh"),
        ("2.2-binary.msh", "$Nodes", "$ParametricNodes", "Mesh.SaveParametric"),
        ("2.2-binary.msh", "$Nodes\n6", "$Nodes\n600000000000", "cut short"),
    ],
)
def test_faults_are_refused(tmp_path, name, old, new, message):
    assert_refused(tmp_path, name, old, new, message)


@pytest.fixture
def gmsh():
    try:
        import gmsh

        # The module can be imported without its library, and then lacks the library's functions.
        gmsh.initialize(interruptible=False)
    except (ImportError, OSError, AttributeError) as error:
        give_up = pytest.fail if os.environ.get("FASTVEM_REQUIRE_GMSH") else pytest.skip
        give_up(f"Gmsh cannot be loaded: {error}")
    gmsh.option.setNumber("General.Terminal", 0)
    geometry = gmsh.model.geo
    for x, y in (0, 0), (2, 0), (2, 1), (0, 1):
        geometry.addPoint(x, y, 0, 0.6)
    geometry.addPlaneSurface([geometry.addCurveLoop([geometry.addLine(i + 1, (i + 1) % 4 + 1) for i in range(4)])])
    for dimension, entities, name in (1, [-4], "inlet"), (1, [1, -3], "walls"), (1, [1], "floor"), (2, [1], "fluid"):
        geometry.addPhysicalGroup(dimension, entities, name=name)
    geometry.synchronize()
    gmsh.model.mesh.generate(2)
    yield gmsh
    gmsh.finalize()


def lengths_and_area(path):
    record = io.read(path)
    lengths = {
        name: np.linalg.norm(np.diff(record.points[edges], axis=1), axis=2).sum()
        for name, edges in record.boundaries.items()
    }
    return lengths, fv.Mesh.from_offsets(record.points, record.connectivity, record.offsets).areas.sum()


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
