"""VTK's XML and legacy files."""

import itertools
import struct
import zlib

import numpy as np
import pytest

import fastvem as fv
from fastvem import io
from fastvem.io.formats.vtk.legacy_writer import write_vtk
from fastvem.io.formats.vtk.xml_writer import write_vtu
from mesh_samples import SAMPLES, assert_refused, changed, mesher, read_data
from samples.shape import CELLS, COUNTED, POINTS, XYZ, cells_in, listed
from samples.vtk import VTK_HEAD, vtk_xml

TWICE = CELLS + [[corner + 6 for corner in cell] for cell in CELLS]


def test_all_pieces_are_read(tmp_path):
    record = read_data(tmp_path, "a.vtu", vtk_xml(pieces=2, **{"medit:ref": [1, 1, 2]}))
    assert (cells_in(record), record.points[:, :2].tolist()) == (TWICE, POINTS * 2)
    assert listed(record.regions) == {"1": [0, 1, 3, 4], "2": [2, 5]}


def test_an_index_cannot_reach_into_the_next_piece(tmp_path):
    with pytest.raises(fv.MeshError, match="index 7 is out of range for 6 points"):
        read_data(tmp_path, "a.vtu", vtk_xml(pieces=2, connectivity=[0, 1, 4, 0, 4, 5, 1, 2, 3, 7]))


def test_a_parallel_file_joins_its_pieces_and_names_a_missing_one(tmp_path):
    pieces = '<Piece Source="a.vtu"/><Piece Source="b.vtu"/>'
    index = f'<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid>{pieces}</PUnstructuredGrid></VTKFile>'
    SAMPLES["text.vtu"].save(tmp_path / "a.vtu")
    with pytest.raises(FileNotFoundError, match=r"in b\.vtu"):
        read_data(tmp_path, "all.pvtu", index)
    SAMPLES["raw.vtu"].save(tmp_path / "b.vtu")
    assert cells_in(io.read(tmp_path / "all.pvtu")) == TWICE


def test_ghost_cells_are_left_out(tmp_path):
    assert cells_in(read_data(tmp_path, "a.vtu", vtk_xml(vtkGhostType=[0, 1, 0]))) == CELLS[::2]


@pytest.mark.parametrize(
    ("code", "nodes", "cells", "warns"),
    [
        (6, [5, 0, 4, 1], [[5, 0, 4], [0, 4, 1]], False),
        (6, [5, 0, 4, 4, 1, 3], [[5, 0, 4], [4, 1, 3]], False),
        (8, [1, 2, 4, 3], [[1, 2, 3, 4]], False),
        (22, [0, 2, 3, 1, 4, 5], [[0, 2, 3]], True),
        (69, [0, 2, 3, 1, 4, 5], [[0, 2, 3]], True),
        (36, [0, 2, 3, 1, 4, 5], [[0, 2, 3]], True),
    ],
)
def test_cell_types(tmp_path, code, nodes, cells, warns):
    record = read_data(tmp_path, "a.vtu", vtk_xml(connectivity=nodes, offsets=[len(nodes)], types=[code]))
    assert (cells_in(record), bool(record.warnings)) == (cells, warns)


def test_a_tagged_polyline_names_all_its_edges(tmp_path):
    arrays = {"connectivity": [0, 1, 2, 0, 2, 3], "offsets": [3, 6], "types": [4, 5], "gmsh:physical": [4, 0]}
    assert listed(read_data(tmp_path, "a.vtu", vtk_xml(**arrays)).boundaries) == {"4": [[0, 1], [1, 2]]}


@pytest.mark.parametrize(
    "dataset",
    [
        "STRUCTURED_POINTS\nDIMENSIONS 3 2 1\nORIGIN 0 0 0\nSPACING 1.25 0.5 1",
        "RECTILINEAR_GRID\nDIMENSIONS 3 2 1\nX_COORDINATES 3 float\n0 1.25 2.5\nY_COORDINATES 2 float\n0 0.5\n"
        "Z_COORDINATES 1 float\n0",
        "STRUCTURED_GRID\nDIMENSIONS 3 1 2\nPOINTS 6 float\n0 0 0 1.25 0 0 2.5 0 0 0 .5 0 1.25 .5 0 2.5 .5 0",
    ],
)
def test_structured_grids(tmp_path, dataset):
    record = read_data(tmp_path, "a.vtk", VTK_HEAD.partition("UNSTRUCTURED")[0] + dataset)
    assert record.points[:, :2].tolist() == POINTS[:3] + POINTS[:2:-1]
    assert cells_in(record) == [[0, 1, 4, 3], [1, 2, 5, 4]]


