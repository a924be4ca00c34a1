"""The quirks and faults of OFF, OBJ, PLY, Medit, FVCA, FreeFem, Triangle, SU2 and XDMF."""

import pytest

import fastvem as fv
from fastvem import io
from mesh_samples import SAMPLES, assert_refused, changed, read_data
from samples.shape import CELLS, INLET, TRIANGLES, cells_in, listed, point_lines

RESULT_GRID = (
    '<Grid><Time Value="0"/><xi:include xpointer="xpointer(/Xdmf/Domain/Grid[@Name=\'mesh\']/'
    '*[self::Topology or self::Geometry])"/></Grid>'
)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("mesh.off", "OFF\n", ""),
        ("mesh.off", "OFF\n", "OFF"),
        ("mesh.off", "3 0 1 4", "3 0 1 4 0.5 0.5 1"),
        ("mesh.off", "OFF\n6 3 0\n" + point_lines("{x} {y} 0"), "COFF\n6 3 8\n" + point_lines("{x} {y} 0 9 9 9 1")),
        ("mesh.obj", "f 1 2 5", "g a\nusemtl b\nl 1 2\ns off\nf 1 \\\n2 5"),
        ("mesh.obj", "v 2.5 0.0 0", "v 2.5 0.0 0 0.1 0.2 0.3"),
        ("mesh.obj", "v 0.0 0.5 0\nvn 0 0 1\nvt 0 0\nf 1 2 5", "f 1 -4 -1\nv 0.0 0.5 0"),
        ("text.ply", "vertex_indices", "vertex_index"),
        ("binary.ply", "end_header", "element edge 0\nproperty int vertex1\nend_header"),
        ("medit.mesh", "End\n", ""),
        ("medit.mesh", "End\n", 'Tetrahedra 0\nIdentifier\n"a mesh"\nNormals 1 0 1\nEnd\nnotes'),
        ("fvca.typ2", "cells", "Control volumes"),
        ("fvca.typ2", "3 1 2 5", "3\n1 2 5"),
        ("freefem.msh", "1 2 5 7", "1.0 2.0e0 5 7"),
        ("mesh.su2", "3 1 2\n", "3 1 2\nNPERIODIC= 1\nPERIODIC_INDEX= 0\n0 0 0\n"),
        ("mesh.su2", "NDIME", "NZONE= 1\nIZONE= 1\nNDIME"),
        ("mesh.xdmf", "</Domain>", f'<Grid CollectionType="Temporal">{RESULT_GRID * 2}</Grid></Domain>'),
        (
            "mesh.xdmf",
            '<xi:include xpointer="xpointer(',
            '<Geometry Reference="XML">/Xdmf/Domain/Grid/Geometry</Geometry><a b="',
        ),
    ],
)
def test_quirks_give_the_same_mesh(tmp_path, name, old, new):
    SAMPLES[name].check(read_data(tmp_path, name, changed(name, (old, new))))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("mesh.off", "6 3 0", "6 2 0", "line 11: '4' follows the end"),
        ("mesh.off", "6 3 0", "7 2 0", "line 9: its 4 numbers are not a vertex"),
        ("mesh.off", "6 3 0", "6 4000000000 0", "cut short"),
        ("mesh.off", "4 1 2 3 4", "4 1 2 3", "line 11: its 4 numbers"),
        ("mesh.off", "3 0 1 4", "3 0 1.5 4", "line 9: '1.5' stands where a whole number should"),
        ("mesh.off", "OFF", "OFF BINARY", "Save it as text"),
        ("mesh.obj", "f 1 2 5", "f 0 2 5", "index 0 is out of range for 6 points counted from 1"),
        ("mesh.obj", "f 1 2 5", "f -7 2 5", "index -7 is out of range"),
        ("mesh.obj", "v 2.5 0.0 0", "v 2.5 0.0", "line 4: its 2 numbers are not a point"),
        ("mesh.obj", "v 2.5 0.0 0", "v", "has no numbers"),
        ("text.ply", "face 3", "face 2", "follows the end"),
        ("text.ply", "element face", "element tristrips", "strips"),
        ("text.ply", "element face", "element edge", "no 2D cells"),
        ("binary.ply", "face 3", "face 2", "follows the last element"),
        ("binary.ply", "face 3", "face 3000000000", "cut short"),
        ("medit.mesh", "Quadrilaterals", "Tetrahedra", "volume cells"),
        ("medit.mesh", "Quadrilaterals", "Polygons", "'polygons' is not a section"),
        ("medit.mesh", "Triangles\n2", "Triangles\n1", "line 21: '1' is not a section"),
        ("medit.mesh", "MeshVersionFormatted 2", "MFEM mesh v1.0", "MFEM"),
        ("fvca.typ2", "cells\n3", "cells\n2", "do not make 2 cells"),
        ("fvca.typ2", "3 1 2 5\n3 1 5 6\n4 2 3 4 5", "3 0 1 4\n3 0 4 5\n4 1 2 3 4", "look 0-based"),
        ("freefem.msh", "6 4 3", "6 4 2", "follows the end"),
        ("triangle.ele", "4 3 1", "4 4 0", "volume cells"),
        ("triangle.ele", "1 1 2 5", "1 0 2 5", "node 0 is used"),
        ("triangle.node", "6 2 0 1", "6 2 0 0", "line 2: its 4 numbers are not the 3"),
        ("mesh.su2", "9 1 2 3 4", "10 1 2 3 4", "volume cells"),
        ("mesh.su2", "NDIME", "NZONE= 2\nNDIME", "several zones"),
        ("mesh.su2", "NMARK= 2", "NMARK= 1", "'MARKER_TAG' cannot come here"),
        ("mesh.su2", "MARKER_ELEMS= 2", "MARKER_ELEMS= 1", "'3 1 2' stands where KEYWORD= should"),
        ("mesh.xdmf", "Mixed", "Tetrahedron", "volume cells"),
        ("mesh.xdmf", 'Elements="3"', 'Elements="4"', "NumberOfElements"),
        ("mesh.xdmf", '"XYZ"', '"XY"', "does not list points"),
        ("mesh.xdmf", '"6 3"', '"7 3"', "holds 18 values, not 21"),
        ("mesh.xdmf", 'Dimensions="14"', 'ItemType="HyperSlab"', "plain arrays"),
        ("mesh.xdmf", "<Domain>", '<Domain><xi:include href="more.xdmf"/>', "includes other files"),
    ],
)
def test_faults_are_refused(tmp_path, name, old, new, message):
    assert_refused(tmp_path, name, old, new, message)


