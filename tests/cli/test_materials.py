"""The flags for materials and for an axis, on flows that are known."""

import json

import numpy as np
import pytest

import fastvem as fv
from fastvem.cli import main


@pytest.fixture(autouse=True)
def layers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grid = fv.generate.squares(4)
    is_upper = grid.points[grid.connectivity, 1].reshape(-1, 4).mean(axis=1) > 0.5
    regions = {"oil": np.flatnonzero(is_upper), "sea=water": np.flatnonzero(~is_upper)}
    mesh = fv.Mesh.from_offsets(grid.points, grid.connectivity, grid.offsets, regions=regions)
    mesh.with_boundary("axis", lambda x, y: x == 0).write("mesh.vtu")


def run(flags):
    return main(["solve", "mesh.vtu", "--order", "2", *flags.split()])


SHEAR, PLUG = "--periodic left=right --velocity top=1,0", "--slip left,right --pressure bottom=6 --pressure top=0"


@pytest.mark.parametrize(
    ("flags", "name", "key", "expected"),
    [
        (f"{SHEAR} --viscosity oil=3 --viscosity sea=water=1", "top", "force", [-1.5, 0]),
        (f"{SHEAR} --viscosity oil,sea=water=3", "top", "force", [-3, 0]),
        (f"{SHEAR} --viscosity 3 --viscosity 2", "top", "force", [-2, 0]),
        (f"{PLUG} --resistance 2", "top", "flux", 3),
        (f"{PLUG} --resistance oil=3 --resistance sea=water=0", "top", "flux", 4),
        (
            "--pressure top=0 --velocity bottom=0,0 --body-force oil=0,-8 --body-force sea=water=0,-10",
            "bottom",
            "force",
            [0, -9],
        ),
    ],
)
def test_materials(capsys, flags, name, key, expected):
    assert run(f"{flags} --json") == 0
    assert json.loads(capsys.readouterr().out)["boundaries"][name][key] == pytest.approx(expected, abs=1e-9)


def test_the_table_of_a_pipe_has_its_axis(capsys):
    assert run("--axisymmetric --pressure bottom=8 --pressure top=0 -o pipe.vtu") == 0
    out, err = capsys.readouterr()
    rows = [line.split() for line in out.splitlines()]
    (axis,), (top,) = ([list(map(float, row[1:])) for row in rows if row[:1] == [n]] for n in ("axis", "top"))
    assert (axis, top[0], err) == (pytest.approx([0, 4, 0, 0], abs=1e-9), pytest.approx(np.pi), "")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--viscosity oil=2", "leaves out the region 'sea=water'"),
        ("--viscosity oyl=2", "Did you mean 'oil'"),
        ("--viscosity oil=2 --viscosity oil=3", "twice for the region 'oil'"),
        ("--viscosity oil=2 --viscosity 3", "whole mesh"),
        ("--viscosity oil=-2 --viscosity sea=water=1", "-2 in the region 'oil'"),
        ("--resistance -1", "0 or more"),
        ("--resistance =1", "REGION=VALUE"),
        ("--body-force oil=1", "REGION=FX,FY"),
        ("--axisymmetric --inflow axis=1", "on the axis"),
    ],
)
def test_bad_input_is_one_line(capsys, flags, message):
    assert run(flags) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_the_axis_takes_no_force_in_any_flow(capsys):
    assert run("--axisymmetric --body-force 1,0 --velocity right=0,1 --json") == 0
    axis = json.loads(capsys.readouterr().out)["boundaries"]["axis"]
    assert (axis["flux"], axis["force"]) == (0, [0, 0])
