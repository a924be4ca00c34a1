"""Abaqus parts, instances, sets and included files."""

import numpy as np
import pytest

import fastvem as fv
from fastvem import io
from mesh_samples import SAMPLES, assert_refused, read_data
from samples.shape import CELLS, POINTS, cells_in, listed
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
        ("1, S1", "walls, S1", "'walls' is used before"),
        ("part=P", "part=Q", "part 'Q' is not defined"),
        ("*End Instance", "1, 2, 3, 4\n*End Instance", "placed by a line of 3"),
        ("*End Assembly", "", "never ends"),
        ("*Heading", "*Include, input=abaqus.inp", "include itself"),
    ],
)
def test_faults_are_refused(tmp_path, old, new, message):
    assert_refused(tmp_path, "abaqus.inp", old, new, message)
