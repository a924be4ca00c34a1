"""Monomials lose digits in the cells' matrices, where the residual cannot see it."""

from dataclasses import astuple

import pytest

import fastvem as fv
from benchmarks.paper import measures

POISEUILLE = fv.ExactFlow(
    lambda x, y: (6 * y * (1 - y), 0 * x), lambda x, y: (0 * x, 6 - 12 * y, 0 * x, 0 * x), lambda x, y: 12 * (1 - x)
)
ENDS = {"left": fv.Pressure(12), "right": fv.Pressure(0)}


def monomial(mesh, order, **options):
    return fv.Stokes(mesh, order=order, basis="monomial", **options)


@pytest.mark.parametrize("boundary", [ENDS, fv.Velocity(POISEUILLE.velocity)])
@pytest.mark.parametrize(
    ("family", "size", "surely_right"), [("diamonds", 2, 5), ("triangles", 2, 7), ("voronoi", 8, 6), ("squares", 2, 10)]
)
def test_a_monomial_flow_is_right_or_refused(family, size, surely_right, boundary):
    mesh = getattr(fv.generate, family)(size)
    for order in range(5, 11):
        try:
            errors = monomial(mesh, order, boundary=boundary).solve().errors(POISEUILLE)
        except fv.SolverError:
            assert order > surely_right
        else:
            assert max(astuple(errors)) < 1e-4


def test_each_solve_of_a_factorisation_is_judged_on_its_own():
    with monomial(fv.generate.diamonds(2), 7).factorize() as factors:
        assert not factors.solve().velocity.any()
        with pytest.raises(fv.SolverError, match=r"round-off .* uncertain .* orthonormal basis"):
            factors.solve(boundary=fv.Velocity(POISEUILLE.velocity))


def test_a_right_flow_passes_with_a_force_and_with_a_new_one():
    problem = monomial(fv.generate.hexagons(3), 7, body_force=(12, 0), boundary=dict.fromkeys(ENDS, fv.Pressure(0)))
    assert problem.solve().flux("right") == pytest.approx(1)
    with problem.factorize() as factors:
        assert factors.solve(body_force=(24, 0)).flux("right") == pytest.approx(2)


def test_rest_and_uniform_motion_are_not_refused():
    mesh = fv.generate.hexagons(3)
    at_rest = monomial(mesh, 5, viscosity=1e-3, body_force=(0, -1e4)).solve()
    assert at_rest.mean_pressure("bottom") == pytest.approx(5e3)
    assert monomial(mesh, 5, boundary=fv.Velocity((1, 0))).solve().velocity[:, 0] == pytest.approx(1)


def test_the_studies_still_measure_the_loss():
    assert measures.errors_of(fv.generate.triangles(2), POISEUILLE, order=10, basis="monomial")["velocity_h1"] > 1e-2
