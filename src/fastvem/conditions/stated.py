"""Which condition holds on each boundary edge."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices

from ..errors import MeshWarning, ProblemError, warn
from ..mesh import Mesh, parts_of
from ..mesh.curves import is_curved
from ..mesh.image_names import is_walled, passes_nothing, without_ledges
from ..mesh.names import quoted
from .axis import axis_edges, is_on_axis
from .kinds import Boundary, Condition, Inflow, NoSlip, Periodic, Pressure, Slip, Traction
from .periodic import match_sides
from .straight import StraightPieces, curving_remedy, straight_pieces, warn_of_coarse_curves

_INFLOW_REMEDY = "Name each straight piece with Mesh.with_boundary, or give the profile with Velocity"


class Stated(NamedTuple):
    """One condition and its edges. Every boundary edge is in exactly one of these."""

    where: str  # for messages
    condition: Condition
    edges: Indices  # for Periodic, (2, e): each edge of this side above its twin on the other
    pieces: StraightPieces | None = None  # for Inflow, and for the straight edges of a Slip


def edges_under(stated: list[Stated], *kinds: type) -> Indices:
    return np.concatenate([np.empty(0, np.int64), *(s.edges for s in stated if isinstance(s.condition, kinds))])


def _state(mesh: Mesh, where: str, condition: object, edges: Indices) -> Stated:
    if not isinstance(condition, Condition):
        is_class = isinstance(condition, type) and issubclass(condition, Condition)
        raise ProblemError(
            f"the condition on {where} is {condition!r}, but must be one of NoSlip(), Velocity(...), Inflow(...), "
            f"Pressure(...), Traction(...), Slip() and Periodic(...)."
            f"{' Add the parentheses.' if is_class else ''}"
        )
    boundary = parts_of(mesh).topology.boundary
    if isinstance(condition, Periodic):
        other = parts_of(mesh).condition_edges(condition.other)
        edges, other = (without_ledges(parts_of(mesh), side) for side in (edges, other))
        return Stated(
            where, condition, match_sides(parts_of(mesh).topology, edges, other, where, quoted(condition.other))
        )
    if condition == Slip(0):
        condition = NoSlip()
    if not isinstance(condition, Slip | Inflow):
        return Stated(where, condition, edges)
    curved = is_curved(parts_of(mesh).cells, boundary.corners[edges])
    if isinstance(condition, Slip):

        def remedy(edge: int) -> str:
            return f"{curving_remedy(parts_of(mesh), edge)}. If its corners are meant, name each straight piece"

        straight = None if curved.all() else straight_pieces(boundary, edges[~curved], f"Slip on {where}", remedy)
        return Stated(where, condition, edges, straight)
    pieces = straight_pieces(boundary, edges, f"Inflow on {where}", _INFLOW_REMEDY)
    if len(pieces.start) > 1 or curved.any():
        raise ProblemError(f"Inflow needs one straight piece, but {where} is curved or broken. {_INFLOW_REMEDY}.")
    return Stated(where, condition, edges, pieces)


def _off_axis(mesh: Mesh, where: str, condition: object, edges: Indices, axis: Indices) -> list[Stated]:
    """The axis takes no condition, though a name may cover it along with other edges."""
    if len(rest := np.setdiff1d(edges, axis) if len(axis) else edges):
        return [_state(mesh, where, condition, rest)]
    if condition != Slip():
        raise ProblemError(
            f"{where} lies on the axis, which has no area, so {condition!r} cannot hold there. Leave it out. With "
            "axisymmetric=True, x is the radius, and a pipe runs along y."
        )
    return []


def _check_shifts(mesh: Mesh, entries: list[Stated]) -> None:
    boundary = parts_of(mesh).topology.boundary
    for entry in entries:
        if isinstance(entry.condition, Periodic):
            ours, theirs = (boundary.start + boundary.step / 2)[entry.edges, 0]
            if not is_on_axis(parts_of(mesh).topology, ours - theirs).all():
                raise ProblemError(
                    f"{entry.where} is periodic with a side at another radius, but a body of revolution can repeat "
                    "only along its axis, which is y. Give these sides other conditions."
                )


def _entries(mesh: Mesh, name: Any, condition: Any, axis: Indices) -> list[Stated]:
    """A tuple of names is one boundary, except that the names of a Slip or an Inflow may each run their own way."""
    edges, where = parts_of(mesh).condition_edges(name), quoted(name)
    if not (isinstance(name, tuple) and len(name) > 1 and isinstance(condition, Inflow | Slip)):
        return _off_axis(mesh, where, condition, edges, axis)
    with suppress(ProblemError):
        return _off_axis(mesh, where, condition, edges, axis)
    if isinstance(condition, Inflow) and condition.flux is not None:
        raise ProblemError(
            f"{where} are separate inlets, so the flux {condition.flux:g} might be that of each or of all. "
            "Give each name an Inflow of its own."
        )
    return [each for one in name for each in _off_axis(mesh, quoted(one), condition, parts_of(mesh).edges(one), axis)]


def _is_shut(mesh: Mesh, name: object, condition: object) -> bool:
    """Whether this would be an opening in a side of an image that has only solid pixels. That stays a wall."""
    if isinstance(condition, Periodic):
        return passes_nothing(parts_of(mesh), name, condition.other)
    if not (isinstance(condition, Inflow | Pressure | Traction) and is_walled(parts_of(mesh), name)):
        return False
    warn(
        f"no fluid pixel reaches the {name} side of the image, so {condition} is left out and nothing flows through "
        "there. If the image has a frame, crop that off.",
        MeshWarning,
    )
    return True


def _drops(entry: Stated) -> Floats:
    """(3, e): a periodic side's pairs of edges and their pressure drops, whichever side states them."""
    assert isinstance(entry.condition, Periodic)
    drops = entry.condition.pressure_drop * np.sign(entry.edges[1] - entry.edges[0])
    return np.unique(np.vstack((np.sort(entry.edges, axis=0), drops)), axis=1)


