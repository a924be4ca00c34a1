"""What the conditions put on the right-hand side: velocities, tractions, and jumps of the pressure."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.space.quadrature import gauss

from ..discrete.constraints import BoundaryValues, Constraints, EdgeKind
from ..discrete.edge_rule import EdgeRule
from ..discrete.nodes import Nodes
from ..inputs.fields import Field, evaluate
from .drops import pressure_jumps, warn_of_level_loads
from .kinds import Inflow, Periodic, Pressure, Slip, Traction, Velocity
from .profiles import given_velocity
from .stated import Stated, edges_under
from .velocities import given_velocities

_KINDS = (
    (EdgeKind.PRESSURE, Pressure),
    (EdgeKind.TRACTION, Traction),
    (EdgeKind.SLIP, Slip),
    (EdgeKind.PERIODIC, Periodic),
)


def _on_true_wall(nodes: Nodes, entry: Stated, field: Field, fractions: Floats, normals: Floats) -> Floats:
    """A Traction keeps its angle to the wall, which this order only approximates. Or a large pressure would shear."""
    corners = nodes.topology.boundary.corners[entry.edges]
    given = evaluate(f"the Traction on {entry.where}", field, 2, *nodes.topology.edge_points(corners, fractions))
    x, y = nodes.topology.edge_normals(corners, fractions)
    across, along = np.array((given[0] * x + given[1] * y, given[1] * x - given[0] * y)) / np.hypot(x, y)
    return np.asarray(across * normals + along * np.array((-normals[1], normals[0])))


def given_traction(nodes: Nodes, entry: Stated, fractions: Floats) -> tuple[Indices, Floats]:
    """For Pressure, Traction and Periodic: the loaded edges, and the load (2, edges, m) there times ds/dt."""
    condition, edges = entry.condition, np.atleast_2d(entry.edges)[0]
    xy, normals = nodes.edge_points(edges, fractions), nodes.edge_normals(edges, fractions)
    if isinstance(condition, Traction):
        return edges, _on_true_wall(nodes, entry, condition.field, fractions, normals)
    if isinstance(condition, Pressure):
        return edges, -evaluate(f"the Pressure on {entry.where}", condition.field, 1, *xy) * normals
    assert isinstance(condition, Periodic)
    return edges, -condition.pressure_drop * normals


def _sample(nodes: Nodes, stated: list[Stated]) -> tuple[Indices, Floats]:
    """The `kinds` and `samples` of `BoundaryValues`."""
    points = gauss(nodes.order + 2)[0]
    kinds, samples = np.zeros(len(nodes.of_boundary), np.int64), np.zeros((2, len(nodes.of_boundary), len(points)))
    for entry in stated:
        kinds[entry.edges] = next((kind for kind, of in _KINDS if isinstance(entry.condition, of)), EdgeKind.VELOCITY)
        if isinstance(entry.condition, Pressure | Traction | Periodic):
            edges, load = given_traction(nodes, entry, points)
            samples[:, edges] = load
        elif isinstance(entry.condition, Velocity | Inflow):
            samples[:, entry.edges] = given_velocity(nodes, entry, entry.edges, points)
    return kinds, samples


def boundary_values(nodes: Nodes, stated: list[Stated], constraints: Constraints) -> BoundaryValues:
    velocity = given_velocities(nodes, stated, constraints)
    kinds, samples = _sample(nodes, stated)
    kinds[constraints.square_ends] = EdgeKind.SQUARE_END
    jumps = pressure_jumps(nodes, stated, constraints.same_as)
    if jumps.any():
        warn_of_level_loads(nodes, edges_under(stated, Pressure, Traction), samples, constraints.same_as, jumps)
    loaded = np.flatnonzero(kinds != EdgeKind.VELOCITY)
    traction = EdgeRule(nodes, loaded).added(np.zeros((nodes.count, 2)), samples[:, loaded])
    return BoundaryValues(velocity, traction, jumps, kinds, samples)
