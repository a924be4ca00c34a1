"""Abaqus parts, instances, sets and included files."""

import gzip
import re

import numpy as np
import pytest

import fastvem as fv
from fastvem import io
from mesh_samples import SAMPLES, assert_refused, read_data
from samples.shape import CELLS, POINTS, cells_in, listed, point_lines
from samples.small import ABAQUS_PART


def test_node_sets_name_boundaries(tmp_path):
    mesh = fv.read_mesh(SAMPLES["abaqus.inp"].save(tmp_path / "a.inp"))
    assert mesh.boundaries["outlet"].tolist() == [[2, 3]]


def test_sets_grow_refer_to_each_other_and_ignore_letter_case(tmp_path):
    sets = (
        '*Nset, nset=Top\n6,\n*NSET,\n NSET=TOP\n5\n*Nset, nset="a, b"\ntop, 4\n*Nset, nset=odd, generate\n1, 999, 2\n'
        "*Nset, nset=left, elset=FLUID\n*Surface, type=node, name=lid\nTop\n*Elset, elset=all\nfluid, 3\n"
        "*Surface, name=closing\nfluid, S3\n"
    )
    record = read_data(tmp_path, "a.inp", ABAQUS_PART + sets)
    nodes = {name: sorted(set(members)) for name, members in listed(record.point_sets).items()}
    assert nodes == {"Top": [4, 5], "a, b": [3, 4, 5], "odd": [0, 2, 4], "left": [0, 1, 4, 5], "lid": [4, 5]}
    assert record.regions["all"].tolist() == [0, 1, 2]
    assert record.boundaries["closing"].tolist() == [[4, 0], [5, 0]]


def test_every_instance_is_shifted_and_then_turned(tmp_path):
    text = (
        f"*Part, name=P\n{ABAQUS_PART}*End Part\n*Part, name=unused\n{ABAQUS_PART}*End Part\n*Assembly, name=A\n"
        "*Instance, name=I, part=P\n*End Instance\n"
        "*Instance, name=J, part=p\n5., 0., 0.\n5., 0., 0., 5., 0., 2., 90.\n*End Instance\n"
        "*Nset, nset=ends, instance=J\n3, 4\n*Nset, nset=ends\nI.1\n*Elset, elset=second\nJ.fluid\n*End Assembly\n"
    )
    record = read_data(tmp_path, "a.inp", text)
    np.testing.assert_allclose(record.points[:, :2], POINTS + [[5 - y, x] for x, y in POINTS], atol=1e-15)
    assert cells_in(record) == CELLS + [[corner + 6 for corner in cell] for cell in CELLS]
    assert listed(record.point_sets) == {"ends": [8, 9, 0]}
    assert listed(record.regions) == {"I.fluid": [0, 1], "J.fluid": [3, 4], "second": [3, 4]}
    assert record.boundaries["J.entrée"].tolist() == [[11, 6]]


def test_an_empty_field_is_zero_and_a_lines_middle_node_is_no_end(tmp_path):
    text = ABAQUS_PART.replace("6, 0.0, 0.5", "6, , 0.5,").replace("T2D2", "T2D3").replace("9, 6, 1", "9, 6, 3, 1")
    SAMPLES["abaqus.inp"].check(read_data(tmp_path, "a.inp", text))


@pytest.mark.parametrize("opening", ["*Node\n*Include, input=nodes.txt\n", "*Node, input=nodes.txt\n"])
def test_included_files_are_read_and_named_in_errors(tmp_path, opening):
    nodes, keyword, rest = ABAQUS_PART.removeprefix("*Node\n").partition("*Element")
    (tmp_path / "rest.inp").write_bytes((keyword + rest).encode())
    with pytest.raises(FileNotFoundError, match=r"in nodes\.txt"):
        read_data(tmp_path, "a.inp", f"{opening}*Include, input=rest.inp")
    (tmp_path / "nodes.txt").write_text(nodes)
    SAMPLES["abaqus.inp"].check(io.read(tmp_path / "a.inp"))
    (tmp_path / "nodes.txt").write_text(nodes.replace("1.25", "x"))
    with pytest.raises(fv.MeshError, match=r"in nodes\.txt: line 2: 'x'"):
        io.read(tmp_path / "a.inp")


def test_masses_and_springs_are_no_cells_and_beams_are_edges(tmp_path):
    connectors = "*Element, type=MASS\n20, 1\n*Element, type=SPRINGA\n21, 1, 3\n"
    SAMPLES["abaqus.inp"].check(read_data(tmp_path, "a.inp", ABAQUS_PART.replace("T2D2", "B21") + connectors))