def _agree(first: Stated, second: Stated) -> bool:
    """Whether two entries that share edges say the same there."""
    if isinstance(first.condition, Periodic) and isinstance(second.condition, Periodic):
        return np.array_equal(_drops(first), _drops(second))
    if isinstance(first.condition, Inflow) and not np.array_equal(first.edges, second.edges):
        return False
    return first.condition == second.condition


def resolve(mesh: Mesh, boundary: Boundary, axisymmetric: bool = False) -> list[Stated]:
    """Check the user's `boundary` against the mesh. The order of a dictionary has no effect."""
    edges = parts_of(mesh).topology.boundary
    axis = axis_edges(parts_of(mesh).topology) if axisymmetric else np.empty(0, np.int64)
    if isinstance(boundary, Mapping):
        applied = [name for name in boundary if not _is_shut(mesh, name, boundary[name])]
        entries = [entry for name in applied for entry in _entries(mesh, name, boundary[name], axis)]
        names = [*boundary, *(each.other for each in boundary.values() if isinstance(each, Periodic))]
    else:
        condition = NoSlip() if boundary is None else boundary
        entries = _off_axis(mesh, "the whole boundary", condition, np.arange(len(edges)), axis)
        names = []
    parts_of(mesh).warn_of_inner_walls(names)
    if axisymmetric:
        _check_shifts(mesh, entries)
    if len(axis):
        entries.append(_state(mesh, "the axis", Slip(), axis))
    entries.sort(key=lambda entry: entry.where)

    owner = np.full(len(edges), -1)
    stated = []
    for index, entry in enumerate(entries):
        taken = owner[entry.edges]
        for other in np.unique(taken[taken >= 0]):
            if not _agree(entries[other], entry):
                raise ProblemError(
                    f"{edges.describe(entry.edges[taken == other][0])} is under two conditions: "
                    f"{entries[other].condition} on {entries[other].where} and {entry.condition} on {entry.where}. "
                    "Give each edge one; Mesh.with_boundary can name the parts."
                )
        if taken.max() < 0:
            stated.append(entry)
        elif taken.min() < 0:
            stated.append(_state(mesh, entry.where, entry.condition, entry.edges[taken < 0]))
        owner[entry.edges[taken < 0]] = index
    warn_of_coarse_curves(parts_of(mesh), edges_under(stated, Slip))
    return [*stated, Stated("the unlisted edges", NoSlip(), np.flatnonzero(owner < 0))]
