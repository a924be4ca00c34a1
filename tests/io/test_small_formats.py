"""The quirks and faults of OFF, OBJ, PLY, Medit, FVCA, FreeFem, Triangle, SU2 and XDMF."""

import gzip
from io import BytesIO

import numpy as np
import pytest
from scipy.io import savemat

import fastvem as fv
from fastvem import io
from mesh_samples import SAMPLES, assert_refused, changed, read_data
from samples.shape import CELLS, COUNTED, INLET, NUMBERED, POINTS, TRIANGLES, cells_in, listed, point_lines
from samples.small import TRIANGLE_FILES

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
        ("mesh.obj", "f 1 2 5", "g default\nusemtl None\ns off\nf 1 \\\n2 5"),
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
        ("mesh.off", "OFF", "4OFF", "not the header of a plain OFF"),
        ("mesh.off", "OFF", "nOFF\n3", "not the header of a plain OFF"),
        ("mesh.obj", "f 1 2 5", "surf 0 1 0 1 1 2 5 6", "`surf` statements"),
        ("mesh.obj", "f 1 2 5", "call more.obj", "`call` statements"),
        ("medit.mesh", "Edges", "TrianglesP2Ordering 0\nEdges", "'trianglesp2ordering' is not a section"),
        ("mesh.su2", "3 1 2\n", "3 1 2\nFFD_NBOX= 0\nNDIME= 2\nNELEM= 0\n", "several zones"),
        ("mesh.su2", "ELEMS= 2\n", "ELEMS= 2\nSEND_TO= 1\n", "halo"),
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


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("freefem.msh", "2.5 0.0 1\n2.5 0.5 1", "2.5 0.0 5\n2.5 0.5 5", "vertex markers were left out: '5'."),
        ("medit.mesh", "2.5 0.0 3\n2.5 0.5 3", "2.5 0.0 5\n2.5 0.5 5", "vertex markers were left out: '3', '5'."),
        ("medit.mesh", "End", "CrackedEdges 1\n1 2\nEnd", "left out: 'crackededges'."),
        ("fvca.typ1", "edges of the boundary", "Neumann edges", "left out: 'neumann edges'."),
        ("fvca.typ1", "boundary\n1\n1 2", "boundary\n1\n1 2 7", "left out: 'edges of the boundary'."),
        ("mesh.obj", "vt 0 0", "curv 0 1 1 2", "free-form curves were left out"),
        ("mesh.su2", "NPOIN= 6 6", "NPOIN= 6 4", "only 4 of its 6 points"),
        ("mesh.su2", "3 1 2\n", "3 1 2\nFFD_NBOX= 0\nNPERIODIC= 3\n", "periodic transformations were left out"),
        ("triangle.ele", "1 1 2 5 7", "1 1 2 5 0.5", "names no regions"),
    ],
)
def test_what_is_left_out_is_reported(tmp_path, name, old, new, message):
    (warning,) = io.read(SAMPLES[name].save(tmp_path / name, changed(name, (old, new)))).warnings
    assert message in warning


def test_triangles_markers_are_reported_if_they_tell_sides_apart_and_give_no_names(tmp_path):
    (tmp_path / "a.ele").write_text(TRIANGLE_FILES[".ele"])
    nodes = TRIANGLE_FILES[".node"]
    assert read_data(tmp_path, "a.node", nodes).warnings == []
    for marker, lost in ("2", "'1', '2'."), ("0", "'1'."):
        assert lost in read_data(tmp_path, "a.node", nodes.replace("0.5 1", f"0.5 {marker}")).warnings[0]
    (tmp_path / "a.poly").write_text("3 2 0 0\n1 0 0\n2 1 0\n3 0 1\n2 1\n1 1 2 4\n2 2 3 5\n0\n")
    assert "segment markers were left out: '4', '5'." in read_data(tmp_path, "a.node", nodes).warnings[0]


