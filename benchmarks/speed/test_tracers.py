"""Tracers, beside the solve of the flow that carries them."""

import numpy as np
import pytest
import shapely

import fastvem as fv

LENGTH = 4


@pytest.mark.filterwarnings("ignore::fastvem.AccuracyWarning")
@pytest.mark.parametrize("what", ["solve", "trace"])
@pytest.mark.parametrize("order", [1, 2, 3])
def test_tracers(benchmark, order, what):
    posts = shapely.MultiPoint([(0.4 + 0.35 * i, 0.3 + 0.4 * (i % 2)) for i in range(10)]).buffer(0.1)
    mesh = fv.generate.voronoi(10_000, shapely.box(0, 0, LENGTH, 1) - posts, lloyd=5).curved()
    problem = fv.Stokes(mesh, order=order, boundary={"left": fv.Inflow(flux=1), "right": fv.Pressure(0)})
    flow, starts = problem.solve(), np.column_stack((np.zeros(10_000), np.linspace(0, 1, 10_000)))
    steps = sum(map(len, flow.trace(starts, LENGTH)))
    benchmark.pedantic(problem.solve if what == "solve" else lambda: flow.trace(starts, LENGTH), rounds=3)
    benchmark.extra_info.update(cells=mesh.n_cells, steps=steps)
