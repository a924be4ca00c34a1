"""How fast each cell is sheared and crossed, judged from its node values alone."""

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.equations.misfit import Traces, dissipations
from fastvem_kernels.space.quadrature import lobatto

from .nodes import Nodes


def shear_rates(nodes: Nodes, values: Floats) -> Floats:
    """(cells,): about |∇u|, from values (nodes, 3)."""
    topology, energies = nodes.topology, np.empty(len(nodes.topology.areas))
    of_corners, fractions = np.ascontiguousarray(nodes.of_corners), lobatto(nodes.order)[0]
    traces = Traces(of_corners, values, fractions, np.empty((0, 2, 0)), np.empty((0, 3)), 1.0)
    dissipations(topology.cells, topology.areas, traces, energies)
    return np.asarray(np.sqrt(energies / topology.areas))


def mean_squares(nodes: Nodes, values: Floats) -> Floats:
    """(cells,): about |u|², from the same."""
    offsets, squares = nodes.topology.cells.offsets, np.sum(values[:, :2] ** 2, axis=1)[nodes.of_corners]
    return np.asarray(np.add.reduceat(squares.mean(axis=1), offsets[:-1]) / np.diff(offsets))


def node_widths(nodes: Nodes) -> Floats:
    """(nodes,): the least width, 4 area / perimeter, of the cells at each."""
    topology, widths = nodes.topology, np.full(nodes.count, np.inf)
    offsets, points = topology.cells.offsets, topology.cells.points[topology.vertices_of(np.arange(len(topology.twin)))]
    perimeters = np.add.reduceat(np.hypot(*(points[:, 1] - points[:, 0]).T), offsets[:-1])
    np.minimum.at(widths, nodes.of_corners, np.repeat(4 * topology.areas / perimeters, np.diff(offsets))[:, None])
    return widths
