"""The cell kernels, against plain NumPy and against exact integrals."""

from math import factorial

import numpy as np
import pytest

from fastvem_kernels.arrays import Cells
from fastvem_kernels.equations.driver import Blocks, cell_blocks
from fastvem_kernels.equations.forms import empty_forms
from fastvem_kernels.equations.iterate import Dofs
from fastvem_kernels.equations.kept import Kept, kept_blocks
from fastvem_kernels.equations.local import empty_local
from fastvem_kernels.equations.materials import Material, MaterialCell, empty_weighted
from fastvem_kernels.equations.navier_stokes import FlowCell, Linearisation, empty_moving
from fastvem_kernels.equations.stokes import LAYOUT, Method, StokesCell
from fastvem_kernels.equations.stokes_order_one import linear_blocks, scratch
from fastvem_kernels.equations.thinning import Laws
from fastvem_kernels.mesh.triangulation import triangulate
from fastvem_kernels.space.quadrature import cell_quadrature, gauss, lobatto, triangle_rule
from fastvem_kernels.space.weights import Samples
from fastvem_kernels.space.workspace import empty_space, lane_zeros, ring_order
from fastvem_kernels.sparse.scatter import empty_triplets
from plain_cell import count, flow_residual, material_matrix, plain_cell

SHAPES = {
    "triangle": [(0, 0), (1, 0.2), (0.3, 0.9)],
    "dart": [(0, 0), (1, 0), (0.4, 0.3), (0.1, 1)],
    "collinear corners": [(0, 0), (0.4, 0), (1, 0), (1, 0.8), (0, 0.8)],
    "horseshoe": [(0, 0), (1, 0), (1, 1), (0.7, 1), (0.7, 0.25), (0.3, 0.25), (0.3, 1), (0, 1)],
}


def one_cell(corners):
    n = len(corners)
    cells = Cells(np.array(corners, float), np.arange(n), np.array([0, n]), np.empty((n - 2, 3), np.int32))
    triangulate(cells.points, cells.connectivity, cells.offsets, np.empty(n, np.int64), cells.triangles)
    return cells


def kernel_matrix(corners, method, closed_form=False, material=None):
    """The condensed matrix, with u, v and p side by side for each node."""
    nodes = len(corners) * method.order
    out = Blocks(
        empty_triplets(1, nodes, 3),
        np.empty((1, 1, nodes, 3)),
        np.empty((1, 1)),
        np.empty((1, 0)),
        np.empty(1, bool),
    )
    none, k = np.empty((0, 2, 0)), method.order
    equation = StokesCell(method, np.empty((1, 2, 0)), none, none, empty_forms(k, len(corners)))
    if material:
        inside, ring = len(material.viscosity.values), len(corners) * ring_order(k, 0)
        equation = MaterialCell(equation, material, empty_weighted(k, len(corners), inside, ring))
    batch = one_cell(corners), np.arange(1), np.arange(nodes)[None], equation
    if closed_form:
        linear_blocks(*batch, triangle_rule(2), scratch(nodes), out)
    else:
        cell_blocks(
            *batch, empty_space(k, len(corners), method.monomial), empty_local(LAYOUT, k, len(corners), loads=0), out
        )
    assert out.sound.all()
    matrix = np.zeros((nodes, 3, nodes, 3))
    for row, column, block in zip(*out.triplets, strict=True):
        matrix[column, :, row], matrix[row, :, column] = block.T, block
    return matrix.reshape(3 * nodes, -1)


def plain_matrix(corners, method):
    k = method.order
    a, a_b, c, b, b_b = plain_cell(np.array(corners, float), k, method.monomial, method.beta).matrices
    n, nodes = len(a), len(corners) * k
    assert n == nodes + count(k - 2)
    full = np.zeros((3 * n + 2 * k,) * 2)
    p = slice(2 * n, 3 * n)
    full[p, p] = -method.alpha / method.viscosity * c
    for axis in range(2):
        u, bubble = slice(axis * n, axis * n + n), slice(3 * n + axis * k, 3 * n + axis * k + k)
        for block, stiffness, divergence in ((u, a, b[axis]), (bubble, a_b, b_b[axis])):
            full[block, block], full[p, block], full[block, p] = (
                method.viscosity * stiffness,
                -divergence,
                -divergence.T,
            )
    return condensed(full, nodes, n)


