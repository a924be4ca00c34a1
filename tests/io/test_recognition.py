"""A file under a wrong name is read, and a refusal says what the file is."""

import bz2
import io as streams
import re
import zipfile
from pathlib import Path

import pytest

import fastvem as fv
from fastvem.io.reading import _READERS
from mesh_samples import SAMPLES, read_data, refused_on_purpose
from samples.shape import CELLS, NUMBERED, Sample, point_lines

UCD = f"# deal.II\n6 6 0 0 0\n{point_lines('{i} {x} {y} 0')}1 7 tri 1 2 5\n2 7 tri 1 5 6\n3 8 quad 2 3 4 5\n"
UCD += "4 1 line 6 1\n5 2 line 1 2\n6 2 line 2 3\n"
WITH_A_SIGNATURE = ["2.2.msh", "4.1-binary.msh", "text.vtk", "raw.vtu", "mesh.xdmf", "medit.mesh", "mesh.su2"]
WITH_A_SIGNATURE += ["abaqus.inp", "binary.ply", "mesh.off", "kratos.mdpa"]


def zipped():
    with zipfile.ZipFile(file := streams.BytesIO(), "w") as archive:
        archive.writestr("a.off", SAMPLES["mesh.off"].bytes)
    return file.getvalue()


@pytest.mark.parametrize("wrong", ["a.txt", "a", "a.msh", "a.obj", "a.xml"])
@pytest.mark.parametrize("name", WITH_A_SIGNATURE)
def test_a_file_under_another_name_is_read_as_what_it_is(tmp_path, name, wrong):
    SAMPLES[name].check(read_data(tmp_path, wrong, SAMPLES[name].data))


def test_ucd_is_told_from_abaqus(tmp_path):
    Sample("", CELLS, NUMBERED, {"7": [0, 1], "8": [2]}).check(read_data(tmp_path, "a.inp", UCD))


def test_ucd_may_have_tabs_and_number_its_lines_apart(tmp_path):
    data = UCD.replace("4 1 line", "1 1 line").replace("5 2 line", "2 2 line").replace("6 2 line", "3 2 line")
    data = data.replace(" ", "\t").replace("\n", "\t\n")
    Sample("", CELLS, NUMBERED, {"7": [0, 1], "8": [2]}).check(read_data(tmp_path, "a.ucd", data))


def test_every_extension_in_the_manual_has_a_reader():
    table = (Path(__file__).parents[2] / "docs/files.md").read_text().partition("The list is closed")[0]
    cells = [line.split("|")[2] for line in table.splitlines() if line.startswith("| ")]
    extensions = set(re.findall(r"`(\.\w+)`", "".join(cells)))
    assert len(extensions) > 40
    assert extensions - _READERS.keys() == {".meshb", ".stl", ".dat", ".post", ".h5m"}  # these are meshio's


def test_a_fault_in_a_misnamed_file_is_that_of_its_real_format(tmp_path):
    with pytest.raises(fv.MeshError, match=r"starts as an SU2 mesh.*line \d+: '1.2x5'"):
        read_data(tmp_path, "a.msh", SAMPLES["mesh.su2"].data.replace("1.25", "1.2x5"))


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        (
            "a.msh",
            "version https://git-lfs.github.com/spec/v1\noid sha256:1f\nsize 9\n",
            "Git LFS pointer.*git lfs pull",
        ),
        ("a.stl", "version https://git-lfs.github.com/spec/v1\r\noid sha256:1f\r\n", "Git LFS pointer"),
        ("a.vtu", "\n<!DOCTYPE html>\n<html></html>", "a web page"),
        ("a.zip", zipped(), "an archive.*Unpack"),
        ("a.msh.bz2", bz2.compress(b"$MeshFormat"), "an archive"),
        ("a.mesh", "MFEM mesh v1.0\n\ndimension\n2\n", "an MFEM mesh.*PrintVTK"),
        ("faces", "/* a header */\nFoamFile\n{\n}\n", "OpenFOAM.*foamMeshToFluent"),
        ("a.step", "ISO-10303-21;\nHEADER;\n", "CAD geometry.*gmsh -2"),
        ("a.vtm", '<VTKFile type="vtkMultiBlockDataSet"/>', "VTK file of blocks.*PyVista"),
        ("a.vtm", "<VTKFile type='vtkMultiBlockDataSet'>\n<DataSet file='a_0/internal.vtu'/>", "foamMeshToFluent"),
        ("a.mphtxt", "# Created by COMSOL Multiphysics.\n", "COMSOL.*Nastran"),
        ("a.cas.h5", b"\x89HDF\r\n\x1a\n", "Fluent HDF5"),
        ("a.h5", b"\x89HDF\r\n\x1a\n\0", r"HDF5.*\.xdmf"),
        ("a.in2d", "splinecurves2dv2\n5\n", "Netgen geometry.*GenerateMesh"),
        ("a.svg", "<svg/>", "a drawing"),
    ],
    ids=lambda value: repr(value)[:16],
)
def test_a_refusal_names_the_format_and_calls_nothing_damaged(tmp_path, name, data, message):
    with pytest.raises(fv.MeshError, match=message, check=refused_on_purpose) as caught:
        read_data(tmp_path, name, data)
    assert "damaged" not in str(caught.value)
    assert "cut short" not in str(caught.value)
