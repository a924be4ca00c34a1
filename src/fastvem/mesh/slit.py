"""Cutting a mesh along inner edges. Each fan of cells round a vertex of the cut gets its own copy of it."""

import numpy as np

from fastvem_kernels.arrays import Indices
from fastvem_kernels.mesh.components import least_connected
from fastvem_kernels.mesh.topology import match_half_edges

from ..io.record import Curves
from .draft import Draft
from .topology import Topology, edge_keys, find_half_edges, following_corners


def _halve_lone_edges(draft: Draft, topology: Topology, cut: Indices) -> Indices:
    """An edge between two tips has no vertex to copy, so it gets one. Returns the cut as vertex pairs."""
    pairs, count = topology.vertices_of(cut), len(draft.points)
    is_tip = np.bincount(pairs.ravel(), minlength=count) == 1
    is_tip[topology.boundary.vertices] = False
    lone = is_tip[pairs].all(axis=1)
    middles = draft.halve_edges(cut[lone], topology.twin[cut[lone]])
    return np.vstack((pairs[~lone], *(np.column_stack((ends, middles)) for ends in pairs[lone].T)))


def cut_open(draft: Draft, topology: Topology, cut: Indices) -> Indices:
    """Cut along these half-edges, one for each edge. Returns the old vertex that each point is or copies, or −1."""
    n_old = len(draft.points)
    pairs = _halve_lone_edges(draft, topology, cut)
    count, start, following = len(draft.points), draft.connectivity, following_corners(draft.offsets)
    end = start[following]
    twin, _ = match_half_edges(start, end, count)

    corners = np.flatnonzero(np.isin(start, pairs))
    is_cut = np.isin(edge_keys(np.column_stack((start[corners], end[corners])), count), edge_keys(pairs, count))
    joined = corners[(twin[corners] >= 0) & ~is_cut]
    fan_of = least_connected(joined, following[twin[joined]], len(start))[corners]
    fans, fan_of = np.unique(fan_of, return_inverse=True)
    vertices = start[fans]
    # The first fan at each vertex keeps its number.
    later = np.delete(np.arange(len(fans)), np.unique(vertices, return_index=True)[1])
    origins = np.concatenate((np.arange(count), vertices[later]))
    vertices[later] = count + np.arange(len(later))

    curved, bulges = draft.curved_half_edges()
    once = (twin[curved] < curved) | np.isin(curved, corners[is_cut])
    draft.points, draft.connectivity = draft.points[origins], start.copy()
    draft.connectivity[corners] = vertices[fan_of]
    draft.curves = Curves(draft.vertices_of(curved[once]), bulges[once])
    for name, half_edges in find_half_edges(start, draft.offsets, draft.boundaries, count).items():
        faces = np.concatenate((half_edges, twin[half_edges]))
        faces = faces[faces >= 0]
        draft.boundaries[name] = draft.connectivity[np.column_stack((faces, following[faces]))]
    return np.where(origins < n_old, origins, -1)
