"""Probes, pictures and written flows follow curved walls."""

import pickle
from dataclasses import replace

import meshio
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import fastvem as fv
from couette import COUETTE, TURNING, A, B, rectangles
from fastvem.mesh import generated, parts_of
from fastvem.results.subdivision import Subdivision
from support import bent, on_coarse_cells, ring

ANGLES = np.linspace(0, 2 * np.pi, 1001)


def circle(radius):
    return np.multiply.outer(radius, np.cos(ANGLES)), np.multiply.outer(radius, np.sin(ANGLES))


def couette(order, mesh=None):
    return fv.Stokes(mesh or ring(fv.generate.hexagons(14, 2)), order=order, boundary={"top": TURNING}).solve()


def areas_of(points, triangles):
    (ax, ay), (bx, by) = (points[triangles[:, 1:], :2] - points[triangles[:, :1], :2]).transpose(1, 2, 0)
    return (ax * by - ay * bx) / 2


@pytest.fixture(scope="module")
def flow():
    return couette(8)


@pytest.fixture(scope="module")
def layers():
    """A ring of two layers, 12 cells each, with a curved interface at the radius 1.5."""
    grid = rectangles(12, 2)
    middle = np.flatnonzero(grid.points[:, 1] == 0.5)
    mesh = fv.Mesh.from_offsets(grid.points, grid.connectivity, grid.offsets, {"probe": np.c_[middle[:-1], middle[1:]]})
    mesh = bent(
        mesh,
        lambda x, y: (2 - y) * np.array((np.cos(2 * np.pi * x), np.sin(2 * np.pi * x))),
        ("top", "bottom", "probe"),
    )
    record = parts_of(mesh).record()
    inner = record.curves.pairs[np.isclose(np.hypot(*mesh.points[record.curves.pairs[:, 0]].T), 1.5)]
    return generated(replace(record, boundaries=record.boundaries | {"probe": inner}))


@pytest.mark.parametrize(("order", "tolerance"), [(1, 0.3), (2, 0.05), (8, 1e-4)])
@on_coarse_cells
def test_probes_find_the_true_fluid_and_nothing_else(order, tolerance):
    flow, inside = couette(order), circle([1, 1 + 1e-7, 1.01, 1.5, 1.99, 2 - 1e-7, 2])
    np.testing.assert_allclose(flow.velocity_at(*inside), COUETTE.velocity(*inside), atol=tolerance)
    assert np.isnan(flow.pressure_at(*circle([0.9, 0.99, 1 - 1e-7, 2 + 1e-7, 2.01, 2.1]))).all()
    assert np.isfinite(flow.stress_at(*flow.wall_shear("top").points.T)).all()
    start, end = flow.mesh.points[flow.mesh.boundaries["bottom"].T]
    assert np.isfinite(flow.pressure_at(*(start + end).T / 2)).all()  # exactly on the chords


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-6, 0), (10, 1e6)])
def test_the_locator_on_wavy_walls(scale, shift):
    def wavy(x, y):
        return shift + scale * x, shift + scale * (y + 0.05 * np.sin(9 * x))

    locator = parts_of(bent(rectangles(3, 1), wavy, ("top", "bottom"))).locator
    x = np.random.default_rng(0).random(2000)
    for y in (-0.01, -1e-7, 0, 1e-7, 0.01, 0.99, 1, 1 + 1e-7):
        expected = (3 * x).astype(int) if 0 <= y <= 1 else -1
        np.testing.assert_array_equal(locator.cells_at(np.column_stack(wavy(x, y))), expected)


def test_a_curved_interface_parts_its_cells(layers):
    for radius in (1.47, 1.5 - 1e-7, 1.5 + 1e-7, 1.53):
        cells = parts_of(layers).locator.cells_at(np.column_stack(circle(radius)))
        assert cells.min() >= 0
        assert ((cells < 12) == (radius > 1.5)).all()


def test_the_answers_up_to_the_walls(flow):
    radii = np.array([1, 1.01, 1.99, 2])
    x, y = circle(radii)
    psi = A * (4 - radii**2) / 2 + B * np.log(2 / radii)
    np.testing.assert_allclose(flow.stream_function_at(x, y) - psi[:, None], 0, atol=1e-5)
    ux, uy, vx, vy = COUETTE.gradient(x, y)
    np.testing.assert_allclose(flow.stress_at(x, y), (2 * ux, uy + vx, 2 * vy), atol=1e-2)
    np.testing.assert_allclose(flow.vorticity_at(x, y), 2 * A, atol=1e-2)


