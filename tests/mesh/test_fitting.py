"""From polygons to the curves that they stand for."""

import numpy as np
import pytest

from fastvem.mesh.curves import FRACTIONS, lens_areas
from fastvem.mesh.fitting import fit_chains

shapely = pytest.importorskip("shapely")


def disc(x=0.0, y=0.0, radius=1.0, quad_segs=16):
    return shapely.Point(x, y).buffer(radius, quad_segs=quad_segs)


def ring_of(polygon):
    return shapely.get_coordinates(shapely.orient_polygons(polygon).exterior)[:-1]


def divided(points, seed=0):
    """With more vertices on the sides, as `voronoi` puts them."""
    at = np.sort(np.r_[np.arange(len(points)), np.random.default_rng(seed).uniform(0, len(points), len(points))])
    side = at.astype(int)
    return points[side] + (at - side)[:, None] * (np.roll(points, -1, axis=0) - points)[side]


def fit_loop(points):
    return fit_chains(points, np.roll(points, -1, axis=0), np.roll(np.arange(len(points)), -1))


def fit_line(x, y):
    points = np.column_stack((x, y)).astype(float)
    return fit_chains(points[:-1], points[1:], np.r_[1 : len(points) - 1, -1])


def area_of(fit):
    start = fit.start - fit.start[0]
    step = np.roll(start, -1, axis=0) - start
    lenses = lens_areas(step, fit.bulges(fit.pieces, fit.spans))
    return np.sum(start[:, 0] * step[:, 1] - start[:, 1] * step[:, 0]) / 2 + lenses.sum()


def samples(fit):
    return fit.points(fit.pieces[:, None], fit.spans[:, :1] + np.diff(fit.spans) * FRACTIONS).reshape(-1, 2).T


def segment(height):
    """The area of the unit disc above y = height."""
    return np.arccos(height) - height * np.sqrt(1 - height**2)


CIRCULAR = {
    "disc": (lambda n: disc(quad_segs=n), np.pi, 1),
    "half": (lambda n: disc(quad_segs=n) & shapely.box(-2, 0, 2, 2), np.pi / 2, 2),
    "quarter": (lambda n: disc(quad_segs=n) & shapely.box(0, 0, 2, 2), np.pi / 4, 3),
    "cut": (lambda n: disc(quad_segs=n) & shapely.box(-2, -0.3, 2, 2), segment(-0.3), 2),
    "flat": (lambda n: disc(quad_segs=n) & shapely.box(-2, -(0.75**0.5), 2, 2), segment(-(0.75**0.5)), 2),
    "two": (lambda n: disc(quad_segs=n) | disc(0.6, 0, quad_segs=n), 2 * np.pi - 2 * segment(0.3), 2),
    "stadium": (lambda n: shapely.LineString([(0, 0), (3, 4)]).buffer(1, quad_segs=n), np.pi + 10, 4),
    "rounded": (lambda n: shapely.box(0, 0, 3, 0.2).buffer(1, quad_segs=n), np.pi + 7, 8),
}


@pytest.mark.parametrize("name", CIRCULAR)
@pytest.mark.parametrize("quad_segs", [3, 5, 16, 200])
@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e4)])
def test_circles_are_exact_however_they_are_cut_or_joined(name, quad_segs, scale, shift):
    shape, area, pieces = CIRCULAR[name]
    points = ring_of(shape(quad_segs)) * scale + shift
    for fit in (fit_loop(points), fit_loop(divided(points))):
        assert len(fit.lengths) == pieces
        assert area_of(fit) / scale**2 == pytest.approx(area, rel=1e-13 * (1 + shift))


@pytest.mark.parametrize("rounding", [lambda p: p.round(6), lambda p: p.astype(np.float32).astype(float)])
@pytest.mark.parametrize("name", CIRCULAR)
@pytest.mark.parametrize("quad_segs", [4, 16, 50])
def test_rounded_coordinates_give_nearly_the_same(name, rounding, quad_segs):
    shape, area, pieces = CIRCULAR[name]
    fit = fit_loop(rounding(ring_of(shape(quad_segs))))
    assert (len(fit.lengths), area_of(fit)) == (pieces, pytest.approx(area, rel=2e-6))


def test_a_disc_of_64_sides_becomes_12_arcs():
    fit = fit_loop(ring_of(disc(3, 4, 2)))
    spans = (np.arange(12)[:, None] + (0.3, 1.3)) * fit.lengths[0] / 12
    start, end = fit.points(np.zeros(1, int), spans.T)
    points = start[:, :, None] + (end - start)[:, :, None] * FRACTIONS + fit.bulges(np.zeros(12, int), spans)
    assert np.abs(np.hypot(points[:, 0] - 3, points[:, 1] - 4) - 2).max() < 1e-14
    assert fit.turns.sum() == pytest.approx(2 * np.pi)


