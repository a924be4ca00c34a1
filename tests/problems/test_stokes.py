"""Stating a problem: options, fields, names, and the assembled system."""

import math

import numpy as np
import pytest
from scipy.sparse.linalg import spsolve

import fastvem as fv
from support import polynomial_flow, problem_of


@pytest.fixture(scope="module")
def mesh():
    return fv.generate.hexagons(3, 3)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("order", bad) for bad in (0, 11, 1.5, "2", True, None)],
        *[("viscosity", bad) for bad in (0, -1, math.nan, math.inf, "1", True, None)],
        ("pressure_stabilization", 0),
        ("bubble_stabilization", -1),
        ("basis", "legendre"),
        ("load", "Standard"),
        *[("body_force", bad) for bad in (1.0, (1, 2, 3), (math.nan, 0), "up", (1j, 0))],
    ],
)
def test_bad_options_are_named(mesh, name, value):
    with pytest.raises(fv.ProblemError, match=name):
        fv.Stokes(mesh, **{name: value})


@pytest.mark.parametrize("options", [{"solver": "umfpack"}, {"condense": "all"}])
def test_bad_solve_options(mesh, options):
    with pytest.raises(fv.ProblemError, match="must be one of"):
        fv.Stokes(mesh).solve(**options)


@pytest.mark.parametrize(
    ("field", "message"),
    [
        (lambda x, y: (np.where(x > 0.5, np.nan, 0), 0), r"is nan at \(0\.[5-9]|is nan at \(1"),
        (lambda x, y: x, "must return a pair"),
        (lambda x, y: np.c_[x, y], "must return a pair"),
        (lambda x, y: (x[:-1], y), "must return a pair"),
        (lambda x, y: None, "must return a pair"),
        (lambda x, y: (math.sin(x), 0), "np.sin rather than math.sin"),
    ],
)
def test_bad_fields(mesh, field, message):
    for options in ({"body_force": field}, {"boundary": fv.Velocity(field)}):
        with pytest.raises(fv.ProblemError, match=message):
            fv.Stokes(mesh, **options).solve()


def test_unknown_name_suggests_the_nearest(mesh):
    with pytest.raises(fv.ProblemError, match=r"no boundary is named 'Left'\. Did you mean 'left'\?"):
        fv.Stokes(mesh, boundary={"Left": fv.Inflow(1)})


def test_a_condition_must_be_one(mesh):
    with pytest.raises(fv.ProblemError, match="Add the parentheses"):
        fv.Stokes(mesh, boundary={"left": fv.NoSlip})


@pytest.mark.parametrize("cells", [[[0, 1, 3]], [[0, 1, -1]], [[0, 1, 2**40]]])
def test_index_out_of_range(cells):
    with pytest.raises(fv.MeshError, match="out of range for 3 points"):
        fv.Mesh([(0, 0), (1, 0), (0, 1)], cells)


def test_errors_share_a_base():
    assert {fv.FastVEMError, ValueError} <= set(fv.MeshError.__mro__) & set(fv.ProblemError.__mro__)
    assert {fv.FastVEMError, RuntimeError} <= set(fv.SolverError.__mro__)


def test_fluid_at_rest_under_gravity(mesh):
    flow = fv.Stokes(mesh, body_force=(0, -9.81)).solve()
    np.testing.assert_allclose(flow.velocity, 0, atol=1e-13)
    np.testing.assert_allclose(flow.pressure, 9.81 * (0.5 - mesh.points[:, 1]), atol=1e-12)


def test_nothing_drives_nothing(mesh):
    flow = fv.Stokes(mesh, order=2).solve()
    assert not flow.velocity.any()
    assert not flow.pressure.any()


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("condense", ["interior", "bubbles", "none"])
def test_assembled_system(order, condense):
    n = 3
    mesh = fv.generate.squares(n)
    problem = problem_of(polynomial_flow(order), mesh, order=order)
    system = problem.assemble(condense)

    nodes, inner_nodes = (n + 1) ** 2 + 2 * n * (n + 1) * (order - 1), (n - 1) ** 2 + 2 * n * (n - 1) * (order - 1)
    in_cell = {"interior": 0, "bubbles": 3 * math.comb(order, 2), "none": 3 * math.comb(order, 2) + 2 * order}
    assert system.matrix.shape == (nodes + 2 * inner_nodes + n * n * in_cell[condense],) * 2
    assert (system.matrix != system.matrix.T).nnz == 0
    assert system.nullspace.shape == (len(system.rhs), 1)
    assert np.linalg.matrix_rank(system.matrix.toarray()) == len(system.rhs) - 1
    np.testing.assert_allclose(system.matrix @ system.nullspace, 0, atol=1e-12)
    np.testing.assert_allclose(system.rhs @ system.nullspace, 0, atol=1e-12)
    assert problem.solve(condense=condense).report.unknowns == len(system.rhs)


def test_assembled_system_holds_the_solution():
    mesh = fv.generate.hexagons(3, 3)
    problem = fv.Stokes(mesh, order=2, boundary={"left": fv.Pressure(8), "right": fv.Pressure(0)})
    system = problem.assemble()
    assert system.nullspace.shape[1] == 0
    solution = spsolve(system.matrix.tocsc(), system.rhs)
    x, y = mesh.points.T
    for expected in (4 * y * (1 - y), 8 * (1 - x)):
        assert np.abs(expected[:, None] - solution).min(axis=1).max() < 1e-11


def test_report_prints_as_a_table(mesh, capsys):
    report = fv.Stokes(mesh, body_force=lambda x, y: (y, 0)).solve("superlu").report
    assert report.solver == "superlu"
    assert 0 < report.residual < 1e-12
    assert {"assembly", "factorization", "solve"} <= set(report.seconds)
    assert str(report).splitlines()[0].split() == ["solver", "superlu"]
    assert capsys.readouterr() == ("", "")


def test_public_gmsh_file(public_meshes):
    mesh = fv.read_mesh(public_meshes / "firedrake_stokes_control_22.msh")
    flow = fv.Stokes(mesh, order=2, boundary={"1": fv.Inflow(1), 2: fv.Pressure(0)}).solve()
    assert flow.force("4")[0] == pytest.approx(85.1693, abs=5e-5)