@pytest.mark.parametrize(("shape", "message"), [("3 3 3", "volume"), ("9 1 1", "no 2D"), ("99999 99999 1", "imply")])
def test_structured_grids_that_are_refused(tmp_path, shape, message):
    with pytest.raises(fv.MeshError, match=message):
        read_data(
            tmp_path, "a.vtk", f"#\n\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS {shape}\nORIGIN 0 0 0\nSPACING 1 1 1"
        )


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("text.vtu", "5 5 9", "5 5 10", "volume cells"),
        ("text.vtu", "5 5 9", "5 0 9", "type of an empty cell"),
        ("text.vtu", "5 5 9", "5 9 9", "element 1 has 3 nodes, but its type has 4"),
        ("text.vtu", "5 5 9", "5 5", "3 cells, but 2 values in cell types"),
        ("text.vtu", "3 6 10", "3 6.5 10", "whole numbers"),
        ("text.vtu", "3 6 10", "6 3 10", "must rise from 0 to 10"),
        ("text.vtu", 'Cells="3"', 'Cells="2"', "holds 3 values, but should hold 2"),
        ("text.vtp", 'Polys="3"', 'Polys="0"', "is not empty"),
        ("text.vtu", 'type="UnstructuredGrid"', 'type="ImageData"', "of a grid.*mesh.vtu"),
        ("text.vtu", "<VTKFile", '<!DOCTYPE a [<!ENTITY b "c">]><VTKFile', "entities"),
        ("compressed.vtu", "ZLib", "LZ4", "vtkLZ4DataCompressor is not supported"),
        ("raw.vtu", struct.pack("<d", 9), b"\r" + struct.pack("<d", 9), "copied as text"),
        ("text.vtk", "CELLS 4 16", "CELLS 3 16", "line 16: 16 numbers do not make 3 cells"),
        ("text.vtk", "POINTS 6", "POINTS 5", "line 11: '0.0 0.5 0' does not start a section"),
        ("text.vtk", "7 7 7 -2\n", "7 7", "cut short"),
        ("polydata.vtk", "POLYDATA", "FIELD", "do not make a DATASET FIELD"),
    ],
)
def test_faults_are_refused(tmp_path, name, old, new, message):
    assert_refused(tmp_path, name, old, new, message)


@pytest.mark.parametrize(("claimed", "message"), [(144, "does not hold the 144 bytes"), (2**31, "far more than")])
def test_compressed_data_cannot_swell_beyond_its_header_or_the_file(tmp_path, claimed, message):
    bomb = zlib.compress(bytes(10**6))
    data = vtk_xml("raw", compressed=True).replace(b'offset="0"', b'offset="1000"')
    start, end = data.index(b"\n_") + 2, data.index(b"\n</AppendedData>")
    data = data[:end].ljust(start + 1000) + struct.pack("<4I", 1, claimed, 0, len(bomb)) + bomb + data[end:]
    with pytest.raises(fv.MeshError, match=message):
        read_data(tmp_path, "a.vtu", data)


def test_gmshs_mark_for_no_group_does_not_join_group_1(tmp_path):
    arrays = {"connectivity": [0, 1, 1, 2, 0, 2, 3], "offsets": [2, 4, 7], "types": [3, 3, 5]}
    record = read_data(tmp_path, "a.vtu", vtk_xml(**arrays, CellEntityIds=[1, -1, 1]))
    assert listed(record.boundaries) == {"1": [[0, 1]], "-1": [[1, 2]]}
    assert "may be incomplete" in record.warnings[0]
    assert not read_data(tmp_path, "a.vtk", changed("text.vtk", ("7 7 7 -2", "-1 -1 -1 -1"))).regions


