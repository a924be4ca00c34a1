"""One cell of the method in plain NumPy, written for reading: monomials, dense solves, no shared code."""

from types import SimpleNamespace

import numpy as np
from numpy.polynomial import legendre
from scipy.interpolate import BarycentricInterpolator
from scipy.linalg import block_diag


def count(degree):
    return (degree + 1) * (degree + 2) // 2


def lobatto(order):
    return (np.r_[-1, legendre.Legendre.basis(order).deriv().roots().real, 1] + 1) / 2


def plain_cell(corners, k, monomial, beta):
    """Of a counter-clockwise polygon: `matrices`, which are A, A_b, C, B (2, n, n) and B_b (2, n, k) with ν = 1.

    The rest is for `material_matrix`.
    """
    t, w = legendre.leggauss(k + 3)
    t, w = (t + 1) / 2, w / 2
    steps = np.roll(corners, -1, axis=0) - corners
    normals, lengths = steps[:, ::-1] * (1, -1), np.hypot(*steps.T)

    def along(fractions):
        return corners[:, None] + steps[:, None] * fractions[:, None]

    # A signed fan from the origin integrates polynomials exactly on any polygon.
    inside = (along(t)[:, :, None] * t[:, None]).reshape(-1, 2)
    weights = np.einsum("e,i,j->eij", np.sum(corners * normals, axis=1), w, w * t).ravel()
    area = weights.sum()
    centre, size = weights @ inside / area, np.linalg.norm(corners[:, None] - corners, axis=2).max()
    a, b = np.array([(d - j, j) for d in range(k + 2) for j in range(d + 1)]).T
    change = np.eye(len(a))

    def q(points, by_x=0, by_y=0):
        x, y = np.moveaxis((points - centre) / size, -1, 0)[..., None]
        factor = np.prod([a * 0 + 1, *(a - i for i in range(by_x)), *(b - i for i in range(by_y))], axis=0)
        return factor * x ** np.abs(a - by_x) * y ** np.abs(b - by_y) / size ** (by_x + by_y) @ change

    def integral(left, right):
        return (left.T * weights) @ right

    for _ in range(0 if monomial else 2):
        change = change @ np.linalg.inv(np.linalg.cholesky(integral(q(inside), q(inside)) / area)).T
    mass, slopes = integral(q(inside), q(inside)), (q(inside, 1, 0), q(inside, 0, 1))
    gram = sum(integral(slope, slope) for slope in slopes)
    laplacian, *derivatives = (
        np.linalg.solve(mass, integral(q(inside), f)).T for f in (q(inside, 2, 0) + q(inside, 0, 2), *slopes)
    )

    def space(order):
        """D, Π∇, and each shape function at the edges' Gauss points."""
        nodes, inner, n_k = len(corners) * order, count(order - 2), count(order)
        dofs = np.vstack((q(along(lobatto(order)[:-1])).reshape(nodes, -1), mass[:inner] / area))[:, :n_k]
        trace = np.zeros((len(corners), len(t), nodes + inner))
        for e in range(len(corners)):
            shapes = BarycentricInterpolator(lobatto(order), np.eye(order + 1))(t)
            trace[e][:, (e * order + np.arange(order + 1)) % nodes] = shapes
        outward = q(along(t), 1, 0) * normals[:, :1, None] + q(along(t), 0, 1) * normals[:, 1:, None]
        left, right = gram[:n_k, :n_k].copy(), np.einsum("p,epi,epj->ij", w, outward[..., :n_k], trace)
        right[:, nodes:] -= area * laplacian[:n_k, :inner]
        left[0], right[0] = (np.einsum("e,p,epi->i", lengths, w, f) for f in (q(along(t))[..., :n_k], trace))
        return dofs, np.linalg.solve(left, right), trace

    n_k, inner, below = count(k), count(k - 2), count(k - 1)
    dofs, nabla, trace = space(k)
    identity = np.eye(len(dofs))
    moments = mass[:n_k, :n_k] @ nabla
    moments[:inner] = area * identity[len(dofs) - inner :]
    zero = np.linalg.solve(mass[:n_k, :n_k], moments)
    dofi_dofi = (identity - dofs @ nabla).T @ (identity - dofs @ nabla)
    stiffness = nabla.T @ gram[:n_k, :n_k] @ nabla + dofi_dofi
    stabilization = area * (identity - dofs @ zero).T @ (identity - dofs @ zero)
    on_edges = np.einsum("p,ea,epi,epj->aij", w, normals, q(along(t))[..., :n_k], trace)
    divergence = zero.T @ (on_edges - np.array(derivatives)[:, :n_k, :n_k] @ moments)

    dofs, nabla, _ = space(k + 1)
    lost = (np.eye(len(dofs)) - dofs @ nabla)[:, -k:]
    bubble_stiffness = nabla[:, -k:].T @ gram @ nabla[:, -k:] + beta * lost.T @ lost
    bubble_divergence = -area * zero.T @ np.array(derivatives)[:, :n_k, inner:below]

    # A bubble is zero on the edges, and has one moment, of degree k − 1. Its Π0 has that degree.
    of_bubbles = area * np.linalg.inv(mass[:below, :below])[:, inner:]
    moments = np.hstack((moments, mass[:n_k, :below] @ of_bubbles))
    on_edges = np.pad(on_edges, ((0, 0), (0, 0), (0, k)))
    return SimpleNamespace(
        matrices=(stiffness, bubble_stiffness, stabilization, divergence, bubble_divergence),
        q=lambda points, *by: q(points, *by)[..., :n_k],
        value=np.linalg.solve(mass[:n_k, :n_k], moments),
        gradient=np.linalg.solve(mass[:n_k, :n_k], on_edges - np.array(derivatives)[:, :n_k, :n_k] @ moments),
        edges=(along(t), w, normals, np.pad(trace, ((0, 0), (0, 0), (0, k)))),
        dofi_dofi=dofi_dofi,
        lost=lost,
    )


