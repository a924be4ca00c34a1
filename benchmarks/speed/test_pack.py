"""W5, from the centres of discs to the flux between them, and how the steps of an adaptive solve grow with a pack."""

import os
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import pytest
import shapely

import fastvem as fv

from ..workloads import PACK_FLUX, pack
from .contenders import peak_memory

ORDER = 3
DISCS = 400


def fluid_round(centres, radius):
    # Any polygon that is known as a circle gives the same mesh.
    discs = shapely.buffer(shapely.points(centres), radius, quad_segs=4)
    return shapely.Polygon(shapely.box(0, 0, 1, 1).exterior, shapely.get_exterior_ring(discs))


def flow_in(mesh, solver="auto"):
    return fv.Stokes(mesh, order=ORDER, boundary={"left": fv.Pressure(1), "right": fv.Pressure(0)}).solve(solver)


def flux_by(contender, centres, radius):
    if contender == "ngsolve":
        from ..peers import ngsolve_pack

        return ngsolve_pack.flux(centres, radius, os.cpu_count() or 1)
    return flow_in(fv.generate.graded(fluid_round(centres, radius)), contender).flux("right")


@pytest.mark.parametrize("contender", ["ngsolve", "auto", "fastest"])
@pytest.mark.parametrize("turn", range(3))
def test_pack(benchmark, scaled, turn, contender):
    discs = pack(scaled(DISCS))
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as child:
        child.submit(flux_by, contender, *pack(40, seed=1)).result()  # to import and compile
        used = child.submit(time.process_time).result()
        flux = benchmark.pedantic(lambda: child.submit(flux_by, contender, *discs).result(), rounds=1)
        benchmark.extra_info["cpu"] = child.submit(time.process_time).result() - used
        benchmark.extra_info.update(error=flux / PACK_FLUX - 1, memory=child.submit(peak_memory).result())
    assert scaled(DISCS) < DISCS or flux == pytest.approx(PACK_FLUX, rel=1e-3)


@pytest.mark.parametrize("discs", [400, 4000])
@pytest.mark.parametrize("job", ["graded", "estimate", "refine"])
def test_pack_growth(benchmark, scaled, job, discs):
    domain = fluid_round(*pack(scaled(discs)))
    mesh = fv.generate.graded(domain)
    benchmark.extra_info["cells"] = mesh.n_cells
    if job == "estimate":
        # A flow keeps its estimate, so each round needs a new one.
        benchmark.pedantic(fv.Flow.estimate, setup=lambda: ((flow_in(mesh),), {}), rounds=3)
    else:
        benchmark.pedantic(mesh.refine if job == "refine" else partial(fv.generate.graded, domain), rounds=3)
