"""Boundary names: from a file's tagged edges to boundary edges, and from what a user types to a name."""

import difflib
import sys
from collections.abc import Collection, Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, runs

from ..errors import FastVEMError, MeshError, MeshWarning, ProblemError, warn
from ..inputs.fields import evaluate
from .on_outline import edges_on_outline
from .topology import BoundaryEdges, Topology, edge_keys

Names = str | int | tuple[str | int, ...]

UNTAGGED = "untagged"
_SIDES = {"left": (0, np.min), "right": (0, np.max), "bottom": (1, np.min), "top": (1, np.max)}
_SIDE_TOLERANCE = 1e-6
_ASKEW = 1e-3  # radians
_LISTED = 30


def as_name(name: object, error: type[FastVEMError]) -> str:
    """`3` means `"3"`."""
    if isinstance(name, str | Integral) and not isinstance(name, bool):
        return str(name)
    hint = " Where several names are taken, they go in a tuple." if isinstance(name, list | set) else ""
    raise error(f"{name!r} cannot be a name. Use a string, or a whole number for a numeric tag.{hint}")


def as_names(names: object, error: type[FastVEMError]) -> list[str]:
    """One name or a tuple of them, each once."""
    if not isinstance(names, tuple):
        return [as_name(names, error)]
    if not names:
        raise error("() names no edges. Give a name, or a tuple of at least one.")
    return list(dict.fromkeys(as_name(name, error) for name in names))


def quoted(names: object) -> str:
    """One name or a tuple of them as a user would type it, for messages."""
    listed = as_names(names, ProblemError)
    return repr(listed[0] if len(listed) == 1 else tuple(listed))


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """For a message, after a full stop. It is empty if no name comes close."""
    spellings = {other.casefold(): other for other in known}
    close = difflib.get_close_matches(name.casefold(), spellings, n=1)
    return f" Did you mean {spellings[close[0]]!r}?" if close else ""


def match_tagged_edges(
    boundary: BoundaryEdges, groups: Mapping[str, Indices], n_points: int
) -> tuple[dict[str, Indices], dict[str, Indices]]:
    """For each group of (e, 2) vertex pairs: the boundary edges that they join, and the pairs that join none."""
    keys = edge_keys(boundary.vertices, n_points)
    order = np.argsort(keys)
    keys = keys[order]
    named, unmatched = {}, {}
    for name, pairs in groups.items():
        wanted = edge_keys(pairs, n_points)
        at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        found = keys[at] == wanted
        named[name], unmatched[name] = np.unique(order[at[found]]), pairs[~found]
    return named, unmatched


def edges_between(boundary: BoundaryEdges, point_sets: Mapping[str, Indices]) -> dict[str, Indices]:
    """For each set of points, the boundary edges with both ends in it."""
    if not point_sets:
        return {}
    order = np.argsort(boundary.vertices[:, 0])
    starts, named = boundary.vertices[order, 0], {}
    for name, members in point_sets.items():
        first, stop = (starts.searchsorted(np.unique(members), side) for side in ("left", "right"))
        leaving = order[runs(first, stop - first)]
        named[name] = np.sort(leaving[np.isin(boundary.vertices[leaving, 1], members)])
    return named


def with_untagged(named: Mapping[str, Indices], count: int) -> dict[str, Indices]:
    """The names that have edges, and `"untagged"` for the edges in none of them."""
    named = {name: edges for name, edges in named.items() if len(edges) and name != UNTAGGED}
    untagged = np.ones(count, bool)
    for edges in named.values():
        untagged[edges] = False
    return named | {UNTAGGED: np.flatnonzero(untagged)} if untagged.any() else named


def with_name(topology: Topology, named: Mapping[str, Indices], name: object, where: Any) -> dict[str, Indices]:
    """The names, and one more for the edges on a shapely outline, or whose midpoints have `where(x, y)`."""
    name = as_name(name, MeshError)
    if name == UNTAGGED:
        raise MeshError(f"{UNTAGGED!r} stands for the edges without a name. Choose another one.")
    shapely = sys.modules.get("shapely")  # Whoever has a geometry has imported it.
    if shapely and isinstance(where, shapely.Geometry):
        edges = edges_on_outline(shapely, topology, where, name)
    elif shapely and np.iterable(where) and any(isinstance(each, shapely.Geometry) for each in where):
        raise MeshError(f"{name!r} is given several shapes, but takes one: shapely.GeometryCollection(list(shapes)).")
    else:
        edges = _edges_where(topology, where, name)
    return with_untagged({**named, name: edges}, len(topology.boundary))


