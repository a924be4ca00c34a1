"""A given velocity as a flow's dofs, to start an iteration or a run from."""

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.space.quadrature import lobatto
from fastvem_kernels.space.workspace import polynomial_count

from ..inputs.cell_fields import CellField
from .flow_equation import States
from .numbering import Numbering
from .stokes_equation import force_moments


def interpolated(numbering: Numbering, field: CellField) -> Floats:
    """A state with this velocity's node values and moments, without bubbles or a pressure."""
    nodes, states = numbering.nodes, States(numbering.nodes)
    topology, order, state = nodes.topology, nodes.order, np.zeros(states.size)
    dofs, (used, first) = states.dofs(state), np.unique(nodes.sided, return_index=True)
    points = topology.edge_points(np.arange(len(topology.twin)), lobatto(order)[0][:-1]).reshape(2, -1)[:, first]
    dofs.nodes[used, :2] = field.at(np.zeros(1, np.int64), points[:1], points[1:])[:, 0].T
    if nodes.twins:  # Along a periodic side, a node's own pressure may be that of no cell.
        dofs.nodes[nodes.twins.origins, :2] = dofs.nodes[nodes.count :, :2]
    if count := polynomial_count(order - 2):
        moments = force_moments(numbering, field, with_depth=False)
        means = moments[:, :, :count] / topology.areas[:, None, None]
        dofs.inner[:, 2 * order : 2 * (order + count)] = means.reshape(len(means), -1)
    return state
