"""Voronoi meshes are Voronoi diagrams, and tile any domain with as many cells as were asked for."""

import sys

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import affinity

import fastvem as fv
from domains import ANNULUS, CYLINDER, DOMAINS, L_SHAPE, SQUARE, disc, disc_pack, square_with
from fastvem.generate import voronoi
from fastvem.generate.diagram import TieError, clipped_diagram
from fastvem.generate.outline import of_box
from fastvem.mesh import parts_of
from support import on_coarse_cells, patch_error
from tiling import assert_same_cells, assert_tiles, edge_lengths, length_of, polygons_of, voronoi_cells


@pytest.mark.parametrize("cells", [2, 3, 50, 400])
def test_cells_are_the_voronoi_cells_of_the_seeds(cells):
    seeds = np.random.default_rng(7).random((cells, 2))
    assert_same_cells(voronoi(cells, seed=7), voronoi_cells(seeds, SQUARE))
    assert_same_cells(voronoi(cells, seed=7, box=(0, 3, 0, 1)), voronoi_cells(seeds * (3, 1), shapely.box(0, 0, 3, 1)))


def test_a_lloyd_step_moves_seeds_to_centroids():
    cells = voronoi_cells(np.random.default_rng(0).random((40, 2)), SQUARE)
    for _ in range(3):
        cells = voronoi_cells(shapely.get_coordinates(shapely.centroid(cells)), SQUARE)
    # Each step also moves the seeds by 1e-8 of a cell, to break ties.
    assert_same_cells(voronoi(40, lloyd=3), cells, tolerance=1e-7)


@pytest.mark.parametrize(("domain", "cells"), [(SQUARE, 4), (L_SHAPE, 3), (DOMAINS["T"], 4)])
def test_lloyd_steps_converge_on_squares_without_tiny_edges(domain, cells):
    mesh = voronoi(cells, domain, lloyd=250)
    assert_tiles(mesh, domain)
    assert edge_lengths(mesh) == pytest.approx([np.sqrt(domain.area / cells)] * 4 * cells, rel=1e-6)


def test_cocircular_and_collinear_seeds_give_their_squares():
    seeds = (np.indices((8, 8)).reshape(2, -1).T + 0.5) / 8
    diagram = clipped_diagram(seeds, of_box((0, 1, 0, 1)))
    for ends in (diagram.start, diagram.end):
        assert np.abs(diagram.sites[ends] - diagram.seeds[diagram.cells]) == pytest.approx(1 / 16, rel=1e-13)
    with pytest.raises(TieError):
        clipped_diagram(np.vstack((seeds, seeds[9])), of_box((0, 1, 0, 1)))


@pytest.mark.parametrize("name", DOMAINS)
@pytest.mark.parametrize(("cells", "lloyd"), [(12, 0), (150, 3)])
def test_hard_domains_get_just_so_many_cells(name, cells, lloyd):
    mesh = voronoi(cells, DOMAINS[name], lloyd)
    assert mesh.n_cells == cells
    assert_tiles(mesh, DOMAINS[name])


# In the other domains, round-off in the exact flow or its pressure exceeds the tolerance on any mesh.
@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in DOMAINS if name not in ("thin diagonal", "far specks", "map")])
@on_coarse_cells
def test_patch_test(name):
    assert patch_error(voronoi(100, DOMAINS[name])) < 1e-9


@pytest.mark.parametrize(
    ("name", "fewest"), [("L", 1), ("slots", 1), ("annulus", 2), ("cylinder", 2), ("touching pieces", 3), ("island", 3)]
)
@pytest.mark.parametrize("cells", [1, 2, 3])
def test_too_few_cells_become_the_fewest_possible(name, fewest, cells):
    mesh = voronoi(cells, DOMAINS[name])
    assert mesh.n_cells == max(cells, fewest)
    assert_tiles(mesh, DOMAINS[name])


def test_one_cell_is_the_polygon_itself_up_to_500_corners():
    assert len(voronoi(1, disc(0, 0, 1, 500)).points) == 500
    assert_tiles(voronoi(1, disc(0, 0, 1, 504)), disc(0, 0, 1, 504))