@pytest.mark.parametrize("name", ["text.vtu", "text.vtp"])
def test_what_vtk_itself_writes(tmp_path, name):
    xml, legacy, core = (pytest.importorskip(f"vtkmodules.vtk{part}") for part in ("IOXML", "IOLegacy", "CommonCore"))
    sample, dataset = SAMPLES[name], "PolyData" if name.endswith("p") else "UnstructuredGrid"
    reader = getattr(xml, f"vtkXML{dataset}Reader")(file_name=str(sample.save(tmp_path / name)))
    reader.Update()
    data, notes = reader.GetOutput(), core.vtkStringArray(name="some notes")
    for note in "", " POINTS 1 float", "long " * 20:
        notes.InsertNextValue(note)
    data.GetFieldData().AddArray(notes)
    # These make the legacy writer add METADATA.
    data.GetPoints().GetData().SetComponentName(1, "y")
    data.GetPoints().GetData().GetRange(-1)
    writers = [
        legacy.vtkDataSetWriter(file_name=str(tmp_path / "a.vtk"), file_version=version, file_type=form)
        for version, form in itertools.product((42, 51), (1, 2))
    ]
    options = {"data_mode": (0, 1, 2), "encode_appended_data": (0, 1), "byte_order": (0, 1), "header_type": (32, 64)}
    for compressor, *values in itertools.product(("None", "ZLib", "LZMA"), *options.values()):
        settings = dict(zip(options, values, strict=True))
        writers.append(
            getattr(xml, f"vtkXML{dataset}Writer")(file_name=str(tmp_path / name), block_size=48, **settings)
        )
        getattr(writers[-1], f"SetCompressorTypeTo{compressor}")()
    for writer in writers:
        writer.SetInputData(data)
        writer.Write()
        sample.check(io.read(writer.GetFileName()))


# Each section of point data with the type and number of its values, on six points. Colours are bytes in a binary file.
ATTRIBUTES = {
    "VECTORS u double": ("d", 18),
    "NORMALS n float": ("f", 18),
    "TENSORS stress float": ("f", 54),
    "TEXTURE_COORDINATES uv 2 float": ("f", 12),
    "COLOR_SCALARS rgb 3": ("B", 18),
    "LOOKUP_TABLE rgba 2": ("B", 8),
    "FIELD more 2\nNULL_ARRAY\nage 2 6 short": ("h", 12),
}


@pytest.mark.parametrize("form", ["ASCII", "BINARY"])
def test_legacy_attributes_are_passed_over_to_reach_the_tags(tmp_path, form):
    def section(header, code, values):
        numbers = struct.pack(f">{len(values)}{code}", *values)
        return f"{header}\n".encode() + (numbers if form == "BINARY" else " ".join(map(str, values)).encode()) + b"\n"

    parts = [
        f"# vtk DataFile Version 3.0\nmesh\n{form}\nDATASET POLYDATA\n".encode(),
        section("POINTS 6 float", "f", [value for point in POINTS for value in (*point, 0)]),
        section("POLYGONS 3 13", "i", [value for cell in CELLS for value in (len(cell), *cell)]),
        b"POINT_DATA 6\n",
        *(section(header, code, [1] * count) for header, (code, count) in ATTRIBUTES.items()),
        section("CELL_DATA 3\nSCALARS CellEntityIds int\nLOOKUP_TABLE default", "i", [7, 7, 8]),
    ]
    record = read_data(tmp_path, "a.vtk", b"".join(parts))
    assert (cells_in(record), listed(record.regions)) == (CELLS, {"7": [0, 1], "8": [2]})


@pytest.mark.parametrize(
    ("dataset", "message"),
    [
        (f"STRUCTURED_GRID\nDIMENSIONS 2 2 1\nPOINTS 6 float\n{XYZ}", "6 points, but its DIMENSIONS give 4"),
        (f"POLYDATA\nPOINTS 6 float\n{XYZ}POINTS 6 float\n{XYZ}", "POINTS comes twice"),
        (
            "RECTILINEAR_GRID\nDIMENSIONS 3 2 1\n" + "".join(f"{x}_COORDINATES 2 float\n0 1\n" for x in "XYZ"),
            r"coordinates number \[2, 2, 2\], but its DIMENSIONS are \[3, 2, 1\]",
        ),
    ],
)
def test_legacy_sections_that_disagree_are_refused(tmp_path, dataset, message):
    with pytest.raises(fv.MeshError, match=message):
        read_data(tmp_path, "a.vtk", f"# vtk DataFile Version 3.0\nmesh\nASCII\nDATASET {dataset}")


WITH_LINES = {
    "connectivity": [0, 1, 4, 0, 4, 5, 5, 0, 0, 1, 1, 4],
    "offsets": [3, 6, 8, 10, 12],
    "types": [5, 5, 3, 3, 3],
}


def legacy_with(section):
    return f"{VTK_HEAD}CELLS 3 13\n{COUNTED}CELL_TYPES 3\n5 5 9\n{section}\n"


