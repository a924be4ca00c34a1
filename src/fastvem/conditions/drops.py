"""Pressure drops across periodic sides."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.space.quadrature import gauss, lagrange

from ..discrete.nodes import Nodes
from ..errors import AccuracyWarning, ProblemError, warn
from .kinds import Periodic
from .stated import Stated


def pressure_jumps(nodes: Nodes, stated: list[Stated], same_as: Indices) -> Floats:
    """From each node's `same_as`, along the periodic pairs. At the corner of a cell, two drops add up."""
    sides = [(s.edges, s.condition.pressure_drop) for s in stated if isinstance(s.condition, Periodic)]
    jumps = np.zeros(nodes.count)
    if not any(drop for _, drop in sides):
        return jumps
    pairs = np.hstack([edges for edges, _ in sides])
    ours, theirs = nodes.of_boundary[pairs[0]].ravel(), nodes.of_boundary[pairs[1], ::-1].ravel()
    drops = np.concatenate([np.full(edges.shape[1] * (nodes.order + 1), drop) for edges, drop in sides])
    high, low, drops = np.r_[ours, theirs], np.r_[theirs, ours], np.r_[drops, -drops]
    known = same_as == np.arange(nodes.count)
    while (reached := known[low] & ~known[high]).any():
        jumps[high[reached]], known[high[reached]] = jumps[low[reached]] + drops[reached], True
    if (astray := np.abs(jumps[high] - jumps[low] - drops) > 1e-9 * drops.max()).any():
        x, y = nodes.topology.cells.points[nodes.topology.site_vertices[high[astray][0]]]
        raise ProblemError(
            f"the pressure drops of the periodic sides that meet at ({x:.9g}, {y:.9g}) contradict each other. "
            "Make each one the same pressure gradient times the shift between its sides."
        )
    return jumps


def warn_of_level_loads(nodes: Nodes, open_edges: Indices, samples: Floats, same_as: Indices, jumps: Floats) -> None:
    """An open boundary that joins two periodic sides sets the whole pressure, so its load must drop as they do."""
    points, ends = gauss(samples.shape[-1])[0], nodes.of_boundary[open_edges, :: nodes.order].ravel()
    normals = nodes.edge_normals(open_edges, points)
    along = -np.sum(samples[:, open_edges] * normals, axis=0) / np.sum(normals**2, axis=0)
    outside = (along @ lagrange(points, np.array((0.0, 1.0)))).ravel()
    _, first, twins = np.unique(same_as[ends], return_index=True, return_inverse=True)
    drop, given = (values - values[first][twins] for values in (jumps[ends], outside))
    if (astray := (drop != 0) & (np.abs(given - drop) > 0.1 * np.abs(drop))).any():
        x, y = nodes.topology.cells.points[nodes.topology.site_vertices[ends[astray][0]]]
        warn(
            f"the periodic pressure drops by {abs(drop[astray][0]):.4g}, but the load on the open boundary at "
            f"({x:.9g}, {y:.9g}) does not drop with it, so fluid is sucked through that corner. Drive the flow with "
            "a body_force of the drop over the period instead, or let the load fall along the boundary.",
            AccuracyWarning,
        )
