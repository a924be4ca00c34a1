"""Written files read back the same, here, in meshio and in VTK."""

import json
import struct
import zlib
from base64 import b64encode
from dataclasses import replace

import meshio
import numpy as np
import pytest

import fastvem as fv
from fastvem import io
from fastvem.io.formats.vtk import xml_writer
from fastvem.io.record import MeshRecord
from mesh_samples import read_data
from samples.shape import BOTTOM, CELLS, INLET, POINTS, Sample, cells_in, listed
from support import DATA

VERSION_1 = DATA / "version_1.vtu"
AWKWARD = "a <\"b\"> & 'c'\n\t\0\x1b é 流 😀 \udc80]]>"
BOUNDARIES = {"z": INLET + BOTTOM, AWKWARD: BOTTOM, "": INLET, "3": INLET}
REGIONS = {"z": [2, 0], AWKWARD: [0, 1], "none": []}
PLAIN = MeshRecord(np.array(POINTS), np.concatenate(CELLS), np.array([0, 3, 6, 10]))
NAMED = replace(
    PLAIN,
    boundaries={name: np.array(edges) for name, edges in BOUNDARIES.items()},
    regions={name: np.array(cells, np.int64) for name, cells in REGIONS.items()},
)
FIELDS = {"velocity": np.arange(12).reshape(6, 2) / 7, "pressure": np.arange(6) / 3, 'a <"&> é': np.ones(6)}
PADDED = {name: np.c_[values, np.zeros(6)] if values.ndim == 2 else values for name, values in FIELDS.items()}


@pytest.mark.parametrize("name", ["a.vtu", "a.vtk", "a.obj", "a.ply", "A.VTU", "A.Ply"])
@pytest.mark.parametrize("corners", [5, 200, 300])
def test_points_and_polygons_read_back_to_the_last_bit(tmp_path, name, corners):
    points = np.random.default_rng(0).normal(size=(corners, 2)) * [1e-9, 1e9]
    cells = [[0, 2, 1], list(range(corners)), [3, 1, 4, 0]]
    io.write(tmp_path / name, MeshRecord(points, np.concatenate(cells), np.cumsum([0, 3, corners, 4])))
    record = io.read(tmp_path / name)
    assert (record.points.tolist(), cells_in(record)) == (np.c_[points, np.zeros(corners)].tolist(), cells)
    blocks = meshio.read(tmp_path / name).cells
    assert sorted(cell for block in blocks for cell in block.data.tolist()) == sorted(cells)


def test_a_vtu_keeps_overlapping_groups_of_any_name_in_their_order(tmp_path):
    io.write(tmp_path / "a.vtu", NAMED)
    record = io.read(tmp_path / "a.vtu")
    Sample("", CELLS, BOUNDARIES, REGIONS).check(record)
    assert (list(record.boundaries), list(record.regions)) == (list(BOUNDARIES), list(REGIONS))


def test_a_file_of_format_version_1_stays_readable():
    Sample("", CELLS, {"entrée": INLET, "walls": BOTTOM}, {"left": [0, 1], "all": [0, 1, 2]}).check(io.read(VERSION_1))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b64encode(struct.pack("<2q", 8, 1)), b64encode(struct.pack("<2q", 8, 3)), "format version 3.*Upgrade"),
        (b"fastvem_members", b"other", "damaged"),
        (b"fastvem_names", b"other", "damaged"),
    ],
)
def test_a_newer_or_damaged_layout_is_refused(tmp_path, old, new, message):
    with pytest.raises(fv.MeshError, match=message):
        read_data(tmp_path, "a.vtu", VERSION_1.read_bytes().replace(old, new))


@pytest.mark.parametrize("name", ["a.vtu", "a.vtk"])
def test_fields_reach_meshio(tmp_path, name):
    io.write(tmp_path / name, NAMED if name == "a.vtu" else PLAIN, FIELDS)
    data = meshio.read(tmp_path / name).point_data
    assert data["velocity"].tolist() == PADDED["velocity"].tolist()
    assert data["pressure"].ravel().tolist() == FIELDS["pressure"].tolist()


def opened_in_vtk(path):
    module, kind = ("IOXML", "XML") if path.suffix == ".vtu" else ("IOLegacy", "")
    reader = getattr(pytest.importorskip(f"vtkmodules.vtk{module}"), f"vtk{kind}UnstructuredGridReader")()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


