"""The command line, on a channel whose answers are known."""

import json
import os
import re
import subprocess
import sys
import time

import pytest

import fastvem as fv
from fastvem.cli import main
from fastvem.runtime.progress import Progress
from support import ROOT

DRIVEN = ["--order", "2", "--inflow", "in=lét=1.5", "--pressure", "right=-1e0"]


@pytest.fixture
def channel(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mesh = fv.generate.squares(3, box=(0, 2, 0, 1)).with_boundary("in=lét", lambda x, y: x == 0)
    mesh.write("channel.vtu")
    return "channel.vtu"


def test_json(channel, capsys):
    assert (
        main(["solve", channel, *DRIVEN, "--viscosity", "0.5", "--json", "-o", "flow.vtu", "--plot", "flow.PNG"]) == 0
    )
    out, err = capsys.readouterr()
    result = json.loads(out)
    assert list(result) == ["cells", "unknowns", "solver", "residual", "divergence_error", "boundaries"]
    assert (result["cells"], err) == (9, "")
    inlet = result["boundaries"]["in=lét"]
    assert inlet == {
        "flux": pytest.approx(-1),
        "mean_pressure": pytest.approx(11),
        "force": pytest.approx([-11, 0], abs=1e-10),
    }
    assert result["boundaries"]["right"]["flux"] == pytest.approx(1)
    assert sorted(os.listdir()) == ["channel.vtu", "flow.PNG", "flow.vtu"]


def test_table_with_every_other_flag(channel, capsys):
    flags = "--order 2 --body-force -3,0 --periodic left=right --slip top --velocity bottom=0.25,0 --solver superlu"
    assert main(["solve", channel, *flags.split()]) == 0
    rows = {line.split()[0]: line.split()[1:] for line in capsys.readouterr().out.splitlines() if line}
    assert float(rows["right"][0]) == pytest.approx(-0.75)
    assert float(rows["bottom"][2]) == pytest.approx(-6)
    assert {"divergence", "untagged"} <= set(rows)


def solved(capsys, mesh, flags):
    mesh.write("mesh.vtu")
    assert main(["solve", "mesh.vtu", "--order", "2", "--json", *flags.split()]) == 0
    out, err = capsys.readouterr()
    assert not err
    return json.loads(out)


def test_a_tolerance(channel, capsys):
    """Order 1 cannot hold Poiseuille's parabola, so it has to refine."""
    command = ["solve", channel, "--pressure", "left=24", "--pressure", "right=0", "--tolerance", "0.05"]
    command += ["--order", "1"]
    assert main([*command, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["rounds"][0]["cells"] == 9 < result["cells"]
    assert result["estimate"] <= 0.05
    assert result["boundaries"]["right"]["flux"] == pytest.approx(1, rel=0.01)
    assert main(command) == 0
    assert "round" in capsys.readouterr().out


def test_a_tolerance_raises_the_default_order(channel, capsys):
    flags = "--pressure left=24 --pressure right=0 --tolerance 1e-3 --json"
    assert main(["solve", channel, *flags.split()]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["cells"], result["boundaries"]["right"]["flux"]) == (9, pytest.approx(1))


def test_curved_walls_give_the_drag_of_the_circle(capsys):
    path = str(ROOT / "tests" / "data" / "second_order_cylinder.msh")
    assert main(["solve", path, *["--curved", "--inflow", "inlet=1.5", "--pressure", "outlet=0", "--json"]]) == 0
    out, err = capsys.readouterr()
    assert (json.loads(out)["boundaries"]["cyl"]["force"][0], err) == (pytest.approx(132.35745, abs=0.005), "")
    assert main(["info", path, "--curved"]) == 0
    assert re.search(r"^cyl +\d+ +6.283185$", capsys.readouterr().out, re.MULTILINE)


@pytest.mark.usefixtures("channel")
@pytest.mark.parametrize(
    ("flags", "flux"),
    [
        ("--pressure-drop left=12", 1),
        ("--pressure-drop right=-12 --slip-length top,bottom=0.5", 4),
        ("--traction top=-4,0", -2),
    ],
)
def test_periodic_sides_whose_vertices_differ(capsys, flags, flux):
    result = solved(capsys, fv.generate.voronoi(20), f"--periodic left=right {flags}")
    assert result["boundaries"]["right"]["flux"] == pytest.approx(flux)


@pytest.mark.usefixtures("channel")
def test_slits_interfaces_and_wall_shear(capsys):
    """A plate along the middle leaves two channels of half the width, which carry an eighth each."""
    grid = fv.generate.squares(2)
    mesh = fv.Mesh(grid.points, grid.connectivity.reshape(4, 4), {"plate": [(3, 4), (4, 5)], "probe": [(1, 4)]})
    flags = "--slit plate --pressure left=12 --pressure right=0 --wall-shear bottom"
    result = solved(capsys, mesh, flags)
    assert result["boundaries"]["plate"]["force"] == pytest.approx([6, 0], abs=1e-10)
    assert result["interfaces"] == {"probe": {"flux": pytest.approx(1 / 8), "mean_pressure": pytest.approx(6)}}
    shear = result["wall_shear"]["bottom"]
    assert shear["values"] == pytest.approx([3] * len(shear["points"]))
    assert main(["solve", "mesh.vtu", "--order", "2", *flags.split()]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["probe", "0.125", "6"] in rows
    assert [row[2:] for row in rows[-4:]] == [["0", "3"]] * 4


def test_a_pressure_drop_needs_periodic_sides(channel, capsys):
    assert main(["solve", channel, "--pressure-drop", "left=1"]) == 2
    assert "Add --periodic left=OTHER" in capsys.readouterr().err


def test_info_lists_repairs(tmp_path, capsys):
    (tmp_path / "soup.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 0 0\nv 0 1 0\nv 1 1 0\nf 1 2 3\nf 4 5 6\n")
    assert main(["info", str(tmp_path / "soup.obj")]) == 0
    out, err = capsys.readouterr()
    assert ["untagged", "4", "4"] in [line.split() for line in out.splitlines()]
    assert "merged" in out
    assert "reversed: 1" in out
    assert not err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--order 11", "order is 11"),
        ("--order two", "two"),
        ("--viscosity nan", "viscosity"),
        ("--solver lu", "'lu'"),
        ("--inflow left", "NAME=PEAK"),
        ("--inflow left=__import__('os')", "NAME=PEAK"),
        ("--velocity top=1", "NAME=U,V"),
        ("--body-force 1,inf", "FX,FY"),
        ("--periodic left", "NAME=OTHER"),
        ("--slip lft", "Did you mean 'left'"),
        ("--slip top --pressure top=0", "two conditions"),
        ("--inflow left=1", "flows in"),
        ("--inflow left=1 -o missing/flow.vtu", "missing/flow.vtu"),
        ("--inflow left=1 -o flow.stl", "flow.stl"),
        ("--inflow left=1 --plot missing/flow.png", "missing/flow.png"),
        ("--inflow left=1 --plot flow.doc", "flow.doc"),
        ("-o ./channel.vtu", "would be lost"),
        ("--colour", "--colour"),
    ],
)
def test_bad_input_is_one_line(channel, capsys, flags, message):
    assert main(["solve", channel, *flags.split()]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_a_missing_mesh_is_named(capsys):
    assert main(["info", "nowhere.msh"]) == 2
    assert "nowhere.msh" in capsys.readouterr().err


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "fastvem", "solve", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "--periodic" in done.stdout
    assert "numpy" not in done.stderr


@pytest.mark.parametrize(
    ("terminal", "show", "drawn"), [(True, None, True), (False, None, False), (True, False, False), (False, True, True)]
)
def test_progress_bar(capsys, monkeypatch, terminal, show, drawn):
    monkeypatch.setattr("fastvem.runtime.progress._DELAY", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    with Progress(show) as progress, progress.phase("assembly"):
        time.sleep(0.3)
    out, err = capsys.readouterr()
    assert (out, "%|" in err) == ("", drawn)