def material_matrix(cell, rule, viscosity, resistance, axisymmetric, laplacian, alpha, beta):
    """The whole matrix, for u and v with their bubbles and then p. `rule` is x, y and the weights inside."""
    x, y, weights = rule
    stabilization, (n, k) = cell.matrices[2], (len(cell.dofi_dofi), cell.lost.shape[1])
    depth = (lambda x: 2 * np.pi * x) if axisymmetric else np.ones_like
    area, dx, nu, sigma = weights.sum(), weights * depth(x), viscosity(x, y), resistance(x, y)
    points = np.column_stack((x, y))
    value, gradient = cell.q(points) @ cell.value, cell.q(points) @ cell.gradient

    # Each is (points, all the velocity's unknowns).
    u = [np.kron(unit, value) for unit in np.eye(2)]
    grad = [[np.kron(unit, by) for by in gradient] for unit in np.eye(2)]

    def integral(c, left, right):
        return (left.T * c * dx) @ right

    a = sum(integral(sigma + 0 * nu, each, each) for each in u)  # It is complex if ν is.
    for i, j in np.ndindex(2, 2):
        strain = (grad[i][j] + grad[j][i]) / 2
        a += integral(2 * (nu - laplacian), strain, strain) + integral(laplacian, grad[i][j], grad[i][j])
    if axisymmetric:
        a += integral((2 * nu - laplacian) / x**2, u[0], u[0])
    mean_nu, mean_sigma, mean_depth = dx @ nu / area, dx @ sigma / area, dx.sum() / area
    weight = laplacian * mean_depth + (mean_nu - laplacian * mean_depth) * (k + 1) / 2
    on_nodes = weight * cell.dofi_dofi + mean_sigma * stabilization
    on_bubbles = mean_nu * beta * cell.lost.T @ cell.lost + mean_sigma * area * np.eye(k)
    a += block_diag(on_nodes, on_bubbles, on_nodes, on_bubbles)

    along, w, normals, trace = cell.edges
    through = np.einsum("p,ep,ea,epi,epj->iaj", w, depth(along[..., 0]), normals, cell.q(along), trace)
    within = sum(integral(1, cell.q(points, *by), each) for by, each in zip(((1, 0), (0, 1)), u, strict=True))
    b = cell.value[:, :n].T @ (through.reshape(within.shape) - within)
    c = alpha * mean_depth**2 / (mean_nu + 10 * mean_sigma * area) * stabilization
    return np.block([[a, -b.T], [-b, -c]])


def flow_residual(cell, rule, unknowns, law, density, resistance, axisymmetric, alpha):
    """The nonlinear equations at these unknowns, which are ordered as in `material_matrix`. `law` takes γ̇²."""
    x, y, weights = rule
    stabilization, n, size = cell.matrices[2], len(cell.dofi_dofi), cell.value.shape[1]
    k, area, dx = size - n, weights.sum(), weights * (2 * np.pi * x if axisymmetric else 1)
    basis, velocity = cell.q(np.column_stack((x, y))), unknowns[: 2 * size].reshape(2, size)
    u, grad = velocity @ (basis @ cell.value).T, np.einsum("an,bpn->abp", velocity, basis @ cell.gradient)
    squares = np.sum((grad + grad.swapaxes(0, 1)) ** 2, axis=(0, 1)) / 2 + axisymmetric * 2 * (u[0] / x) ** 2
    nu, depth = law(squares), dx.sum() / area
    matrix = material_matrix(cell, rule, lambda x, y: nu, resistance, axisymmetric, 0, alpha, 0)
    matrix = matrix.astype(unknowns.dtype)

    # The stabilisations take the viscosity of the mean γ̇², and the cell's speed.
    mean, of_mean = np.average(nu, weights=dx), law(np.average(squares, weights=dx))
    advection = density * np.sqrt(np.average(np.sum(u**2, axis=0), weights=dx) * area)
    for first in (0, size):
        at = slice(first, first + n)
        matrix[at, at] += depth * ((of_mean - mean) * (k + 1) / 2 + advection / 10) * cell.dofi_dofi
    stiffness = of_mean + advection + 10 * area * np.average(resistance(x, y), weights=dx)
    matrix[2 * size :, 2 * size :] = -alpha * depth / stiffness * stabilization
    convection = density * (np.einsum("bp,abp->ap", u, grad) * dx) @ basis @ cell.value
    return matrix @ unknowns + np.r_[convection.ravel(), np.zeros(n)]