def test_parts_without_places_are_refused(tmp_path):
    with pytest.raises(fv.MeshError, match="several parts"):
        read_data(tmp_path, "a.inp", "".join(f"*Part, name={name}\n{ABAQUS_PART}*End Part\n" for name in "PQ"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("CPE4R", "C3D4", "volume cells"),
        ("CPE4R", "U1", "line 14: the element type U1 is not known"),
        ("*Element, type=CPE4R", "*Elemnt, type=CPE4R", "followed by elements"),
        ("1, 1, 2, 5\n2, 1, 5, 6", "1, 1, 2\n2, 1, 5, 6, 4", "line 12: a CPS3 element has a number and 3 nodes"),
        ("*Node", "*Node, system=C", "cylindrical"),
        ("*Node", "*System\n1, 0, 0\n*Node", "SYSTEM is not supported"),
        ("*Surface", "*Elgen\n1, 5\n*Surface", "ELGEN is not supported"),
        ("*Surface", "*Nco, change number=6\n*Surface", "NCOPY is not supported"),
        ("*Surface", "*N map, nset=a\n*Surface", "NMAP is not supported"),
        ("*Surface", "*Imperfection\n1, 0.1\n*Surface", "IMPERFECTION is not supported"),
        ("*Node", "*Nod, sys=C", "cylindrical"),
        ("*Element, type=CPE4R", "*El, type=CPE4R", "may stand for ELEMENT or ELSET"),
        ("type=CPE4R", "type=CPE4R, offset=2", "parameter 'OFFSET'"),
        ("instance=I", "in=I", "parameter 'IN'"),
        ("part=P", "part=P, library=old", "parameter 'LIBRARY'"),
        ("2, 1.25", "2, <width>", r"<width> is a \*PARAMETER"),
        ("1, S1", "walls, S1", "'walls' is used before"),
        ("part=P", "part=Q", "part 'Q' is not defined"),
        ("*End Instance", "1, 2, 3, 4\n*End Instance", "placed by a line of 3"),
        ("*End Assembly", "", "never ends"),
        ("*Heading", "*Include, input=abaqus.inp", "include itself"),
    ],
)
def test_faults_are_refused(tmp_path, old, new, message):
    assert_refused(tmp_path, "abaqus.inp", old, new, message)


def test_keywords_parameters_and_values_may_be_cut_short_and_hold_blanks(tmp_path):
    text = ABAQUS_PART.replace("*Element, type=CPS3, elset", "*Ele m, ty=CPS 3, els").replace("*Node", "*NOD, SYS=R")
    text += "*ELS, EL=ends, GEN\n1, 3, 2\n*SURF, NA=floor, TY=EL\nends, S1\n*N SET, NS=all, GEN, UNS\n1, 3\n"
    record = read_data(tmp_path, "a.inp", text + "*Node Output\nU\n*El Print\nS\n*Surface Interaction, name=a\n1.\n")
    assert (cells_in(record), record.warnings) == (CELLS, [])
    assert record.boundaries["floor"].tolist() == [[0, 1], [1, 2]]
    assert listed(record.point_sets) == {"all": [0, 1, 2]}


@pytest.mark.parametrize(
    ("surface", "edges"),
    [
        ("\nfluid", [[0, 1], [4, 5], [5, 0]]),
        ("\nentrée, SPOS", [[5, 0]]),
        (", combine=union\n2, right", [[0, 1], [1, 2], [2, 3]]),
        (", comb=inter\n2, right", [[1, 2]]),
        (", combine=difference\n2, right", [[0, 1]]),
    ],
)
def test_surfaces_of_free_sides_of_lines_and_of_other_surfaces(tmp_path, surface, edges):
    text = f"{ABAQUS_PART}*Surface, name=right\n3, S1\n3, S2\n*Surface, name=s{surface}\n"
    assert read_data(tmp_path, "a.inp", text).boundaries["s"].tolist() == edges


@pytest.mark.parametrize(
    "card",
    [
        "*Surface, name=lost, type=segments\nSTART, 0, 0\nLINE, 1, 0",
        "*Surface, name=lost, crop\n2\n0, 0, 0, 1, 1, 1",
        "*Surface, name=lost\nfluid, S4",
        "*Surface, name=lost, combine=union\n2, unknown",
        "*Element, type=MASS, elset=lost\n20, 1",
        "*Surface, name=lost\n1, S1\n*Nset, nset=lost\n3, 4",
    ],
)
def test_a_set_that_gives_no_name_is_reported(tmp_path, card):
    (warning,) = read_data(tmp_path, "a.inp", ABAQUS_PART + card).warnings
    assert "left out: 'lost'." in warning


