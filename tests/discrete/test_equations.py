"""The recipe of docs/code.md, followed: an equation that fastvem does not have, on its drivers and solvers."""

from typing import NamedTuple

import numba
import numpy as np
import pytest

import fastvem as fv
from fastvem.discrete import equation as equation_module
from fastvem.discrete import recovery
from fastvem.discrete.assembly import assemble
from fastvem.discrete.equation import Equation
from fastvem.discrete.nodes import Nodes
from fastvem.discrete.numbering import number
from fastvem.discrete.pattern import Pattern
from fastvem.discrete.recovery import recover
from fastvem.discrete.shapes import quadrature_points
from fastvem.mesh import parts_of
from fastvem.runtime.progress import Progress
from fastvem.solvers import BACK_ENDS, LinearSolver
from fastvem_kernels.dense.products import multiply
from fastvem_kernels.equations.forms import load, stiffness
from fastvem_kernels.equations.local import Layout, place
from fastvem_kernels.space.basis import integrate_field
from fastvem_kernels.space.workspace import lane_zeros, polynomial_count
from fastvem_kernels.sparse.fixing import fix
from support import PIVOTING_SOLVERS

ORDER = 4


class DriftCell(NamedTuple):
    """−Δc + U ∂c/∂x = f, which is not symmetric."""

    speed: float
    source: np.ndarray  # (batch, 1, P)
    moments: np.ndarray  # (n_k,) scratch
    form: np.ndarray  # (n, n) scratch

    def fill(self, space, local):
        projectors, position = space.projectors, local.position[0]
        n, n_k = projectors.dofs.shape
        stiffness(projectors, self.form)
        multiply(projectors.zero[:, :n].T, projectors.gradient[:n_k, :n], self.form, self.speed, 1.0)
        place(1.0, self.form, position, position, local.matrix)
        integrate_field(self.source, 0, space, self.moments)
        load(self.moments, projectors.zero, position, local.first_load, local.matrix)


class Drift(Equation):
    """With the source that gives c = x (1 − x) y (1 − y)."""

    layout = Layout(primal=1, symmetric=False)

    def __init__(self, cells, speed):
        self.cells, self.speed = cells, speed

    def on_cells(self, ids, shape):
        x, y, _ = quadrature_points(self.cells, ids, shape, ORDER, ORDER + 1)
        source = 2 * x * (1 - x) + (2 + self.speed * (1 - 2 * x)) * y * (1 - y)
        n = shape.corners * ORDER + polynomial_count(ORDER - 2)
        zeros = lane_zeros(ORDER, shape.corners)
        return DriftCell(self.speed, source[:, None].copy(), zeros(polynomial_count(ORDER)), zeros(n, n))


@pytest.fixture(scope="module", autouse=True)
def uncached_drivers():
    """An equation belongs among the kernels. Cached, this one would make every later run import the tests."""
    with pytest.MonkeyPatch.context() as patch:
        for module, name in ((equation_module, "cell_blocks"), (recovery, "recover_cells")):
            if hasattr(driver := getattr(module, name), "py_func"):
                patch.setattr(module, name, numba.njit(error_model="numpy")(driver.py_func))
        yield


@pytest.mark.slow
@pytest.mark.parametrize("name", PIVOTING_SOLVERS)
def test_an_unsymmetric_equation_is_assembled_and_factorised_again_on_one_pattern(name):
    parts = parts_of(fv.generate.random_polygons(6))
    nodes, ids, solver = Nodes(parts.topology, ORDER), np.arange(6), None
    numbering = number(nodes, np.arange(nodes.count), block_size=1)
    pattern, fixed = Pattern(numbering, symmetric=False), np.zeros((nodes.count, 1), bool)
    fixed[numbering.rows[nodes.of_boundary]] = True
    for speed in (1.0, -30.0, 1e3):
        equation = Drift(parts.cells, speed)
        assembled = assemble(pattern, equation, Progress())
        fix(assembled.matrix, fixed)
        if solver:
            solver.refactorise(assembled.matrix)
        else:
            solver = LinearSolver(assembled.matrix, BACK_ENDS[name])
        values = solver.solve(assembled.load.vector * ~fixed)[0][numbering.rows]
        x, y = parts.cells.points.T
        np.testing.assert_allclose(values[: len(x), 0], x * (1 - x) * y * (1 - y), atol=1e-13 * max(speed, 1))
        assert recover(nodes, equation, values, ids, np.zeros(6)).integrals.sum() == pytest.approx(
            1 / 36, rel=1e-12 * max(speed, 1)
        )