def _edges_where(topology: Topology, where: Any, name: str) -> Indices:
    x, y = topology.edge_points(topology.boundary.corners, np.array([0.5]))[:, :, 0]
    try:
        chosen = evaluate(f"the test for the boundary {name!r}", where, 1, x, y)[0]
    except ProblemError as error:
        raise MeshError(str(error)) from error
    if not np.isin(chosen, (0, 1)).all():
        raise MeshError(f"the test for the boundary {name!r} must give True or False, as `lambda x, y: x < 1e-9` does.")
    if not chosen.any():
        raise MeshError(
            f"the test for the boundary {name!r} holds at no edge's midpoint. Those lie in [{x.min():.9g}, "
            f"{x.max():.9g}] × [{y.min():.9g}, {y.max():.9g}]; allow for round-off, and for chords inside a curve."
        )
    return np.flatnonzero(chosen)


def _nearness(boundary: BoundaryEdges, name: str, extent: Floats) -> Floats:
    """How squarely each edge faces this side, if it is straight and both its ends lie on it; else −∞."""
    axis, extreme = _SIDES[name]
    # In a long, thin box the tolerance must not reach the opposite side.
    tolerance = min(_SIDE_TOLERANCE * extent.max(), 1e-3 * extent[axis])
    near = np.abs(boundary.start[:, axis] - extreme(boundary.start[:, axis])) <= tolerance
    outward = boundary.normals[:, axis] * (1 if extreme is np.max else -1)
    return np.where(near & near[boundary.following] & (boundary.bends < _SIDE_TOLERANCE), outward, -np.inf)


def _sides(boundary: BoundaryEdges) -> dict[str, Indices]:
    """The edges on each side of the bounding box.

    A tiny edge counts whichever way it points. At a corner of the box, it belongs to the side that it faces.
    """
    extent = np.ptp(boundary.start, axis=0)
    nearness = np.array([_nearness(boundary, side, extent) for side in _SIDES])
    on_box = np.flatnonzero(nearness.max(axis=0) > -np.inf)
    nearest = nearness[:, on_box].argmax(axis=0)
    return {side: on_box[nearest == i] for i, side in enumerate(_SIDES)}


def _warn_if_cut_short(boundary: BoundaryEdges, edges: Indices, name: str) -> None:
    """A side that is slightly askew leaves the box, and the rest of it would silently become a wall."""
    beside = np.setdiff1d((boundary.following[edges], boundary.preceding[edges]), edges)
    beside = beside[boundary.bends[beside] < _SIDE_TOLERANCE]
    axis, extreme = _SIDES[name]
    outward = boundary.normals[beside, axis] * (1 if extreme is np.max else -1)
    if len(astray := beside[np.abs(boundary.normals[beside, 1 - axis]) < _ASKEW * outward]):
        warn(
            f"{name!r} leaves out {boundary.describe(astray[0])}, which goes straight on from it but is more than "
            f"{_SIDE_TOLERANCE:g} of the mesh's size off the bounding box. Name the side with Mesh.with_boundary.",
            MeshWarning,
        )


def side_edges(boundary: BoundaryEdges, name: str) -> Indices | None:
    """The edges on a side of the bounding box, if that is the name of one."""
    return _sides(boundary)[name] if name in _SIDES else None


def box_sides(boundary: BoundaryEdges, named: Collection[str]) -> list[str]:
    """The sides of the bounding box that can serve as names."""
    return [side for side, edges in _sides(boundary).items() if side not in named and len(edges)]


def is_boundary(boundary: BoundaryEdges, named: Collection[str], name: str) -> bool:
    return name in named or (name in _SIDES and name in box_sides(boundary, named))


def find_edges(
    boundary: BoundaryEdges, named: Mapping[str, Indices], inner: Collection[str], name: str, error: type[FastVEMError]
) -> Indices:
    """The edges of a named boundary, or of a side of the bounding box. `inner` are the interfaces' names."""
    if name in named:
        return named[name]
    known = ", ".join(list(named)[:_LISTED]) + (", ..." if len(named) > _LISTED else "")
    if name in _SIDES:
        if len(edges := _sides(boundary)[name]):
            _warn_if_cut_short(boundary, edges, name)
            return edges
        raise error(
            f"no boundary edge lies on the {name} side of the bounding box. "
            f"Name the edges with Mesh.with_boundary, or use one of: {known}."
        )
    sides = box_sides(boundary, named)
    guess = did_you_mean(name, (*sides, *inner, *named))
    box = f" The sides of its bounding box are: {', '.join(sides)}." if sides else ""
    inside = f" Inside it are: {', '.join(list(inner)[:_LISTED])}." if inner else ""
    raise error(f"no boundary is named {name!r}.{guess} This mesh has: {known}.{box}{inside}")
