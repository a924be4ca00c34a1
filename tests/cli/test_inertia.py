"""The flags for inertia, time and viscosities of the shear rate, on flows that are known."""

import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import fastvem as fv
from fastvem.cli import main

SHEAR = "--periodic left=right --velocity top=2,0"
PUSHED = "--periodic left=right --slip top,bottom --body-force 1,0 --density 2"  # u = t / 2


@pytest.fixture(autouse=True)
def layers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grid = fv.generate.squares(4)
    is_upper = grid.points[grid.connectivity, 1].reshape(-1, 4).mean(axis=1) > 0.5
    regions = {"oil": np.flatnonzero(is_upper), "water": np.flatnonzero(~is_upper)}
    fv.Mesh.from_offsets(grid.points, grid.connectivity, grid.offsets, regions=regions).write("mesh.vtu")


def run(flags):
    return main(["solve", "mesh.vtu", *flags.split()])


def answer(capsys, flags):
    assert run(f"{flags} --json") == 0
    return json.loads(capsys.readouterr().out)


def test_inertia_at_the_default_order(capsys):
    """Fluid is blown through a sliding wall, so u = (e^(2y) − 1) / (e² − 1)."""
    found = answer(capsys, "--periodic left=right --velocity bottom=0,1 --velocity top=1,1 --density 2")
    assert found["boundaries"]["right"]["flux"] == pytest.approx(0.5 - 1 / np.expm1(2), rel=1e-5)
    assert found["residuals"][-1] < 1e-6 * found["residuals"][0]
    assert "time" not in found


@pytest.mark.parametrize(
    ("flags", "stress"),
    [
        ("--power-law 3,0.5", 3 * 2**0.5),
        ("--carreau 5,1,3,0.4 --density 1", 2 * (1 + 4 * 37**-0.3)),
        ("--power-law oil=1,0.5 --viscosity water=0.3333333333", 1),  # The rates are 1 and 3.
    ],
)
def test_laws(capsys, flags, stress):
    assert answer(capsys, f"{SHEAR} {flags}")["boundaries"]["top"]["force"][0] == pytest.approx(-stress, rel=1e-6)


def test_a_run_writes_its_series_and_shows_its_last_flow(capsys):
    found = answer(capsys, f"{PUSHED} --end 1 --step 0.1 --every 0.5 -o run.pvd")
    assert [found["time"], found["step"], found["steps"]] == pytest.approx([1, 0.1, 10])
    assert found["boundaries"]["right"]["flux"] == pytest.approx(0.5)
    frames = ElementTree.parse("run.pvd").findall("Collection/DataSet")
    assert [float(frame.get("timestep")) for frame in frames] == [0.5, 1]

    assert main(["solve", last := frames[1].get("file"), *f"{PUSHED} --end 1 -o run.pvd".split()]) == 2
    assert "would be lost" in capsys.readouterr().err
    assert fv.read_mesh(last).n_cells == 16


def test_the_table_has_the_time(capsys):
    assert run(f"{PUSHED} --end 0.5 --step 0.1 -o last.vtu") == 0
    rows = {row[0]: row[1] for row in map(str.split, capsys.readouterr().out.splitlines()) if row}
    assert (rows["time"], rows["right"], Path("last.vtu").exists()) == ("0.5", "0.25", True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--end 1", "--end needs --density"),
        ("--density 1 --step 0.1", "--step is for a run in time"),
        ("--density 1 --every 0", "--every is for a run in time"),
        ("--density 1 -o run.pvd", "a .pvd file is for a run in time"),
        ("--density 1 --end 1 --tolerance 0.1", "only a steady flow"),
        ("--density 1 --end 1 --every 0.5 -o last.vtu", "Add -o FILE.pvd"),
        ("--density 1 --end 1 -o missing/run.pvd", "cannot write missing/run.pvd"),
        ("--density 1 --end -1", "end is -1"),
        ("--density 1 --end 1 --step 0", "step is 0"),
        ("--density 0", "density is 0"),
        ("--density oil=1", "leaves out the region 'water'"),
        ("--density 1 --solver multigrid", "not symmetric"),
        ("--viscosity 1 --power-law 1,0.5", "--viscosity and --power-law both give the viscosity"),
        ("--power-law oil=1,0.5 --carreau oil=2,1,1,0.5", "given twice for the region 'oil'"),
        ("--power-law 1,3", "index is 3"),
        ("--carreau 1,2", "must have the form NU0,NUINF,TIME,N"),
    ],
)
def test_refusals(capsys, flags, message):
    assert run(flags) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), message in err) == ("", 1, True), err
    assert [path.name for path in Path().iterdir()] == ["mesh.vtu"]