def test_integrals_cover_the_true_ring():
    drift = fv.Velocity((1, 2))
    flow = fv.Stokes(ring(fv.generate.hexagons(14, 2)), order=5, boundary=drift, body_force=(0, -1)).solve()
    np.testing.assert_allclose(flow.velocity_integral(), (3 * np.pi, 6 * np.pi), rtol=1e-9)
    assert flow.mean_pressure("top") == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("order", [1, 3])
@on_coarse_cells
def test_one_flow_feeds_another_on_a_curved_mesh(flow, order):
    def fed(field):
        return fv.Stokes(flow.mesh, order=order, body_force=lambda x, y: field(x, y)).solve().velocity

    np.testing.assert_allclose(fed(flow.velocity_at), fed(COUETTE.velocity), atol=1e-6)
    assert np.isnan(flow.pressure_at(*circle(0.999))).all()


def test_a_curved_flow_is_pickled(flow):
    expected = flow.velocity_at(*circle(2))
    copy = pickle.loads(pickle.dumps(flow))
    np.testing.assert_array_equal(copy.velocity_at(*circle(2)), expected)
    assert repr(copy.mesh) == repr(flow.mesh)


@pytest.mark.parametrize("parts", [1, 2, 8])
@pytest.mark.parametrize("outer", [1.02, 1.1, 2])
def test_no_triangle_is_overturned_in_thin_cells(parts, outer):
    mesh = ring(rectangles(12, 1), 1, outer)
    points, triangles = Subdivision(parts_of(mesh).topology, parts, smooth=True).joined()
    assert areas_of(points, triangles).min() > 0
    assert areas_of(points, triangles).sum() == pytest.approx(np.pi * (outer**2 - 1), rel=1e-3)


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("options", [{}, {"levels": 5, "cells": False}])
@on_coarse_cells
def test_colour_covers_the_fluid_and_not_the_solid(layers, order, options):
    canvas = FigureCanvasAgg(Figure(figsize=(7, 6)))
    ax = couette(order, layers).plot("speed", canvas.figure.add_subplot(), **options)
    canvas.draw()

    def is_white(radius):
        columns, rows = ax.transData.transform(np.column_stack(circle(radius))).astype(int).T
        return np.asarray(canvas.buffer_rgba())[::-1][rows, columns, :3].min(axis=1) > 240

    assert is_white(0.975).all()
    assert not np.any([is_white(radius) for radius in (1.02, 1.47, 1.5, 1.95, 1.98)])


def test_streamlines_are_circles(flow):
    for path in flow.plot("streamlines", Figure().add_subplot()).collections[0].get_paths():
        assert np.ptp(np.hypot(*path.vertices.T)) < 2e-3


def test_a_meshs_picture_has_its_curves_and_interfaces(layers):
    ax = layers.plot(Figure().add_subplot())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["bottom", "top", "probe"]
    for line, radius in zip(ax.lines[2:], (2, 1, 1.5), strict=True):
        middles = line.get_xydata().reshape(-1, 3, 2)[:, :2].mean(axis=1)
        np.testing.assert_allclose(np.hypot(*middles.T), radius, rtol=4e-4)


def test_a_written_flow_follows_the_curves(flow, tmp_path):
    flow.write(tmp_path / "flow.vtu")
    np.testing.assert_array_equal(fv.read_mesh(tmp_path / "flow.vtu").areas, flow.mesh.areas)
    with pytest.warns(fv.MeshWarning, match="straight chords"):
        flow.write(tmp_path / "flow.vtk")
    flow.write(tmp_path / "flow.vtu", refine=2)
    fine, data = fv.read_mesh(tmp_path / "flow.vtu"), meshio.read(tmp_path / "flow.vtu").point_data
    np.testing.assert_allclose(np.abs(np.hypot(*fine.points[fine.boundaries["untagged"][:, 0]].T) - 1.5), 0.5)
    np.testing.assert_allclose(data["velocity"].T[:2], COUETTE.velocity(*fine.points.T), atol=1e-4)
