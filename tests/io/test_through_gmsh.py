"""I-DEAS universal files and Nastran's bulk data."""

import random

import pytest

import fastvem as fv
from fastvem import io
from fastvem.errors import MissingExtraError
from mesh_samples import read_data, refused_on_purpose
from real_gmsh import channel_in_gmsh, lengths_and_area  # noqa: F401
from samples.shape import BOTTOM, CELLS, INLET, NUMBERED, Sample, cells_in, listed, point_lines

needs_gmsh = pytest.mark.usefixtures("gmsh")


def columns(*lines):
    return "".join((line if isinstance(line, str) else "".join(f"{n:10}" for n in line)) + "\n" for line in lines)


def dataset(number, body):
    return f"    -1\n{number:6}\n{body}    -1\n"


def edge(number, *nodes, code=11):
    return columns((number, code, 2, 1, 7, len(nodes)), (0, 1, 1), nodes)


# As Salome lays it out: units first, edges as rods, and groups in dataset 2467.
UNV = (
    dataset(164, "         1  SI: Meter (newton)         2\n 1.0E+0 1.0E+0 1.0E+0\n 2.7315E+2\n")
    + dataset(2411, point_lines("{i:10}         1         1        11\n{x:25.16E}{y:25.16E}   0.0D+00"))
    + dataset(
        2412,
        edge(1, 6, 1)
        + columns((2, 41, 2, 1, 7, 3), (1, 2, 5), (3, 41, 2, 1, 7, 3), (1, 5, 6), (4, 44, 2, 1, 7, 4), (2, 3, 4, 5)),
    )
    + dataset(
        2467,
        columns((1, *[0] * 6, 1), "way in", (8, 1, 0, 0), (2, *[0] * 6, 2), "left", (8, 2, 0, 0, 8, 3, 0, 0))
        + columns((3, *[0] * 6, 3), "floor", (7, 1, 0, 0, 7, 2, 0, 0), (7, 3, 0, 0)),
    )
)
BDF = (
    "SOL 101\nCEND\nBEGIN BULK\n$ A comment\n"
    + point_lines("GRID    {i:<16}{x:<8}{y:<8}0.")
    + "CTRIA3,1,7,1,2,5\nCTRIA3,2,7,1,5,6\nCQUAD4,3,8,2,3,4,5\nCROD,4,1,6,1\nCROD,5,2,1,2\nCROD,6,2,2,3\nENDDATA\n"
)
NASTRAN = Sample(BDF, boundaries=NUMBERED, regions={"7": [0, 1], "8": [2]})
# meshio takes the angle for a fifth corner.
BDF_FOR_GMSH = BDF.replace("2,3,4,5", "2,3,4,         5,30.").replace("1.25    ", "+1.25   ")


@needs_gmsh
@pytest.mark.parametrize("data", [UNV, UNV.replace("\n", "\r\n").encode("utf-16")], ids=["plain", "windows"])
def test_groups_of_elements_and_of_nodes(tmp_path, data):
    (tmp_path / "a.unv").write_bytes(Sample(data).bytes)
    Sample(data, boundaries={"way in": INLET}, regions={"left": [0, 1]}).check(io.read(tmp_path / "a.unv"))
    assert len(fv.read_mesh(tmp_path / "a.unv").boundaries["floor"]) == len(BOTTOM)


@needs_gmsh
def test_a_quadratic_edge_runs_between_its_ends_and_an_empty_group_is_reported(tmp_path):
    data = UNV.replace(edge(1, 6, 1), edge(1, 6, 3, 1, code=22)) + dataset(2477, columns((9, *[0] * 7), "none"))
    record = read_data(tmp_path, "a.unv", data)
    assert listed(record.boundaries) == {"way in": INLET}
    assert "left out: 'none'" in record.warnings[0]


@pytest.mark.parametrize("extension", ["unv", "bdf"])
def test_second_order_cells_and_a_physical_point_from_gmsh(tmp_path, gmsh, extension):
    gmsh.model.addPhysicalGroup(0, [2], name="corner")
    gmsh.model.mesh.setOrder(2)
    gmsh.write(str(path := tmp_path / f"a.{extension}"))
    assert lengths_and_area(path)[1] == pytest.approx(2)
    assert extension == "bdf" or "left out: 'corner'" in io.read(path).warnings[-1]


@needs_gmsh
def test_nastran_cards_that_only_gmsh_reads(tmp_path):
    NASTRAN.check(read_data(tmp_path, "a.nas", BDF_FOR_GMSH))


