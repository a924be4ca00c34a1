"""The axis of a body of revolution: the line x = 0, on which only the radial velocity is fixed."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask

from ..errors import ProblemError
from ..mesh.curves import FRACTIONS
from ..mesh.topology import Topology

_ON_THE_AXIS = 1e-6  # of the largest radius


def is_on_axis(topology: Topology, x: Floats) -> Mask:
    return np.asarray(np.abs(x) <= _ON_THE_AXIS * topology.boundary.start[:, 0].max())


def axis_edges(topology: Topology) -> Indices:
    """The boundary edges on the axis. A mesh that reaches beyond it is refused."""
    x, y = topology.edge_points(topology.boundary.corners, FRACTIONS)
    if (least := x.min()) < 0 and not is_on_axis(topology, least):
        raise ProblemError(
            f"the mesh reaches ({least:.9g}, {y.flat[x.argmin()]:.9g}), but with axisymmetric=True x is the radius, "
            "which cannot be negative. Mesh only the half with x ≥ 0; the axis is the line x = 0."
        )
    return np.flatnonzero(is_on_axis(topology, x).all(axis=1))
