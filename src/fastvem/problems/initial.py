"""The velocity that an iteration or a run starts from."""

from typing import Any

import numpy as np

from fastvem_kernels.arrays import Floats

from ..discrete.interpolation import interpolated
from ..errors import ProblemError
from ..inputs.cell_fields import CellField
from ..inputs.fields import at_time, checked
from ..mesh import Mesh, parts_of
from ..mesh.topology import corner_means
from ..results.flow import Flow
from .linearised import Linearised

_MOST_MISSED = 0.2  # of the area: two meshes' walls seldom agree, but those of one domain differ by little


def checked_initial(initial: Any) -> Any:
    return initial if initial is None or isinstance(initial, Flow) else checked("initial", initial, 2)


def _velocity_of(flow: Flow, mesh: Mesh) -> Any:
    """As a field. Outside the flow's mesh, it is the nearest vertex's."""
    centres = corner_means(parts_of(mesh).cells)
    if (missed := np.average(np.isnan(flow.velocity_at(*centres.T)[0]), weights=mesh.areas)) > _MOST_MISSED:
        raise ProblemError(
            f"the initial flow does not cover {missed:.0%} of this mesh. Check the units of the two, or give a field "
            "such as `lambda x, y: np.nan_to_num(flow.velocity_at(x, y))`."
        )

    def velocity(x: Floats, y: Floats) -> Floats:
        values = flow.velocity_at(x, y)
        if len(outside := np.flatnonzero(np.isnan(values[0]))):
            from scipy.spatial import KDTree

            values[:, outside] = flow.velocity[KDTree(flow.mesh.points).query(np.column_stack((x, y))[outside])[1]].T
        return np.asarray(values)

    return velocity


def initial_state(initial: Any, time: float, discrete: Linearised) -> Floats:
    """From what is `checked_initial`."""
    if initial is None:
        return np.zeros(discrete.states.size)
    field = _velocity_of(initial, discrete.mesh) if isinstance(initial, Flow) else at_time(initial, time)
    return interpolated(discrete.numbering, CellField.uniform("initial", field, 2))
