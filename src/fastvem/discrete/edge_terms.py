"""The forms that live on boundary edges. Each gives blocks (edges, k + 1, k + 1, b, b), of u and v, or u, v and p."""

from itertools import product

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.space.quadrature import gauss, lagrange, lobatto
from fastvem_kernels.sparse.scatter import BlockMatrix, Triplets, add_triplets

from .edge_rule import EdgeRule
from .nodes import Nodes
from .numbering import Numbering


def friction(rule: EdgeRule, coefficients: Floats) -> Floats:
    """∫ c (u · t)(v · t), with c (edges, k + 2) at Gauss points: the viscosity over the slip length."""
    tangents, density = np.array((-rule.normals[1], rule.normals[0])), coefficients * rule.weights / rule.stretch
    blocks = np.einsum("ip,jp,aep,bep,ep->eijab", rule.shapes, rule.shapes, tangents, tangents, density, optimize=True)
    return np.asarray(blocks)


def pressure_work(nodes: Nodes, edges: Indices) -> Floats:
    """∫ p v · n and its transpose, to be taken out of b on a curved Slip wall.

    There v · n vanishes only at the nodes, so the pressure would push on fluid at rest.
    """
    points, weights = gauss(2 * nodes.order)
    shapes, blocks = lagrange(lobatto(nodes.order)[0], points), np.zeros((len(edges), *(nodes.order + 1,) * 2, 3, 3))
    areas = nodes.edge_normals(edges, points) * nodes.edge_depths(edges, points)
    work = np.einsum("ip,jp,aep->eija", shapes * weights, shapes, areas, optimize=True)
    blocks[..., :2, 2] = blocks[..., 2, :2] = work
    return blocks


def transposed_gradient(nodes: Nodes, edges: Indices, coefficients: Floats | float) -> Floats:
    """∫ c (∇uᵀ n) · v, with c as in `friction`.

    Where div u = 0, ∇uᵀ n = (−∂v/∂s, ∂u/∂s), less (u / x) n round an axis.
    """
    places, (points, weights) = lobatto(nodes.order)[0], gauss(nodes.order + 2)
    shapes, slopes, weights = lagrange(places, points), lagrange(places, points, derivative=1), coefficients * weights
    along = np.einsum("ip,jp,ep->eij", shapes, slopes, weights * nodes.edge_depths(edges, points), optimize=True)
    blocks = np.multiply.outer(along, [[0.0, -1.0], [1.0, 0.0]])
    if nodes.axisymmetric:
        normals = 2 * np.pi * weights * nodes.edge_normals(edges, points)
        blocks[..., 0] -= np.einsum("ip,jp,aep->eija", shapes, shapes, normals, optimize=True)
    return np.asarray(blocks)


def edge_product(nodes: Nodes, edges: Indices, blocks: Floats, velocity: Floats) -> Floats:
    """(nodes, 2): the blocks of these edges, times the velocity (nodes, 2)."""
    on_edges, traction = nodes.of_boundary[edges], np.zeros((nodes.count, 2))
    np.add.at(traction, on_edges, np.einsum("eijab,ejb->eia", blocks, velocity[on_edges]))
    return traction


def add_edge_blocks(numbering: Numbering, edges: Indices, blocks: Floats, matrix: BlockMatrix) -> None:
    """Add to the matrix, on the edges of this process's cells."""
    nodes, boundary = numbering.nodes, numbering.nodes.topology.boundary
    is_own, padding = np.isin(boundary.cells[edges], numbering.own_cells), (0, 3 - blocks.shape[-1])
    edges, blocks = edges[is_own], np.pad(blocks[is_own], ((0, 0),) * 3 + (padding,) * 2)
    # A pressure may stand in a twin's row.
    parts = [(numbering.rows[nodes.of_boundary[edges]], np.array((1, 1, nodes.twins is None)))]
    if nodes.twins:
        parts.append((numbering.all_rows[nodes.along(boundary.corners[edges])], np.array((0, 0, 1))))
    for (ours, tested), (theirs, tried) in product(parts, parts):
        rows, columns = np.broadcast_arrays(ours[:, :, None].astype(np.int32), theirs[:, None, :].astype(np.int32))
        held = (rows <= columns) | (not matrix.symmetric)
        add_triplets(Triplets(rows[held], columns[held], blocks[held] * np.outer(tested, tried)), matrix)