def test_xdmf_cell_tags_become_regions_of_the_same_cells(tmp_path):
    topology = '"PolyLine" NodesPerElement="2"', '"Triangle"'
    tags = ('"3 2">\n5 0 0 1 1 2', '"1 3">\n0 4 5'), ('"3 1">\n1 2 2', '"1 1">\n9')
    (tmp_path / "a.xdmf").write_bytes(changed("mesh.xdmf", topology, *tags))
    mesh = fv.read_mesh(tmp_path / "a.xdmf")
    assert (mesh.n_cells, listed(mesh.regions)) == (3, {"9": [1]})


def test_freefem_tetrahedra_are_refused(tmp_path):
    with pytest.raises(fv.MeshError, match="volume cells"):
        read_data(tmp_path, "a.msh", "4 1 1\n0 0 0 1\n1 0 0 1\n0 1 0 1\n0 0 1 1\n1 2 3 4 0\n1 2 3 1\n")


def test_reference_0_is_a_name_beside_others(tmp_path):
    record = read_data(tmp_path, "a.mesh", changed("medit.mesh", ("6 1 1", "6 1 0")))
    assert record.boundaries["0"].tolist() == INLET


@pytest.mark.parametrize("keyword", ["Triangles", "TrianglesP2"])
def test_second_order_medit_cells_give_their_corners(tmp_path, keyword):
    triangles = "Triangles\n2\n1 2 5 0\n1 5 6 0", f"{keyword}\n2\n1 2 5 3 3 3 0\n1 5 6 3 3 3 0"
    record = read_data(tmp_path, "a.mesh", changed("medit.mesh", triangles))
    assert (cells_in(record), len(record.warnings)) == (CELLS, 1)


def test_triangle_counts_from_its_first_node_and_takes_markers_from_a_poly_file(tmp_path):
    (tmp_path / "a.1.node").write_text("6 2 1 0\n" + point_lines("{i} {x} {y} 0.3", 0))
    (tmp_path / "a.1.POLY").write_text("0 2 0 1\n1 1\n0 5 0 4\n0\n")
    record = read_data(tmp_path, "a.1.ele", "4 3\n0 0 1 4\n1 0 4 5\n2 1 2 3\n3 1 3 4\n")
    assert (cells_in(record), listed(record.boundaries)) == (TRIANGLES, {"4": INLET})


def test_a_fault_in_triangles_other_file_names_it(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"in a\.ele"):
        read_data(tmp_path, "a.node", SAMPLES["triangle.node"].data)
    (tmp_path / "a.ele").write_text("4 3 0\n1 1 2 5\n")
    with pytest.raises(fv.MeshError, match=r"in a\.ele: line 1: 4 lines should follow"):
        io.read(tmp_path / "a.node")
