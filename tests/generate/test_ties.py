"""Seeds whose cells round-off cannot tell apart are nudged, a few times at most."""

import numpy as np
import pytest

import fastvem as fv
from fastvem.generate import voronoi_mesh
from fastvem.generate.box import UNIT_SQUARE
from fastvem.generate.diagram import TieError, clipped_diagram
from fastvem.generate.outline import of_box


def test_a_voronoi_vertex_on_the_outline_is_a_tie_or_gives_closed_cells():
    """Seeds on a coarse lattice put Voronoi edges and vertices exactly on the box's sides and corners."""
    lattice = np.stack(np.meshgrid(*[np.arange(-1, 6) / 4] * 2), axis=-1).reshape(-1, 2)
    rng, ties, tries = np.random.default_rng(0), 0, 100
    for _ in range(tries):
        try:
            diagram = clipped_diagram(rng.choice(lattice, 8, replace=False), of_box(UNIT_SQUARE))
        except TieError:
            ties += 1
            continue
        starts, ends = (sorted(zip(diagram.cells, sites, strict=True)) for sites in (diagram.start, diagram.end))
        assert starts == ends
        (x0, y0), (x1, y1) = diagram.sites[diagram.start].T, diagram.sites[diagram.end].T
        areas = np.bincount(diagram.cells, x0 * y1 - x1 * y0) / 2
        assert areas.min() > -1e-14
        assert areas.sum() == pytest.approx(1, abs=1e-14)
    assert 0 < ties < tries


def plant_ties(monkeypatch, count):
    ties = iter(range(count, 0, -1))

    def diagram(seeds, outline):
        if next(ties, 0):
            raise TieError
        return clipped_diagram(seeds, outline)

    monkeypatch.setattr(voronoi_mesh, "clipped_diagram", diagram)


def test_a_tie_moves_the_cells_only_slightly(monkeypatch):
    untied = np.sort(fv.generate.voronoi(20).areas)
    plant_ties(monkeypatch, 1)
    assert 0 < np.abs(np.sort(fv.generate.voronoi(20).areas) - untied).max() < 1e-7


def test_a_lasting_tie_is_refused(monkeypatch):
    plant_ties(monkeypatch, 100)
    with pytest.raises(fv.MeshError, match="as thin as round-off"):
        fv.generate.voronoi(20)