@pytest.mark.parametrize(
    ("sides", "jitter", "error"), [(16, 0, 1e-6), (64, 0, 1e-11), (1000, 0, 1e-13), (64, 0.4, 1e-6), (256, 0.4, 1e-11)]
)
def test_an_ellipse_is_of_high_order(sides, jitter, error):
    angles = (np.arange(sides) + np.random.default_rng(0).uniform(-jitter, jitter, sides)) * 2 * np.pi / sides
    fit = fit_loop(divided(np.column_stack((np.cos(angles), 0.6 * np.sin(angles)))))
    x, y = samples(fit)
    assert fit.is_closed.tolist() == [True]
    assert np.abs(np.hypot(x, y / 0.6) - 1).max() < error


@pytest.mark.parametrize(("points", "digits", "error"), [(15, 16, 2e-4), (60, 16, 1e-7), (60, 5, 5e-5)])
def test_an_aerofoil_keeps_its_trailing_edge(points, digits, error):
    x = (1 + np.cos(np.arange(2 * points) * np.pi / points)) / 2
    powers, weights = np.array([0.5, 1, 2, 3, 4]), 0.6 * np.array([0.2969, -0.126, -0.3516, 0.2843, -0.1036])
    y = x[:, None] ** powers @ weights * np.sign(points - np.arange(2 * points))
    fit = fit_loop(np.column_stack((x, y)).round(digits))
    assert (fit.is_curved.tolist(), fit.is_closed.tolist()) == ([True], [False])
    assert area_of(fit) == pytest.approx(2 * np.sum(weights / (powers + 1)), rel=error)


@pytest.mark.parametrize(("per_wave", "error"), [(8, 2e-3), (13, 1e-4), (40, 1e-9)])
def test_a_wavy_wall(per_wave, error):
    x = np.linspace(0, 3, 3 * per_wave + 1)
    x, y = samples(fit_line(x, 0.1 * np.sin(2 * np.pi * x)))
    assert np.abs(y - 0.1 * np.sin(2 * np.pi * x)).max() < error


def test_the_walls_beside_a_bump_stay_straight():
    x = np.r_[-4, np.linspace(-1, 1, 31), 2, 3]
    fit = fit_line(x, 0.2 * (1 + np.cos(np.pi * x.clip(-1, 1))))
    x, y = samples(fit)
    assert fit.is_curved[fit.pieces].tolist() == [False] + 30 * [True] + 2 * [False]
    assert np.abs(y - 0.2 * (1 + np.cos(np.pi * x.clip(-1, 1)))).max() < 1e-7


POLYGONS = {
    "square": ring_of(shapely.box(0, 0, 1, 1)),
    "hexagon": np.column_stack((np.cos(np.arange(6) * np.pi / 3), np.sin(np.arange(6) * np.pi / 3))),
    "chamfered": ring_of(shapely.box(0, 0, 1, 1).buffer(0.5, join_style="bevel")),
    "pixels": ring_of(shapely.union_all([shapely.box(i, 0, i + 1, round((400 - i * i) ** 0.5)) for i in range(20)])),
    "kink": [(0, 0), (2, 0), (4, 0.1), (4, 1), (0, 1)],
    "nozzle": [(0, 0), (1, 0), (2, 0.3), (3, 0.3), (4, 0), (5, 0), (5, 1), (0, 1)],
    "cone": [(0, 0), (1, 0), (2, 0.1), (3, 0.3), (4, 0.6), (4, 1), (0, 1)],
    "trapezoids": [(i, 0.3 * (i % 4 > 1)) for i in range(30)] + [(29, 2), (0, 2)],
    "zigzag": [(i, 0.1 * (i % 2)) for i in range(30)] + [(29, 2), (0, 2)],
    "rough": [*enumerate(np.random.default_rng(0).uniform(0, 0.1, 100)), (99, 2), (0, 2)],
}


@pytest.mark.parametrize("name", POLYGONS)
def test_polygons_stay_as_they_are(name):
    corners = np.array(POLYGONS[name], float)
    turned = divided(corners) @ np.array([[0.8, 0.6], [-0.6, 0.8]])
    for points in (corners, turned, turned.astype(np.float32).astype(float)):
        fit = fit_loop(points)
        assert not fit.is_curved.any()
        assert np.array_equal(fit.start, points)
