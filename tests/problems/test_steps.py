"""The steps of a solve can be repeated, as an iteration round it needs."""

import pytest

import fastvem as fv
from fastvem.discrete.medium import plain_medium
from fastvem.discrete.stokes_equation import StokesEquation
from fastvem.problems import steps
from fastvem.problems.materials import force_of
from fastvem.runtime.progress import Progress
from support import SOLVERS


@pytest.mark.parametrize("solver", SOLVERS)
def test_new_values_reuse_the_numbering_the_pattern_and_the_analysis(solver, monkeypatch):
    mesh, timer = fv.generate.hexagons(4), Progress()
    problem = fv.Stokes(mesh, order=2, boundary={"left": fv.Pressure(12), "right": fv.Pressure(0)})
    discrete = steps.Discrete(problem._statement, timer, solver).assemble_stokes(None, timer)
    discrete.factorise(timer)
    for name in ("number", "Pattern", "LinearSolver"):
        monkeypatch.delattr(steps, name)
    nodes, method = discrete.system.numbering.nodes, discrete.method._replace(viscosity=4.0)
    discrete.assemble(StokesEquation(nodes, method, plain_medium(nodes, 4.0), force_of(mesh, (36, 0))), timer)
    discrete.factorise(timer)
    flow = discrete.solve(discrete.load, discrete.values, timer)
    assert flow.flux("right") == pytest.approx((12 + 36) / (12 * 4))
    assert flow.force("bottom")[0] == pytest.approx((12 + 36) / 2)
