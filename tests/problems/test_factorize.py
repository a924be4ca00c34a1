"""A factorisation serves new forces and boundary values, and repeats no matrix."""

import numpy as np
import pytest

import fastvem as fv
from fastvem.discrete.equation import Equation
from fastvem.discrete.stokes_equation import StokesEquation
from fastvem.solvers import BACK_ENDS
from support import SOLVERS, polynomial_flow


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("options", [{"order": 1}, {"order": 3, "load": "enhanced"}, {"order": 2, "basis": "monomial"}])
def test_new_data_gives_the_flow_of_a_new_problem(solver, options, monkeypatch):
    mesh, exact = fv.generate.voronoi(20), polynomial_flow(5)
    data = {"body_force": exact.force, "boundary": fv.Velocity(exact.velocity)}
    expected = fv.Stokes(mesh, **options, **data).solve(solver)
    with fv.Stokes(mesh, **options).factorize(solver) as factors:
        monkeypatch.delattr(StokesEquation, "condense")
        monkeypatch.delattr(Equation, "condense")
        monkeypatch.setattr(BACK_ENDS[solver].analyse, "factorise", None)
        flow, at_rest = factors.solve(**data), factors.solve()
    np.testing.assert_allclose(flow.velocity, expected.velocity, atol=1e-10)
    np.testing.assert_allclose(flow.pressure, expected.pressure, atol=1e-9)
    np.testing.assert_allclose(flow.force("left"), expected.force("left"), atol=1e-9)
    assert not at_rest.velocity.any()


def test_what_is_left_out_stays():
    ends = {"left": fv.Pressure(12), "right": fv.Pressure(0)}
    with fv.Stokes(fv.generate.hexagons(3), order=2, body_force=(24, 0), boundary=ends).factorize() as factors:
        assert factors.solve().flux("right") == pytest.approx(3)
        assert factors.solve(body_force=(0, 0)).flux("right") == pytest.approx(1)
        assert factors.solve(boundary={**ends, "left": fv.Pressure(-12)}).flux("right") == pytest.approx(1)
        with pytest.raises(fv.ProblemError, match="kind of condition"):
            factors.solve(boundary={"left": fv.Pressure(1)})
    with pytest.raises(fv.ProblemError, match="closed"):
        factors.solve()