@needs_gmsh
def test_the_content_tells_the_two_formats_apart(tmp_path):
    assert cells_in(read_data(tmp_path, "a.txt", UNV)) == cells_in(read_data(tmp_path, "a.unv", BDF)) == CELLS


@needs_gmsh
def test_gmsh_runs_no_script_in_or_beside_the_file(tmp_path):
    script = f'Printf("ran") > "{(tmp_path / "ran").as_posix()}";\n'
    (tmp_path / "a.unv.opt").write_text(script)
    assert cells_in(read_data(tmp_path, "a.unv", UNV)) == CELLS
    for name, message in ("b.unv", "no I-DEAS universal"), ("b.bdf", "Nastran's bulk data"):
        with pytest.raises(fv.MeshError, match=message):
            read_data(tmp_path, name, script)
    assert not (tmp_path / "ran").exists()


def test_without_gmsh(tmp_path, monkeypatch):
    (tmp_path / "gmsh.py").write_text("raise OSError('libGLU is missing')")
    monkeypatch.syspath_prepend(tmp_path)
    NASTRAN.check(read_data(tmp_path, "a.bdf", BDF))
    NASTRAN.check(read_data(tmp_path, "a.fem", BDF.partition("BULK\n")[2].lower()))
    for name, data, family in ("a.unv", UNV, "UNV"), ("a.bdf", BDF_FOR_GMSH, "Nastran"):
        with pytest.raises(MissingExtraError, match=rf"{family}.*libGLU.*pip install gmsh"):
            read_data(tmp_path, name, data)


def test_nastran_cards_that_are_not_followed_are_reported(tmp_path):
    cards = "GRDSET,,5\nCORD2R,5,,0.,0.,0.,0.,0.,1.\nSET1,4,1,2\nPLOTEL,9,1,2\ninclude 'More.bdf'\nENDDATA"
    record = read_data(tmp_path, "a.bdf", BDF.replace("ENDDATA", cards).replace("CEND", "CEND\nSET 3 = 1,2"))
    expected = "coordinate system 5", "'SET 3', 'SET1 4'", "'PLOTEL'", "'More.bdf'"
    assert all(part in warning for part, warning in zip(expected, record.warnings, strict=True))


@needs_gmsh
@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("a.bdf", "GRID    2        ", "GRID    2       3", "coordinate system 3"),
        ("a.bdf", "ENDDATA", "GRDSET,,5\nCORD2C,5\nENDDATA", "coordinate system 5"),
        ("a.bdf", "ENDDATA", "", "no ENDDATA"),
        ("a.bdf", "ENDDATA", "=,*1,=,*1,*1\nENDDATA", "repeats cards"),
        ("a.bdf", "CQUAD4", "CPLSTN4", "reads 5 of its Nastran elements.*1 CPLSTN4"),
        ("a.bdf", "CQUAD4,3,8", "CQUAD4,3,", "element 3 has no property"),
        ("a.unv", "        44", "        47", "reads 3 of the elements"),
        ("a.unv", "  2411", "   781", "dataset 781"),
        ("a.unv", "3\nfloor", "9\nfloor", "should have 9 members"),
    ],
)
def test_faults_are_refused(tmp_path, name, old, new, message):
    data = BDF if name == "a.bdf" else UNV
    assert old in data
    with pytest.raises(fv.MeshError, match=message, check=refused_on_purpose):
        read_data(tmp_path, name, data.replace(old, new))


@needs_gmsh
@pytest.mark.parametrize(("name", "data"), [("a.unv", UNV), ("a.bdf", BDF_FOR_GMSH)], ids=["unv", "bdf"])
def test_damage_is_read_or_refused_on_purpose(tmp_path, name, data):
    chance = random.Random(0)
    for at in chance.sample(range(len(data) - 9), 4):
        with pytest.raises(fv.MeshError, check=refused_on_purpose):
            read_data(tmp_path, name, data[:at])
        try:
            read_data(tmp_path, name, data[:at] + chance.choice("x9-\n") + data[at + 1 :])
        except fv.MeshError as error:
            assert refused_on_purpose(error)  # noqa: PT017


def test_a_unit_of_length_that_is_no_metre_is_told(tmp_path, gmsh):
    record = read_data(tmp_path, "a.unv", UNV.replace(" 1.0E+0 1.0E+0", " 1.0D+3 1.0E+0"))
    assert record.warnings == ["its unit of length is 1/1000 m. The coordinates stay in that unit."]