def test_a_parts_set_is_not_the_assemblys_of_the_same_name(tmp_path):
    text = SAMPLES["abaqus.inp"].data.replace("*End Part", "*Nset, nset=outlet\n5, 6\n*End Part")
    assert listed(read_data(tmp_path, "a.inp", text).point_sets) == {"I.outlet": [4, 5], "outlet": [2, 3]}


def test_one_layer_of_solids_is_read_with_its_faces(tmp_path):
    nodes = point_lines("{i}, {x}, {y}, 0") + point_lines("{i}, {x}, {y}, 0.1", 7)
    solids = "*Element, type=C3D6, elset=left\n1, 1, 2, 5, 7, 8, 11\n2, 1, 5, 6, 7, 11, 12\n"
    solids += "*Element, type=C3D8R\n3, 2, 3, 4, 5, 8, 9, 10, 11\n"
    faces = {"floor": "1, S3\n3, S3", "inlet": "2, S5", "lid": "2, S4\n3, S5", "outlet": "3, S4", "cut": "3, S6"}
    surfaces = "".join(f"*Surface, name={name}\n{lines}\n" for name, lines in (faces | {"back": "3, S2"}).items())
    record = read_data(tmp_path, "a.inp", f"*Node\n{nodes}{solids}{surfaces}")
    assert (cells_in(record), listed(record.regions)) == (CELLS, {"left": [0, 1], "back": [2]})
    edges = {"floor": [[0, 1], [1, 2]], "inlet": [[0, 5]], "lid": [[4, 5], [3, 4]], "outlet": [[2, 3]], "cut": [[1, 4]]}
    assert {name: np.sort(pairs).tolist() for name, pairs in record.boundaries.items()} == edges


@pytest.mark.parametrize("named", ["part.inp", "part.inp.gz"])
def test_an_included_file_may_be_gzipped(tmp_path, named):
    (tmp_path / "part.inp.gz").write_bytes(gzip.compress(ABAQUS_PART.encode()))
    SAMPLES["abaqus.inp"].check(read_data(tmp_path, "a.inp.gz", gzip.compress(f"*Inc, inp={named}".encode())))


@pytest.mark.parametrize(
    ("faces", "edges"),
    [
        ("1, S3\n3, S3", [[0, 1], [1, 2]]),
        ("2, S5", [[5, 0]]),
        ("1, S1\n3, S1", [[0, 1], [1, 2]]),
        ("3, E3", [[3, 4]]),
        ("3, S3", None),
    ],
)
def test_a_shells_edges_may_be_numbered_as_in_calculix(tmp_path, faces, edges):
    text = re.sub("CP[SE]", "S", ABAQUS_PART)
    record = read_data(tmp_path, "a.inp", f"{text}*Surface, name=side\n{faces}\n")
    assert listed(record.boundaries).get("side") == edges
    assert any("left out: 'side'" in warning for warning in record.warnings) == (edges is None)


def test_one_layer_of_calculixs_fluid_elements(tmp_path):
    nodes = point_lines("{i}, {x}, {y}, 0") + point_lines("{i}, {x}, {y}, 1", 7)
    text = f"*NODE\n{nodes}*ELEMENT, TYPE=F3D8\n1, 1, 2, 5, 6, 7, 8, 11, 12\n*SURFACE, NAME=inlet\n1, S6\n"
    record = read_data(tmp_path, "a.inp", text)
    assert (cells_in(record), sorted(record.boundaries["inlet"][0])) == ([[0, 1, 4, 5]], [0, 5])


def test_coordinates_that_are_left_out_are_zero(tmp_path):
    cell = "*Element, type=CPS4\n1, 1, 2, 3, 4\n"
    record = read_data(tmp_path, "a.inp", f"*Node\n1\n2, 2.\n3, 2., 1.\n4, 0., 1.\n{cell}")
    assert record.points[:, :2].tolist() == [[0, 0], [2, 0], [2, 1], [0, 1]]
    for last in "4, 0.", "4, 0,0, 1,5":
        with pytest.raises(fv.MeshError, match=r"line 7.*a node's number and its coordinates"):
            read_data(tmp_path, "a.inp", f"{cell}*Node\n1, 0, 0\n2, 2, 0\n3, 2, 1\n{last}")