@pytest.mark.parametrize("name", ["Label", "REGION", "MaterialID", "boundary_id", "facet_tags", "name_to_read"])
def test_markers_are_known_by_their_names(tmp_path, name):
    record = read_data(tmp_path, "a.vtu", vtk_xml(**WITH_LINES, **{name: [0, 0, 1, 2, 2]}))
    assert (listed(record.boundaries), record.regions) == ({"1": [[5, 0]], "2": [[0, 1], [1, 4]]}, {})


def test_lines_and_cells_may_each_have_their_array(tmp_path):
    arrays = {"material": [7, 8, 0, 0, 0], "marker": [0, 0, 1, 1, 1], "zone": [0, 0, 4, 5, 5]}
    record = read_data(tmp_path, "a.vtu", vtk_xml(**WITH_LINES, **arrays))
    assert (list(record.boundaries), list(record.regions)) == (["1"], ["7", "8"])
    assert "left out: 'zone'." in record.warnings[0]


@pytest.mark.parametrize(
    ("values", "names", "told"),
    [
        ([7, 8, 1, 1, 2], ["1", "2"], "'f' was taken for markers"),
        ([1, 1, 1, 1, 2], ["1", "2"], "'f' was taken for markers"),
        ([3, 4, 3, 4, 4], [], "left out: 'f'. They vary like results"),
        ([3, 3, 3, 3, 3], [], ""),
    ],
)
def test_integers_of_an_unknown_meaning_never_give_names_in_silence(tmp_path, values, names, told):
    data = vtk_xml(**WITH_LINES, f=values).replace('"Float64" Name="f"', '"Int32" Name="f"')
    record = read_data(tmp_path, "a.vtu", data)
    assert list(record.boundaries) == names
    assert [told in warning for warning in record.warnings] == [True] * bool(told)


@pytest.mark.parametrize(
    "section",
    [
        "CELL_DATA 3\nSCALARS pressure float\n1 1 2",
        "CELL_DATA 3\nSCALARS material float\n1.5 1 2",
        "CELL_DATA 3\nSCALARS iterations int\n1 1 2",
        "CELL_DATA 3\nSCALARS partition_tag int\n1 1 2",
        "POINT_DATA 6\nSCALARS label int\n1 2 3 4 5 6",
        *(f"CELL_DATA 3\nFIELD f 1\n{name} 1 3 double\n1 2 3" for name in ("%CF%89", "#1", "a#b", "!x", "//")),
    ],
)
def test_other_arrays_are_passed_over_in_silence(tmp_path, section):
    SAMPLES["text.vtu"].check(read_data(tmp_path, "a.vtk", legacy_with(section)))


@pytest.mark.parametrize(
    ("section", "name"),
    [
        ("POINT_DATA 6\nSCALARS marker int\n1 0 2 2 0 1", "marker"),
        ("POINT_DATA 6\nSCALARS left-right int\n0 -1 1 1 -1 0", "left-right"),
        ("CELL_DATA 3\nFIELD f 1\npart 1 3 string\na\na\nb", "part"),
    ],
)
def test_markers_that_give_no_names_are_reported(tmp_path, section, name):
    assert f"left out: {name!r}." in read_data(tmp_path, "a.vtk", legacy_with(section)).warnings[0]


@pytest.mark.parametrize(
    ("section", "cells"),
    [
        ("CELL_DATA 2\nSCALARS vtkGhostLevels unsigned_char\n2 0", [[1, 2, 5, 4]]),
        ("POINT_DATA 6\nSCALARS vtkGhostType unsigned_char\n1 0 2 0 0 0", [[0, 1, 4, 3]]),
    ],
)
def test_old_ghosts_and_the_cells_of_hidden_points_are_left_out(tmp_path, section, cells):
    grid = "#\n\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 3 2 1\nORIGIN 0 0 0\nSPACING 1 1 1\n"
    assert cells_in(read_data(tmp_path, "a.vtk", grid + section)) == cells


@pytest.mark.filterwarnings("ignore:.*the mesh lies in the")
@pytest.mark.parametrize("shape", ["4 3 2", "4 2 3", "2 4 3"])
def test_a_structured_grid_of_two_layers(tmp_path, shape):
    (tmp_path / "a.vtk").write_text(
        f"#\n\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS {shape}\nORIGIN 0 0 0\nSPACING 2 2 2"
    )
    assert fv.read_mesh(tmp_path / "a.vtk").areas.tolist() == [4] * 6