def test_obj_groups_objects_and_materials_each_hold_until_the_next(tmp_path):
    faces = "g a b\nusemtl wet sand\nf 1 2 5\ng b\nf 1 5 6\nusemtl c\ng a\nf 2 3 4 5\nusemtl\ng ends\np 3 \\\n-3\n"
    record = read_data(tmp_path, "a.obj", point_lines("v {x} {y} 0") + faces)
    assert listed(record.regions) == {"a": [0, 2], "b": [0, 1], "wet sand": [0, 1], "c": [2]}
    assert listed(record.point_sets) == {"ends": [2, 3]}


def test_ply_labels_of_faces_and_edges_are_names_and_other_whole_numbers_are_reported(tmp_path):
    head = (
        "ply\nformat ascii 1.0\nelement vertex 6\nproperty float x\nproperty float y\nproperty int kind\n"
        "property uchar red\nelement face 3\nproperty list uchar int vertex_indices\nproperty int material_index\n"
        "element edge 3\nproperty int vertex1\nproperty int vertex2\nproperty int label\nend_header\n"
    )
    faces = COUNTED.replace("4\n", "4 7\n").replace("5\n", "5 8\n")
    record = read_data(tmp_path, "a.ply", head + point_lines("{x} {y} {i} {i}") + faces + "5 0 1\n0 1 2\n1 2 2\n")
    assert (listed(record.boundaries), listed(record.regions)) == (NUMBERED, {"7": [0, 2], "8": [1]})
    assert "left out: 'vertex kind'." in record.warnings[0]


def test_matlab_variables_that_may_be_groups_are_reported_in_a_gzipped_file(tmp_path):
    others = {"boundary": np.arange(1, 7), "inlet": [6, 1], "bd": {"a": 1}, "u": [0.5, 0.1], "n": 4, "note": "text"}
    savemat(file := BytesIO(), {"node": POINTS, "elem": np.add(TRIANGLES, 1), **others})
    record = read_data(tmp_path, "a.mat.gz", gzip.compress(file.getvalue()))
    assert cells_in(record) == TRIANGLES
    assert "left out: 'inlet', 'bd'." in record.warnings[0]


def test_triangles_files_may_all_be_gzipped(tmp_path):
    for ending, text in TRIANGLE_FILES.items():
        (tmp_path / f"a{ending}.gz").write_bytes(gzip.compress(text.encode()))
    SAMPLES["triangle.node"].check(io.read(tmp_path / "a.node.gz"))


def layer_points(form):
    return point_lines(form.format(0)) + point_lines(form.format(0.1))


def test_one_layer_of_su2_cells_is_read(tmp_path):
    text = (
        "NDIME= 3\nNELEM= 3\n13 0 1 4 6 7 10\n13 0 4 5 6 10 11\n12 1 2 3 4 7 8 9 10\nNPOIN= 12\n"
        + layer_points("{{x}} {{y}} {}")
        + "NMARK= 1\nMARKER_TAG= inlet\nMARKER_ELEMS= 1\n9 5 0 6 11\n"
    )
    record = read_data(tmp_path, "a.su2", text)
    assert (cells_in(record), listed(record.boundaries)) == (CELLS, {"inlet": INLET})


def test_one_layer_of_medit_cells_keeps_the_references_of_each_dimension_apart(tmp_path):
    text = (
        "Dimension 3\nVertices 12\n"
        + layer_points("{{x}} {{y}} {} 0")
        + "Edges 1\n1 2 1\nQuadrilaterals 2\n6 1 7 12 1\n2 3 4 5 7\n"
        "Prisms 2\n1 2 5 7 8 11 7\n1 5 6 7 11 12 7\nHexahedra 1\n2 3 4 5 8 9 10 11 8\n"
    )
    record = read_data(tmp_path, "a.mesh", text)
    assert (cells_in(record), listed(record.boundaries)) == (CELLS, {"1": INLET})
    assert listed(record.regions) == {"7": [0, 1], "8": [2]}
    assert "references of edges were left out: '1'." in record.warnings[0]