@given(st.integers(0, 10**6), st.integers(1, 200), st.sampled_from([0, 2, 20]), st.booleans())
def test_random_domains_are_tiled(seed, cells, lloyd, blocks):
    rng = np.random.default_rng(seed)
    if blocks:
        domain = shapely.union_all([shapely.box(x, y, x + 1, y + 1) for x, y in rng.integers(0, 5, (25, 2))])
    else:
        domain = disc_pack(30, rng.uniform(0.005, 0.1), seed, edges=12)
    mesh = voronoi(cells, domain, lloyd, seed)
    assert_tiles(mesh, domain)
    assert cells <= mesh.n_cells <= max(cells, 2 * len(shapely.get_rings(shapely.get_parts(domain))))


@pytest.mark.parametrize("domain", [L_SHAPE, shapely.Polygon([(0, 0), (100, 100), (99, 101), (98, 100)])])
def test_seeds_are_spread_evenly(domain):
    centres = shapely.get_coordinates(shapely.centroid(polygons_of(voronoi(4000, domain))))
    # Four standard errors of the mean.
    assert (np.abs(centres.mean(axis=0) - domain.centroid.coords[0]) < 4 * centres.std(axis=0) / 4000**0.5).all()


def test_rings_are_named_in_order_whatever_their_direction():
    first = square_with(disc(0.7, 0.7, 0.1).exterior, disc(0.3, 0.3, 0.2).exterior.reverse())
    second = affinity.translate(ANNULUS, 3).reverse()
    mesh = voronoi(60, shapely.force_3d(shapely.MultiPolygon([first, second])))
    rings = {"exterior": first.exterior | second.exterior}
    rings |= {f"hole{i}": ring for i, ring in enumerate([*first.interiors, *second.interiors])}
    assert list(mesh.boundaries) == list(rings)
    for name, ring in rings.items():
        assert length_of(mesh, name) == pytest.approx(ring.length, rel=1e-13)
        assert shapely.distance(ring, shapely.points(mesh.points[mesh.boundaries[name].ravel()])).max() < 1e-15


def test_discs_that_touch_to_round_off_leave_closed_pores():
    discs = [disc(0.1 + 0.2 * i, 0.1 + 0.2 * j, 0.1, 16) for i in range(5) for j in range(5)]
    domain = SQUARE - shapely.union_all(discs)
    mesh = voronoi(200, domain)
    assert mesh.areas.sum() == pytest.approx(domain.area, rel=1e-13)
    assert parts_of(mesh).topology.site_pieces.max() + 1 == 36
    assert patch_error(mesh) < 1e-9


def test_a_wall_is_never_repaired_away():
    walled = voronoi(30, SQUARE - shapely.box(0.5, 0.1, 0.5 + 1e-10, 1))
    for mesh in (walled, walled.dual()):
        assert shapely.multilinestrings(mesh.points[mesh.boundaries["exterior"]]).length == pytest.approx(5.8)


def test_drag_on_a_cylinder():
    boundary = {"left": fv.Inflow(0.3), "right": fv.Pressure(0)}
    flow = fv.Stokes(voronoi(1500, CYLINDER, lloyd=10), order=4, viscosity=1e-3, boundary=boundary).solve()
    assert 500 * flow.force("hole0")[0] == pytest.approx(3.142427, rel=2e-4)


def test_only_a_domain_needs_shapely(monkeypatch):
    monkeypatch.setitem(sys.modules, "shapely", None)
    assert voronoi(20, lloyd=2).n_cells == 20
    with pytest.raises(ImportError, match="pip install shapely"):
        voronoi(20, SQUARE)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"domain": [(0, 0), (1, 0), (0, 1)]}, "must be a shapely Polygon"),
        ({"domain": SQUARE.exterior}, "is a LinearRing"),
        ({"domain": SQUARE - SQUARE}, "is empty"),
        ({"domain": shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])}, r"Self-intersection\[0.5 0.5\].*make_valid"),
        ({"domain": shapely.MultiPolygon([SQUARE, L_SHAPE])}, "not a valid polygon"),
        ({"domain": shapely.box(0, 0, 1, 1e-17)}, "wide, which is round-off"),
        ({"domain": SQUARE - shapely.box(0.2, 0.5, 0.8, 0.5 + 1e-15)}, "runs back along itself"),
        ({"domain": shapely.box(0, 0, 1e100, 1e100)}, "Use other units"),
        ({"box": (5e6, 5e6 + 1e-6, 0, 1e-6)}, "nearer the origin"),
        ({"domain": SQUARE, "box": (0, 1, 0, 1)}, "a domain is given too"),
        ({"lloyd": -1}, "lloyd is -1"),
        ({"lloyd": 10**6}, "from 0 to 10,000"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(fv.MeshError, match=message):
        voronoi(10, **arguments)
