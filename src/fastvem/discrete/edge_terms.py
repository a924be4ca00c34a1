"""The forms that live on boundary edges. Each gives blocks (edges, k + 1, k + 1, b, b), of u and v, or u, v and p."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.space.quadrature import gauss, lagrange, lobatto
from fastvem_kernels.sparse.scatter import BlockMatrix, Triplets, add_triplets

from .nodes import Nodes
from .numbering import Numbering


def friction(nodes: Nodes, edges: Indices, coefficients: Floats) -> Floats:
    """∫ (u · t)(v · t) / ℓ, with one over the slip length ℓ for each edge."""
    points, weights = gauss(nodes.order + 1)
    shapes, (nx, ny) = lagrange(lobatto(nodes.order)[0], points), nodes.edge_normals(edges, points)
    tangents, density = np.array((-ny, nx)), coefficients[:, None] * weights / np.hypot(nx, ny)
    return np.asarray(np.einsum("ip,jp,aep,bep,ep->eijab", shapes, shapes, tangents, tangents, density, optimize=True))


def pressure_work(nodes: Nodes, edges: Indices) -> Floats:
    """∫ p v · n and its transpose, to be taken out of b on a curved Slip wall.

    There v · n vanishes only at the nodes, so the pressure would push on fluid at rest.
    """
    points, weights = gauss(2 * nodes.order)
    shapes, blocks = lagrange(lobatto(nodes.order)[0], points), np.zeros((len(edges), *(nodes.order + 1,) * 2, 3, 3))
    work = np.einsum("ip,jp,aep->eija", shapes * weights, shapes, nodes.edge_normals(edges, points), optimize=True)
    blocks[..., :2, 2] = blocks[..., 2, :2] = work
    return blocks


def transposed_gradient(order: int) -> Floats:
    """∫ (∇uᵀ n) · v, the same on every edge: where div u = 0, ∇uᵀ n = (−∂v/∂s, ∂u/∂s)."""
    nodes, (points, weights) = lobatto(order)[0], gauss(order)
    along = (lagrange(nodes, points) * weights) @ lagrange(nodes, points, derivative=1).T
    return np.multiply.outer(along, [[0.0, -1.0], [1.0, 0.0]])


def transposed_traction(nodes: Nodes, edges: Indices, velocity: Floats) -> Floats:
    """(nodes, 2): `transposed_gradient` on these edges, times the velocity (nodes, 2)."""
    on_edges, traction = nodes.of_boundary[edges], np.zeros((nodes.count, 2))
    np.add.at(traction, on_edges, np.einsum("ijab,ejb->eia", transposed_gradient(nodes.order), velocity[on_edges]))
    return traction


def add_edge_blocks(numbering: Numbering, edges: Indices, blocks: Floats, matrix: BlockMatrix) -> None:
    """Add to the matrix, on the edges of this process's cells."""
    nodes = numbering.nodes
    on_edges = numbering.rows[nodes.of_boundary[edges]].astype(np.int32)
    rows, columns = np.broadcast_arrays(on_edges[:, :, None], on_edges[:, None, :])
    is_own = np.isin(nodes.topology.boundary.cells[edges], numbering.own_cells)
    held = is_own[:, None, None] & ((rows <= columns) | (not matrix.symmetric))
    size = blocks.shape[-1]
    padded = np.pad(np.broadcast_to(blocks, (*rows.shape, size, size))[held], ((0, 0), (0, 3 - size), (0, 3 - size)))
    add_triplets(Triplets(rows[held], columns[held], padded), matrix)
