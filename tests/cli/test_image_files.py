"""Images on the command line."""

import json

import numpy as np
import pytest
from PIL import Image

import fastvem as fv
from fastvem.cli import main


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """A light channel 4 pixels wide, between dark ones of 1 and 3."""
    monkeypatch.chdir(tmp_path)
    light = np.zeros((8, 10), bool)
    light[1:5] = True
    Image.fromarray(light).save("rock.PNG")
    Image.new("L", (4, 4)).save("black.tiff")
    fv.generate.squares(1).write("mesh.vtu")


@pytest.mark.parametrize(("flags", "fluid", "cubes"), [("", "light", 4**3), ("--fluid dark", "dark", 1 + 3**3)])
def test_solve(capsys, flags, fluid, cubes):
    assert main(f"solve rock.PNG --pixel 1e-3 --pressure left=12 --pressure right=0 --json {flags}".split()) == 0
    out, err = capsys.readouterr()
    assert (json.loads(out)["image"], err) == ({"fluid": fluid, "porosity": 0.5, "pixel": 1e-3}, "")
    assert json.loads(out)["boundaries"]["right"]["flux"] == pytest.approx(cubes * 1e-9 / 1e-2)


@pytest.mark.parametrize(
    ("command", "row"),
    [
        ("info rock.PNG --pixel 2", ["area", "160"]),
        ("solve rock.PNG --periodic left=right --periodic top=bottom --body-force 3,0", ["right", "16"]),
    ],
)
def test_tables_say_which_phase_is_fluid(capsys, command, row):
    assert main(command.split()) == 0
    rows = [line.split()[:2] for line in capsys.readouterr().out.splitlines()]
    assert rows[:2] == [["fluid", "light"], ["porosity", "0.5"]]
    assert row in rows


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("info black.tiff", "black.tiff: it has no light pixel, and so no fluid. If the fluid is dark, add --fluid"),
        ("info missing.png", "cannot be opened"),
        ("info rock.PNG --pixel -1", "pixel is -1.0"),
        ("solve mesh.vtu --pixel 2", "are for a PNG or TIFF"),
        ("solve rock.PNG --plot rock.PNG", "would be lost"),
    ],
)
def test_refusals(capsys, command, message):
    assert main(command.split()) == 2
    assert message in capsys.readouterr().err
