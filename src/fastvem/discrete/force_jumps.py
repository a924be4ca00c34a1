"""A force that jumps inside cells, which stirs a fluid that should be at rest."""

import numpy as np

from fastvem_kernels.arrays import Floats, owners_of

from ..errors import AccuracyWarning, warn
from ..inputs.cell_fields import CellField
from .coefficients import jumps_inside
from .nodes import Nodes
from .overreach import own_values
from .shapes import quadrature_points, shaped_batches

_UNEVEN, _LARGE = 0.1, 0.1  # shares of the force's range: from a suspect cell to a neighbour, and of a jump that counts
_SEARCHED = 500  # cells at most, so that the search costs next to nothing


def warn_of_force_jumps(nodes: Nodes, force: CellField | None, moments: Floats | None) -> None:
    """The force's `moments` (cells, 2, n_k) show where to look."""
    if force is None or moments is None or not force.functions:
        return
    topology, order, volumes = nodes.topology, nodes.order, nodes.volumes
    means = [moments[:, axis, 0] / volumes for axis in range(2)]
    whole = max(*map(np.ptp, means), 1e-9 * np.abs(means).max())
    offsets, is_suspect = topology.cells.offsets, np.zeros(len(volumes), bool)
    owners = owners_of(offsets)
    for edge in range(2):
        facing = topology.twin[offsets[:-1] + edge]
        neighbours = owners[facing]
        is_suspect |= (facing >= 0) & (sum(np.abs(mean - mean[neighbours]) for mean in means) > _UNEVEN * whole)
    suspects = np.flatnonzero(is_suspect)
    suspects = suspects[:: len(suspects) // _SEARCHED + 1]
    for shape, ids in shaped_batches(topology.cells, order, lambda shape: 8 * shape.points(order + 1), suspects):
        points = quadrature_points(topology.cells, ids, shape, order, order + 1)
        for axis, values in enumerate(own_values(topology, ids, points, order + 1, force.at(ids, *points[:2]))):
            if len(at := np.flatnonzero(np.ptp(values, axis=1) > _LARGE * whole)):
                is_torn, places = jumps_inside(force, ids[at], points[:, at], values[at], axis)
                if is_torn.any():
                    x, y = places[:, is_torn.argmax()]
                    warn(
                        f"{force.what} jumps inside cells, as at ({x:.4g}, {y:.4g}), which stirs even layers that "
                        "should be at rest, at any order. Make the cells follow the jump, as "
                        "generate.graded(domain, regions=...) does.",
                        AccuracyWarning,
                    )
                    return
