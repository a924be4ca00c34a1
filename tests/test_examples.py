"""The examples reach their reference values."""

from pathlib import Path

import numpy as np
import pytest
import shapely

from benchmarks import reference
from examples import cylinder_array, disc_pack, vortex_street
from support import on_coarse_cells

ROOT = Path(__file__).parent.parent
SMALLER = {"l_shape": {"n": 16}, "cylinder_array": {"cells": 600}}


@pytest.mark.slow
@pytest.mark.parametrize("example", reference.TOLERANCES)
def test_reference_flow(example):
    rows = list(reference.compare(example, **SMALLER.get(example, {})))
    assert rows
    assert [row for row in rows if not row.error <= row.tolerance] == []


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("[a-z]*.py")), ids=lambda path: path.stem)
def test_the_gallery_has_every_example(script):
    gallery = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
    assert f"(../examples/{script.name})" in gallery
    assert f"(images/{script.stem}.png)" in gallery
    if script.stem != "vortex_street":  # Its check takes minutes.
        assert script.stem in reference.TOLERANCES
        assert f"<!-- {script.stem} -->" in gallery


@on_coarse_cells  # The layer on the cylinder is still very thin.
def test_the_vortex_street_starts():
    *_, flow = vortex_street.run(end=2e-3, every=1e-3)
    assert (flow.time, flow.flux("right")) == pytest.approx((2e-3, 0.41))
    assert flow.force("cylinder")[0] > 0


def test_the_strouhal_number_of_a_sine():
    times = np.arange(0, 2, 0.01)
    assert vortex_street.strouhal(times, np.sin(2 * np.pi * 3.1 * times)) == pytest.approx(0.31, rel=1e-4)


def test_a_pack_has_a_symmetric_positive_permeability():
    permeability = disc_pack.permeability(disc_pack.pores(count=8, radius=0.1), cells=500)
    np.testing.assert_allclose(permeability, permeability.T, rtol=1e-8)
    assert np.linalg.eigvalsh(permeability).min() > 0


def test_a_disc_cut_by_the_sides_has_the_square_arrays_permeability():
    quarters = shapely.MultiPoint([(0, 0), (0, 1), (1, 0), (1, 1)]).buffer(np.sqrt(0.3 / np.pi))
    permeability = disc_pack.permeability(shapely.box(0, 0, 1, 1) - quarters, cells=500)
    np.testing.assert_allclose(permeability * cylinder_array.REFERENCE[0.3], np.eye(2), atol=2e-3)
