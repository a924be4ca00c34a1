"""What "fastest" picks, and where it and "auto" turn when their first choice fails."""

import pytest

import fastvem as fv
from fastvem.runtime import memory
from fastvem.solvers import mkl
from fastvem.solvers.multigrid import cycle

ENDS = {"left": fv.Pressure(12), "right": fv.Pressure(0)}


def poiseuille(along, length=1):
    """Its flux is 1 over the length."""
    mesh = fv.generate.squares(along) if length == 1 else fv.generate.hexagons(along, 8, box=(0, length, 0, 1))
    return fv.Stokes(mesh, order=2, boundary=ENDS)


def solver_of(flow):
    assert flow.flux("right") == pytest.approx(1 / flow.mesh.points[:, 0].max(), rel=1e-8)
    return flow.report.solver


@pytest.fixture
def stalling(monkeypatch):
    monkeypatch.setattr(cycle.Cycle, "apply", lambda self, crew, b: (0 * b, b.astype(float)))


@pytest.fixture
def tight(monkeypatch):
    """Room for multigrid on 120 × 120 squares, but not for their factors."""
    monkeypatch.setattr(memory, "available_memory", lambda: (150e6, "on this machine"))


@pytest.mark.slow
def test_fastest_iterates_only_where_factors_would_be_dear():
    assert solver_of(poiseuille(120).solve("fastest")) == "multigrid"
    assert solver_of(poiseuille(30).solve("fastest")) == "multifrontal"
    assert solver_of(poiseuille(1800, 225).solve("fastest")) == "multifrontal"
    with poiseuille(120).factorize("fastest") as factors:
        assert solver_of(factors.solve()) == "multifrontal"


def test_fastest_pivots_where_that_is_needed_and_misses_no_mkl(monkeypatch):
    monkeypatch.setattr(mkl, "load", lambda: (None, "not installed"))
    assert solver_of(poiseuille(30).solve("fastest", condense="none")) == "superlu"


@pytest.mark.usefixtures("stalling")
def test_fastest_turns_to_a_direct_solver_after_a_stall():
    assert solver_of(poiseuille(120).solve("fastest")) == "multifrontal"


@pytest.mark.usefixtures("tight")
def test_factors_that_do_not_fit_give_way_to_multigrid(monkeypatch):
    monkeypatch.setattr("fastvem.solvers.choice._warn_once", lambda message: None)
    problem = poiseuille(120)
    with pytest.warns(RuntimeWarning, match="GB is left on this machine, so fastvem has used multigrid"):
        assert solver_of(problem.solve()) == "multigrid"
    with problem.factorize("fastest") as factors:
        assert solver_of(factors.solve()) == "multigrid"
    with pytest.raises(fv.SolverError, match="GB more memory"):
        problem.solve("multifrontal")


@pytest.mark.usefixtures("tight", "stalling")
def test_with_no_room_and_a_stall_the_error_tells_of_both():
    with pytest.raises(fv.SolverError, match=r"multigrid has not converged.*GB is left"):
        poiseuille(120).solve("fastest")
