"""Pictures show the field that they are asked for."""

import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.quiver import Quiver

import fastvem as fv
from benchmarks.speed.report import workloads_figure
from fastvem.cli import main
from support import cells_of, side_by_side

matplotlib.use("agg")


@pytest.fixture(scope="module")
def channel():
    return fv.Stokes(fv.generate.hexagons(4), order=3, boundary={"left": fv.Inflow(1), "right": fv.Pressure(0)}).solve()


@pytest.mark.parametrize(
    ("field", "limits"), [("speed", (0, 1)), ("pressure", (0, 8)), ("vorticity", (-4, 4)), ("shear_rate", (0, 4))]
)
def test_colours_span_the_field(channel, field, limits):
    ax = Figure().add_subplot()
    assert channel.plot(field, ax) is ax
    np.testing.assert_allclose(ax.collections[0].get_clim(), limits, atol=1e-3)


def test_streamlines_of_a_channel_are_straight(channel):
    contours = channel.plot("streamlines").collections[0]
    assert len(contours.get_paths()) > 10
    assert max(np.ptp(path.vertices[:, 1]) for path in contours.get_paths()) < 2e-3


def drawn(flow, field="speed", **options):
    return flow.plot(field, Figure().add_subplot(), **options)


def of_kind(ax, kind):
    return [artist for artist in ax.collections if isinstance(artist, kind)]


def test_limits_colour_map_and_cells(channel):
    ax = drawn(channel, limits=(0.2, None), cmap="magma", cells=False)
    image = ax.collections[0]
    assert image.get_clim() == pytest.approx((0.2, 1), abs=1e-3)
    assert (image.get_cmap().name, image.colorbar.extend) == ("magma", "min")
    with_cells = drawn(channel), drawn(channel, "streamlines", cells=True)
    assert [len(ax.lines) for ax in (ax, drawn(channel, "streamlines"), *with_cells)] == [1, 1, 2, 2]


@pytest.mark.parametrize(("levels", "ends"), [(4, (0, 2, 4, 6, 8)), ([1, 2, 5], (1, 2, 5))])
def test_bands_lie_where_the_field_has_their_values(channel, levels, ends):
    bands = drawn(channel, "pressure", levels=levels).collections[0]
    np.testing.assert_allclose(bands.levels, ends, atol=1e-9)
    x = bands.get_paths()[1].vertices[:, 0]
    first = 1 if isinstance(levels, int) else 0  # Else a band for what is below the levels comes first.
    np.testing.assert_allclose((8 - 8 * x.max(), 8 - 8 * x.min()), ends[first : first + 2], atol=1e-9)


def ticks_of(ax):
    ax.figure.draw_without_rendering()
    return [label.get_text() for label in ax.collections[0].colorbar.ax.get_yticklabels()]


@pytest.mark.parametrize(
    ("field", "options", "ticks"),
    [
        ("pressure", {"levels": 16, "limits": (-1e-4, 7.3)}, "0 2 4 6"),
        ("pressure", {"levels": [1, 2.25, 5]}, "1.00 2.25 5.00"),
        ("error", {"levels": 16, "limits": (7e-4, 0.17)}, "0.001 0.003 0.01 0.03 0.1"),
        ("error", {"levels": 16, "limits": (0.93, 8.3)}, "2 4 6 8"),
    ],
)
def test_counted_bands_have_round_ticks_and_listed_ones_their_own(channel, field, options, ticks):
    assert ticks_of(drawn(channel, field, **options)) == ticks.split()


@pytest.mark.parametrize("origin", [0, 1e4])
def test_hanging_vertices_do_not_break_streamlines(origin):
    coarse = fv.generate.voronoi(30, lloyd=5, box=(origin, origin + 1, origin, origin + 1))
    mesh = coarse.refine(np.arange(0, 30, 2))
    flow = fv.Stokes(mesh, order=3, boundary={"left": fv.Inflow(1), "right": fv.Pressure(0)}).solve()
    ax = drawn(flow, "streamlines")
    assert [np.count_nonzero(path.codes == path.MOVETO) for path in ax.collections[0].get_paths()] == [1] * 24
    np.testing.assert_allclose(arrows_of(ax)[1], np.tile([[1], [0]], 24), atol=0.05)


def test_chosen_streamlines(channel):
    # ψ = 2 y² − 4 y³ / 3
    for options in ({"levels": [1 / 3]}, {"levels": 1}, {"levels": 1, "limits": (0.3, 2 / 3 - 0.3)}):
        (path,) = drawn(channel, "streamlines", **options).collections[0].get_paths()
        np.testing.assert_allclose(path.vertices[:, 1], 0.5, atol=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        *({"limits": limits} for limits in (1, (1, 0), (0, np.nan), (0, 1, 2), "ab", (5, None))),
        *({"levels": levels} for levels in (0, 2.5, True, [1], [2, 1], [0, np.inf], "12", [[0, 1]])),
        *({"cmap": cmap} for cmap in ("virdis", 3)),
        {"cells": "no"},
        {"levels": [0, 1], "limits": (0, 1)},
    ],
    ids=str,
)
def test_bad_options_are_named(channel, options):
    with pytest.raises(fv.ProblemError, match=next(iter(options))):
        drawn(channel, **options)


