"""Pictures show the field that they are asked for."""

import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import fastvem as fv
from support import cells_of

matplotlib.use("agg")


@pytest.fixture(scope="module")
def channel():
    return fv.Stokes(fv.generate.hexagons(4), order=3, boundary={"left": fv.Inflow(1), "right": fv.Pressure(0)}).solve()


@pytest.mark.parametrize(("field", "limits"), [("speed", (0, 1)), ("pressure", (0, 8)), ("vorticity", (-4, 4))])
def test_colours_span_the_field(channel, field, limits):
    ax = Figure().add_subplot()
    assert channel.plot(field, ax) is ax
    np.testing.assert_allclose(ax.collections[0].get_clim(), limits, atol=1e-3)


def test_streamlines_of_a_channel_are_straight(channel):
    contours = channel.plot("streamlines").collections[0]
    assert len(contours.get_paths()) > 10
    assert max(np.ptp(path.vertices[:, 1]) for path in contours.get_paths()) < 2e-3


def test_a_source_has_streamlines_too():
    grid = fv.generate.squares(3, box=(-1, 1, -1, 1))
    mesh = fv.Mesh(grid.points, np.delete(cells_of(grid), 4, axis=0))
    flow = fv.Stokes(mesh, order=3, boundary=fv.Velocity(lambda x, y: (x, y) / (x**2 + y**2))).solve()
    assert len(flow.plot("streamlines", Figure().add_subplot()).collections[0].get_segments()) > 10


def test_names_stay_text(tmp_path):
    ax = fv.generate.squares(2).with_boundary(r"_$\bad{$", lambda x, y: x == 0).plot(Figure().add_subplot())
    ax.figure.savefig(tmp_path / "mesh.png")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [r"_$\bad{$", "untagged"]


def test_refusals(channel, monkeypatch):
    with pytest.raises(fv.ProblemError, match=r"'velocity'.*'speed'"):
        channel.plot("velocity")
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(fv.FastVEMError, match="pip install"):
        channel.plot()