def condensed(full, nodes, stride, border=0):
    kept = np.r_[(np.arange(nodes)[:, None] + stride * np.arange(3)).ravel(), len(full) - border : len(full)]
    rest = np.setdiff1d(np.arange(len(full)), kept)
    return full[kept][:, kept] - full[kept][:, rest] @ np.linalg.solve(full[rest][:, rest], full[rest][:, kept])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("viscosity", "alpha", "beta", "monomial"), [(1.0, 1.0, 0.0, False), (0.3, 2.0, 0.7, False), (2.0, 0.1, 1.5, True)]
)
def test_condensed_cell_matches_plain_numpy(shape, order, viscosity, alpha, beta, monomial):
    method = Method(order, viscosity, alpha, beta, monomial, False)
    assert_alike(kernel_matrix(SHAPES[shape], method), plain_matrix(SHAPES[shape], method))


@pytest.mark.parametrize(("shape", "order"), [*zip(SHAPES, (4, 3, 2, 1), strict=True), ("horseshoe", 3), ("dart", 1)])
@pytest.mark.parametrize("axisymmetric", [False, True])
@pytest.mark.parametrize(
    ("resists", "laplacian", "beta", "monomial"), [(0, 0.4, 0.0, False), (1, 0.0, 0.7, False), (1, 0.4, 1.5, True)]
)
def test_material_cell_matches_plain_numpy(shape, order, axisymmetric, resists, laplacian, beta, monomial):
    """Neither coefficient is a polynomial, so both take the same points."""
    corners, rule = np.array(SHAPES[shape], float), triangle_rule(order + 1)
    cell_quadrature(
        one_cell(corners), np.arange(1), rule, points := np.empty((3, 1, (len(corners) - 2) * rule.shape[1]))
    )
    fields = (lambda x, y: np.exp(2 * x - y / 2)), (lambda x, y: resists * 9 * (2 + np.sin(3 * x * y)))
    viscosity, resistance = (Samples(f(*points[:2, 0]), np.zeros(1, np.int64), np.ones(1, np.int64)) for f in fields)
    material = Material(viscosity, resistance if resists else Samples(), axisymmetric, laplacian)
    ours = kernel_matrix(corners, Method(order, 1.0, 2.0, beta, monomial, True), material=material)
    cell = plain_cell(corners, order, monomial, beta)
    full = material_matrix(cell, points[:, 0], *fields, axisymmetric, laplacian, 2.0, beta)
    assert_alike(ours, condensed(full, len(corners) * order, cell.value.shape[1]))