def test_an_isolated_pore_leaves_the_pressure_scale_alone():
    mesh = fv.Mesh(*side_by_side(fv.generate.squares(3), fv.generate.squares(2, box=(0.3, 0.6, 1.1, 1.4))))
    flow = fv.Stokes(mesh, order=2, boundary={"left": fv.Pressure(101_333), "right": fv.Pressure(101_325)}).solve()
    image = drawn(flow, "pressure").collections[0]
    np.testing.assert_allclose(image.get_clim(), (101_325, 101_333), rtol=1e-10)
    assert image.colorbar.extend == "min"


def test_a_long_channel_has_a_colour_bar_that_can_be_read(tmp_path):
    mesh = fv.generate.squares(4, box=(0, 100, 0, 1))
    figure = fv.Stokes(mesh, order=2, boundary={"left": fv.Inflow(1), "right": fv.Pressure(0)}).solve().plot().figure
    figure.draw_without_rendering()
    assert figure.axes[1].bbox.height > figure.dpi

    mesh.write(tmp_path / "mesh.vtu")
    ends = ["--inflow", "left=1", "--pressure", "right=0"]
    main(["solve", str(tmp_path / "mesh.vtu"), "--order", "2", *ends, "--plot", str(tmp_path / "flow.png")])
    is_coloured = np.ptp(imread(tmp_path / "flow.png")[..., :3], axis=2) > 0.1
    assert is_coloured.any(axis=1).sum() > 200  # rows, of which 200 make an inch


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("size", [1, 1e-4])
def test_fluid_at_rest_shows_no_round_off(order, size):
    mesh = fv.generate.voronoi(30, box=(0, size, 0, size))
    flow = fv.Stokes(mesh, order=order, viscosity=1e-3, body_force=(0, -9810), boundary={"top": fv.Pressure(1e5)})
    flow = flow.solve()
    assert not drawn(flow, "streamlines").collections
    for field in ("speed", "vorticity", "shear_rate"):
        assert not drawn(flow, field).collections[0].get_array().any()


def test_a_slow_flow_is_not_at_rest():
    flow = fv.Stokes(fv.generate.squares(3), order=2, boundary={"top": fv.Velocity((1e-20, 0))}).solve()
    assert len(drawn(flow, "streamlines").collections[0].get_paths()) == 24


def arrows_of(ax):
    arrows = of_kind(ax, Quiver)
    return np.vstack([a.XY for a in arrows]).T, np.hstack([(a.U, a.V) for a in arrows])


@pytest.mark.parametrize("lid", [1, -1])
def test_a_deep_cavity_shows_three_eddies_with_arrows_along_the_flow(lid):
    # Each is some 350 times weaker than the one above it, and 1.39 widths high.
    mesh = fv.generate.hexagons(8, 24, box=(0, 1, 0, 3.5))
    flow = fv.Stokes(mesh, order=3, boundary={"top": fv.Velocity((lid, 0))}).solve()
    places, directions = arrows_of(drawn(flow, "streamlines"))
    assert np.histogram(places[1], (0, 0.8, 2.15, 3.5))[0].min() >= 1
    assert len(places[1]) >= 26
    places, directions = (a[:, places[1] < 3.3] for a in (places, directions))  # The lid's ends are singular.
    velocity = flow.velocity_at(*places)
    assert (np.sum(velocity * directions, axis=0) / np.hypot(*velocity) / np.hypot(*directions)).min() > 0.9


@pytest.mark.parametrize("size", [1, 1e-4])
def test_a_cavity_shows_its_corner_eddies_and_no_others(size):
    mesh = fv.generate.squares(20, box=(0, size, 0, size))
    ax = drawn(fv.Stokes(mesh, order=3, boundary={"top": fv.Velocity((size, 0))}).solve(), "streamlines")
    _, eddies = of_kind(ax, ContourSet)
    x, y = eddies.get_paths()[-1].vertices.T / size
    assert x.min() < 0.5 < x.max()
    assert np.hypot(np.minimum(x, 1 - x) - 0.038, y - 0.038).max() < 0.025  # the known centres


def test_a_source_has_streamlines_too():
    grid = fv.generate.squares(3, box=(-1, 1, -1, 1))
    mesh = fv.Mesh(grid.points, np.delete(cells_of(grid), 4, axis=0))
    flow = fv.Stokes(mesh, order=3, boundary=fv.Velocity(lambda x, y: (x, y) / (x**2 + y**2))).solve()
    assert len(flow.plot("streamlines", Figure().add_subplot()).collections[0].get_segments()) > 10


def test_the_bars_of_the_workloads_say_whose_they_are():
    codes = "NGSolve", "FEniCSx, MINRES", "FEniCSx", "scikit-fem", '`"auto"`', '`"fastest"`'
    rows = [f"| W{i} | {code} | {i}.{j}–9.9 | {j}.5 |" for i in range(1, 5) for j, code in enumerate(codes, 1)]
    figure = workloads_figure("\n".join(["|  | code | seconds | peak GB |", "| --- |", *rows]))
    names = [text.get_text() for text in figure.legends[0].get_texts()]
    assert names == ["NGSolve", "FEniCSx", 'fastvem, "auto"', 'fastvem, "fastest"']
    assert [list(ax.containers[1].datavalues) for ax in figure.axes] == [[1.2, 2.2, 3.2, 4.2], [2.5] * 4]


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