@pytest.mark.parametrize("name", ["a.vtu", "a.vtk"])
def test_vtk_shows_just_the_cells_and_all_fields(tmp_path, capfd, name):
    io.write(tmp_path / name, NAMED if name == "a.vtu" else PLAIN, FIELDS)
    grid = opened_in_vtk(tmp_path / name)
    cells = map(grid.GetCell, range(grid.GetNumberOfCells()))
    assert [[cell.GetPointId(i) for i in range(cell.GetNumberOfPoints())] for cell in cells] == CELLS
    to_numpy = pytest.importorskip("vtkmodules.util.numpy_support").vtk_to_numpy
    assert listed({name: to_numpy(grid.GetPointData().GetArray(name)) for name in FIELDS}) == listed(PADDED)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("edited", [False, True])
def test_names_survive_vtk_unless_it_changes_the_cells(tmp_path, edited):
    io.write(path := tmp_path / "a.vtu", NAMED)
    grid = opened_in_vtk(path)
    if edited:
        grid.GetCells().ReverseCellAtId(0)
    writer = pytest.importorskip("vtkmodules.vtkIOXML").vtkXMLUnstructuredGridWriter(file_name=str(path))
    writer.SetInputData(grid)
    writer.Write()
    record = io.read(path)
    assert listed(record.boundaries) == ({} if edited else BOUNDARIES)
    assert ["no longer fit" in warning for warning in record.warnings] == [True] * edited


@pytest.mark.parametrize("name", ["a.vtk", "a.obj", "a.ply"])
def test_names_that_a_format_cannot_hold_are_reported(tmp_path, name):
    with pytest.warns(fv.MeshWarning, match=r"will not keep the names \['z'"):
        io.write(tmp_path / name, NAMED)
    io.write(tmp_path / name, replace(PLAIN, boundaries={"untagged": np.array(INLET)}))


@pytest.mark.parametrize(
    ("name", "fields", "message"),
    [
        ("a.stl", None, "drop cells"),
        ("a", None, "drop cells"),
        ("a.obj", FIELDS, "fields"),
        ("a.ply", FIELDS, "fields"),
    ],
)
def test_a_format_that_would_lose_something_is_refused(tmp_path, name, fields, message):
    with pytest.raises(fv.MeshError, match=message):
        io.check_output(tmp_path / name, with_data=bool(fields))
    with pytest.raises(fv.MeshError, match=message):
        io.write(tmp_path / name, PLAIN, fields)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("fields", "message"), [({"p": np.ones(5)}, "shape"), ({"p\0": np.ones(6)}, "printable")])
def test_a_field_that_would_corrupt_the_file_is_refused(tmp_path, fields, message):
    with pytest.raises(fv.MeshError, match=message):
        io.write(tmp_path / "a.vtu", PLAIN, fields)


def test_check_output_finds_a_missing_folder_and_leaves_nothing(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        io.check_output(tmp_path / "absent" / "a.vtu", with_data=True)
    io.check_output(tmp_path / "a.vtu", with_data=True)
    assert list(tmp_path.iterdir()) == []


def test_a_failure_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def fail(_):
        raise OSError("the disk is full")

    (path := tmp_path / "a.vtu").write_text("old")
    monkeypatch.setattr(xml_writer, "pack_names", fail)
    with pytest.raises(OSError, match="full"):
        io.write(path, PLAIN)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_the_field_data_is_laid_out_as_the_manual_says(tmp_path):
    fv.Mesh(POINTS, CELLS, boundaries={"inlet": INLET}, regions={"right": [2]}).write(path := tmp_path / "a.vtu")
    stored = meshio.read(path).field_data
    cells = np.r_[np.concatenate(CELLS), 0, np.cumsum([len(cell) for cell in CELLS])]
    assert json.loads(stored["fastvem_names"].tobytes()) == {
        "boundaries": [["inlet", 1], ["untagged", 5]],
        "regions": [["right", 1]],
        "cells_crc32": zlib.crc32(cells.astype("<i8").tobytes()),
        "points_crc32": zlib.crc32(np.array(POINTS, "<f8").tobytes()),
    }
    members = stored["fastvem_members"].tolist()
    assert (stored["fastvem_version"].tolist(), members[:2], members[12:]) == ([1], list(INLET[0]), [2])


@pytest.mark.filterwarnings("ignore:.*will not keep the names")
@pytest.mark.parametrize(("name", "refine"), [("a.vtk", 0), ("a.vtu", 1)])
def test_a_flow_for_viewing_has_seams_along_a_jump(tmp_path, name, refine):
    mesh = fv.Mesh(POINTS, CELLS, regions={"a": [0, 1], "b": [2]})
    fv.Stokes(mesh, order=2, viscosity={"a": 1, "b": 4}).solve().write(tmp_path / name, refine=refine)
    with pytest.warns(fv.MeshWarning, match="merged"):
        read = fv.read_mesh(tmp_path / name)
    assert (read.areas.sum(), len(read.boundaries["untagged"])) == (pytest.approx(mesh.areas.sum()), 6 * (1 + refine))
