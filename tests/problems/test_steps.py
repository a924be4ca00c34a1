"""The steps of a solve can be repeated, as an iteration round it needs."""

import pytest

import fastvem as fv
from fastvem.conditions import resolve
from fastvem.discrete.stokes_equation import StokesEquation
from fastvem.mesh import parts_of
from fastvem.problems import steps
from fastvem.runtime.progress import Progress
from fastvem_kernels.equations.stokes import Method
from support import SOLVERS


@pytest.mark.parametrize("solver", SOLVERS)
def test_new_values_reuse_the_numbering_the_pattern_and_the_analysis(solver, monkeypatch):
    mesh, timer, method = fv.generate.hexagons(4), Progress(), Method(2, 1.0, 1.0, 0.0, False, False)
    stated = resolve(mesh, {"left": fv.Pressure(12), "right": fv.Pressure(0)})
    discrete = steps.Discrete(mesh, method, stated, None, timer, solver)
    discrete.factorise(timer)
    for name in ("number", "Pattern", "LinearSolver"):
        monkeypatch.delattr(steps, name)
    discrete.assemble(StokesEquation(parts_of(mesh).cells, method._replace(viscosity=4.0), (36, 0)), timer)
    discrete.factorise(timer)
    flow = discrete.solve(discrete.load, discrete.values, timer)
    assert flow.flux("right") == pytest.approx((12 + 36) / (12 * 4))
    assert flow.force("bottom")[0] == pytest.approx((12 + 36) / 2)
