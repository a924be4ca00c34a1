"""Curved edges in files: format version 2."""

import struct
from base64 import b64encode
from dataclasses import replace

import numpy as np
import pytest

import fastvem as fv
from couette import rectangles
from fastvem import io
from fastvem.cli import main
from fastvem.io.record import Curves
from fastvem.mesh import parts_of
from support import DATA, ring

VERSIONS = {version: b64encode(struct.pack("<2q", 8, version)) for version in (1, 2)}


@pytest.fixture(scope="module")
def mesh():
    return ring(rectangles(12, 1))


@pytest.fixture
def path(mesh, tmp_path):
    mesh.write(tmp_path / "ring.vtu")
    return tmp_path / "ring.vtu"


def test_curves_are_kept_bit_for_bit(mesh, path):
    again = fv.read_mesh(path)
    for ours, theirs in zip(parts_of(mesh).curves(), parts_of(again).curves(), strict=True):
        assert ours.tobytes() == theirs.tobytes()
    assert repr(again) == "<Mesh: 12 cells, 24 points, 24 curved edges; boundaries: bottom, top>"


def test_a_file_of_format_version_2_stays_readable():
    np.testing.assert_allclose(fv.read_mesh(DATA / "version_2.vtu").areas, np.pi / 4, rtol=1e-14)


def test_the_pieces_of_a_parallel_file_keep_their_curves(path):
    ring(rectangles(12, 1), 3, 4).write(path.with_name("outer.vtu"))
    pieces = '<Piece Source="ring.vtu"/><Piece Source="outer.vtu"/>'
    both = path.with_name("both.pvtu")
    both.write_text(f'<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid>{pieces}</PUnstructuredGrid></VTKFile>')
    assert fv.read_mesh(both).areas.sum() == pytest.approx(10 * np.pi, rel=1e-14)


def test_only_curves_raise_the_version(path):
    assert VERSIONS[2] in path.read_bytes()
    fv.generate.squares(2).write(path)
    assert VERSIONS[1] in path.read_bytes()


def test_vtk_opens_the_file_and_carries_the_curves_along(mesh, path):
    xml = pytest.importorskip("vtkmodules.vtkIOXML")
    reader, writer = xml.vtkXMLUnstructuredGridReader(), xml.vtkXMLUnstructuredGridWriter()
    reader.SetFileName(str(path))
    reader.Update()
    writer.SetFileName(str(path))
    writer.SetInputData(grid := reader.GetOutput())
    writer.Write()
    np.testing.assert_array_equal(fv.read_mesh(path).areas, mesh.areas)
    grid.GetPoints().SetPoint(0, 2.1, 0, 0)
    writer.Write()
    with pytest.warns(fv.MeshWarning, match="curves no longer fit"):
        assert "curved" not in repr(fv.read_mesh(path))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"fastvem_bulges", b"other", "'fastvem_bulges' is missing"),
        (VERSIONS[2], VERSIONS[1], "version 1 has none"),
        (b'"Float64" Name="fastvem_bulges"', b'"Float32" Name="fastvem_bulges"', "1248 values for 48 ends"),
        (b'"Float64" Name="fastvem_bulges"', b'"Int64" Name="fastvem_bulges"', "checksum"),
    ],
)
def test_damaged_curves_are_refused(path, old, new, message):
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(fv.MeshError, match=message):
        fv.read_mesh(path)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda pairs, bulges: (pairs + 24, bulges), "there are 24 points"),
        (lambda pairs, bulges: (pairs[[0, 0]], bulges[:2]), "listed twice"),
        (lambda pairs, bulges: (np.array([[0, 6]]), bulges[:1]), "no cell has that edge"),
        (lambda pairs, bulges: (pairs, bulges * np.nan), "misses its ends, or strays"),
        (lambda pairs, bulges: (pairs, bulges + 0.01), "misses its ends, or strays"),
        (lambda pairs, bulges: (pairs, bulges * np.where(pairs[:, :1, None] < 12, -15, 15)), "bulges through cell"),
        (lambda pairs, bulges: (pairs, bulges * 1e3), "misses its ends, or strays"),
    ],
)
def test_curves_that_do_not_fit_are_refused(mesh, path, spoil, message):
    io.write(path, replace(parts_of(mesh).record(), curves=Curves(*spoil(*parts_of(mesh).curves()))))
    with pytest.raises(fv.MeshError, match=message):
        fv.read_mesh(path)


def test_a_curve_that_crosses_its_cell_is_a_warning(mesh, path):
    pairs, bulges = parts_of(mesh).curves()
    bulges = bulges * np.where(pairs[:, :1, None] < 12, -12, 8)
    io.write(path, replace(parts_of(mesh).record(), curves=Curves(pairs, bulges)))
    with pytest.warns(fv.MeshWarning, match="bulges through cell"):
        fv.read_mesh(path)


@pytest.mark.filterwarnings("ignore:.*keep the names")
@pytest.mark.parametrize("name", ["a.vtk", "a.obj", "a.ply", None])
def test_losing_curves_is_a_warning(mesh, tmp_path, name):
    with pytest.warns(fv.MeshWarning, match="straight chords for the 24 curved edges"):
        mesh.write(tmp_path / name) if name else mesh.to_meshio()


def test_info_counts_and_measures_the_curves(path, capsys):
    main(["info", str(path)])
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["curved", "edges", "24"] in rows
    assert ["top", "12", f"{2 * np.pi:.7g}"] in rows