@pytest.mark.parametrize(("code", "sides"), [(13, 3), (12, 4), (11, 4), (15, 5), (16, 6), (42, 4), (42, 7)])
def test_one_layer_of_cells_as_vtk_itself_writes_it(tmp_path, code, sides):
    """Two regular prisms, a side face and a front face, with markers, and with arrays that are none."""
    vtk = mesher("vtk")
    grid, points = vtk.vtkUnstructuredGrid(), vtk.vtkPoints(data_type=vtk.VTK_DOUBLE)
    for x, z, angle in itertools.product((0, 3), (0, 0.1), (np.arange(sides) + 0.5) * 2 * np.pi / sides):
        points.InsertNextPoint(x + np.cos(angle), np.sin(angle), z)
    grid.SetPoints(points)
    grid.InsertNextCell(9, 4, [0, 1, sides + 1, sides])
    for low, high in np.arange(4 * sides).reshape(2, 2, sides).tolist():
        faces = [low, *([low[i - 1], low[i], high[i], high[i - 1]] for i in range(sides)), high]
        stream = [number for face in faces for number in (len(face), *face)]
        corners = [(low + high)[i] for i in (2, 3, 1, 0, 6, 7, 5, 4)] if code == 11 else low + high
        ids = vtk.vtkIdList()
        for number in [len(faces), *stream] if code == 42 else corners:
            ids.InsertNextId(number)
        grid.InsertNextCell(code, ids)
    grid.InsertNextCell(7, sides, high)
    for name, values in {"ω": [4, 3, 2, 1], "Label": [1, 7, 7, 9], "#rank": [0, 0, 1, 1]}.items():
        grid.GetCellData().AddArray(array := vtk.vtkIntArray(name=name))
        for value in values:
            array.InsertNextValue(value)
    legacy = itertools.product((42, 51), (1, 2))
    for writer in [
        *(vtk.vtkDataSetWriter(file_name=str(tmp_path / "a.vtk"), file_version=v, file_type=t) for v, t in legacy),
        *(vtk.vtkXMLUnstructuredGridWriter(file_name=str(tmp_path / "a.vtu"), data_mode=mode) for mode in range(3)),
    ]:
        writer.SetInputData(grid)
        writer.Write()
        record = io.read(writer.GetFileName())
        areas = fv.Mesh.from_offsets(record.points[:, :2], record.connectivity, record.offsets).areas
        assert areas == pytest.approx([sides / 2 * np.sin(2 * np.pi / sides)] * 2)
        assert (listed(record.boundaries), listed(record.regions)) == ({"1": [[0, 1]]}, {"7": [0, 1], "9": [1]})
        assert record.warnings == []


@pytest.mark.parametrize("count", [5, 6])
def test_polyhedra_in_the_older_xml_layout(tmp_path, count):
    faces = [count, 3, 0, 1, 2, 4, 0, 1, 4, 3, 4, 1, 2, 5, 4, 4, 2, 0, 3, 5, 3, 3, 4, 5]
    points = [value for z in (0, 1) for point in ((0, 0), (2, 0), (0, 2)) for value in (*point, z)]
    text = vtk_xml(Points=points, connectivity=range(6), offsets=[6], types=[42], faces=faces, faceoffsets=[24])
    text = text.replace("</Cells>\n<CellData>", "").replace("</CellData>", "</Cells>")
    if count == 5:
        assert cells_in(read_data(tmp_path, "a.vtu", text)) == [[0, 1, 2]]
    else:
        with pytest.raises(fv.MeshError, match="do not fit their counts"):
            read_data(tmp_path, "a.vtu", text)


@pytest.mark.parametrize("name", ["a.vtu", "a.vtk"])
def test_the_fields_in_our_own_files_are_no_markers(tmp_path, name):
    record = read_data(tmp_path, "plain.vtu", vtk_xml())
    with (tmp_path / name).open("wb") as file:
        write = write_vtu if name == "a.vtu" else write_vtk
        write(file, record, {"marker": np.array([1.0, 1, 2, 2, 0, 0])}, {"material": np.array([1.0, 1, 2])})
    SAMPLES["text.vtu"].check(io.read(tmp_path / name))


def test_parallel_polygonal_data(tmp_path):
    SAMPLES["text.vtp"].save(tmp_path / "a.vtp")
    index = '<VTKFile type="PPolyData"><PPolyData><Piece Source="a.vtp"/></PPolyData></VTKFile>'
    SAMPLES["text.vtp"].check(read_data(tmp_path, "all.pvtp", index))