def kernel_step(corners, method, material, about):
    """The condensed matrix and load of Newton's step."""
    k, n = method.order, len(corners)
    nodes, inside, none = np.arange(n * k)[None], len(material.viscosity.values), np.empty((0, 2, 0))
    stokes = StokesCell(method, np.empty((1, 2, 0)), none, none, empty_forms(k, n))
    base = MaterialCell(stokes, material, empty_weighted(k, n, inside, n * ring_order(k, 0)))
    equation = FlowCell(base, about, nodes, np.zeros((1, 2)), empty_moving(k, n, inside))
    space, local = empty_space(k, n, False), empty_local(LAYOUT._replace(symmetric=False), k, n)
    zeros = lane_zeros(k, n)
    kept = Kept(zeros(1, len(space.lasting)), zeros(1, *local.unit_rows.shape), np.zeros(1, bool))
    out = Blocks(
        empty_triplets(1, n * k, 3, False),
        np.empty((3, 1, n * k, 3)),
        np.empty((2, 1)),
        np.empty((1, 0)),
        np.empty(1, bool),
        False,
    )
    for _ in range(2):  # The second time, the space is the one that was kept.
        kept_blocks(one_cell(corners), np.arange(1), nodes, equation, space, local, kept, out)
        space.lasting[:] = zeros(len(space.lasting))
    assert out.sound.all()
    matrix = np.zeros((n * k, 3, n * k, 3))
    for row, column, block in zip(*out.triplets, strict=True):
        matrix[row, :, column] = block
    return matrix.reshape(3 * n * k, -1), out.border[0].ravel()


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "order"), [("triangle", 3), ("dart", 2), ("dart", 1)])
@pytest.mark.parametrize("axisymmetric", [False, True], ids=["plane", "axis"])
@pytest.mark.parametrize(("density", "power"), [(7.0, 0.0), (0.0, 0.5), (7.0, -0.4)], ids=["inertia", "law", "both"])
def test_newtons_step_matches_differences_of_plain_numpy(shape, order, axisymmetric, density, power):
    corners, rule = np.array(SHAPES[shape], float), triangle_rule(order + 1)
    points = np.empty((3, 1, (len(corners) - 2) * rule.shape[1]))
    cell_quadrature(one_cell(corners), np.arange(1), rule, points)
    cell, nodes = plain_cell(corners, order, False, 0.0), len(corners) * order
    n, size = len(cell.dofi_dofi), cell.value.shape[1]
    unknowns = np.random.default_rng(order).normal(size=(3, size))
    unknowns[:, nodes + 1 :] = 0  # The kernel's basis is turned, so only the moment of degree 0 means the same.
    unknowns = unknowns.ravel()[: 2 * size + n]

    def residual(unknowns):
        fields = (lambda squares: 0.2 + 1.1 * (1 + 0.3 * squares) ** power), density, (lambda x, y: 2 + x)
        return flow_residual(cell, points[:, 0], unknowns, *fields, axisymmetric, 2.0)

    nudges = 1e-30j * np.eye(len(unknowns))  # A complex step differentiates to round-off.
    jacobian = np.column_stack([residual(unknowns + nudge).imag / 1e-30 for nudge in nudges])
    bordered = np.pad(np.column_stack((jacobian, jacobian @ unknowns - residual(unknowns))), ((0, 1), (0, 0)))
    plain = condensed(bordered, nodes, size, border=1)

    u, v, p = np.split(unknowns, (size, 2 * size))
    inner = np.r_[u[n:], v[n:], u[nodes:n], v[nodes:n], p[nodes:]]
    flow = Dofs(np.column_stack((u[:nodes], v[:nodes], p[:nodes])), inner[None])
    laws = Laws(np.array([[0.2, 1.1, 0.3, power]])[: bool(power)], np.array([0 if power else -1]))
    about = Linearisation(flow, Dofs(*map(np.zeros_like, flow)), flow, np.array([density]), laws)
    x = points[0, 0]
    samples = (Samples(values, np.zeros(1, np.int64), np.ones(1, np.int64)) for values in (1.3 + 0 * x, 2 + x))
    material = Material(*samples, axisymmetric, 0.0)
    matrix, load = kernel_step(corners, Method(order, 1.0, 2.0, 0.0, False, True), material, about)
    assert_alike(matrix, plain[:-1, :-1])
    np.testing.assert_allclose(load, plain[:-1, -1], rtol=0, atol=1e-8 * np.abs(load).max())


def assert_alike(ours, plain):
    for row, column in ((0, 0), (1, 1), (0, 2), (1, 2), (2, 2)):
        block = plain[row::3, column::3]
        np.testing.assert_allclose(ours[row::3, column::3], block, rtol=0, atol=1e-8 * np.abs(block).max())
    np.testing.assert_allclose(ours, plain, rtol=0, atol=1e-8 * np.abs(plain).max())


@pytest.mark.parametrize("shape", SHAPES)
def test_closed_form_matches_plain_numpy(shape):
    method = Method(1, 0.3, 2.0, 0.0, False, False)
    ours = kernel_matrix(SHAPES[shape], method, closed_form=True)
    np.testing.assert_allclose(ours, plain_matrix(SHAPES[shape], method), rtol=0, atol=1e-12)


@pytest.mark.parametrize("n", range(1, 13))
def test_rules_are_exact_to_their_degree(n):
    for nodes, weights in (gauss(n), lobatto(n)):
        assert weights @ nodes ** (2 * n - 1) == pytest.approx(1 / (2 * n), rel=1e-13)
    s, t, weights = triangle_rule(n)
    for a in range(2 * n):
        b = 2 * n - 1 - a
        assert weights @ (s**a * t**b) == pytest.approx(
            2 * factorial(a) * factorial(b) / factorial(a + b + 2), rel=1e-11
        )


def test_quadrature_stays_inside_a_cell_that_is_not_star_shaped():
    rule = triangle_rule(4)
    x, y, weights = out = np.empty((3, 1, 6 * rule.shape[1]))
    cell_quadrature(one_cell(SHAPES["horseshoe"]), np.arange(1), rule, out)
    assert not ((np.abs(x - 0.5) < 0.2) & (y > 0.25)).any()
    assert weights.min() > 0
    assert np.sum(weights * y) == pytest.approx(1 / 2 - 0.4 * (1 - 0.25**2) / 2)
