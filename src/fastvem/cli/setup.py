"""From the flags to a mesh, its materials and its conditions."""

from argparse import Namespace
from typing import Any

from ..conditions.kinds import Condition, Inflow, Periodic, Pressure, Slip, Traction, Velocity
from ..conditions.periodic import match_sides
from ..errors import ProblemError
from ..mesh import Mesh, parts_of
from ..mesh.image_names import passes_nothing
from .arguments import UsageError

_KINDS: dict[str, Any] = {
    "velocity": Velocity,
    "inflow": Inflow,
    "pressure": Pressure,
    "traction": Traction,
    "slip_length": Slip,
}


def names_in(mesh: Mesh, text: str) -> str | tuple[str, ...]:
    """Commas part several names, unless the mesh has a name with them."""
    return text if "," not in text or text in mesh.boundaries or text in mesh.interfaces else tuple(text.split(","))


def stated_conditions(options: Namespace) -> dict[str, Condition]:
    """By the names as they were typed."""
    stated = [(name, kind(value)) for flag, kind in _KINDS.items() for name, value in getattr(options, flag)]
    stated += [(name, Slip()) for name in options.slip]
    drops = options.pressure_drop
    if strays := {name for name, _ in drops} - {name for pair in options.periodic for name in pair}:
        raise UsageError(
            f"--pressure-drop names {min(strays)!r}, which is not periodic. Add --periodic {min(strays)}=OTHER."
        )
    for name, other in options.periodic:
        given = [drop if side == name else -drop for side, drop in drops if side in (name, other)]
        stated += [(name, Periodic(other, drop)) for drop in given or [0]]
    conditions: dict[str, Condition] = {}
    for name, condition in stated:
        if conditions.setdefault(name, condition) != condition:
            raise UsageError(f"{name!r} is under two conditions, {conditions[name]} and {condition}. Give it one.")
    return conditions


def _material(mesh: Mesh, flag: str, given: list[tuple[str | None, Any]]) -> Any:
    if all(text is None for text, _ in given):
        return given[-1][1]  # as with any flag that is repeated
    regions: dict[str, Any] = {}
    for text, value in given:
        if text is None:
            raise UsageError(
                f"{flag} has a value for the whole mesh beside one for a region. Give each region its own."
            )
        for name in (text,) if text in mesh.regions else text.split(","):
            if name in regions:
                raise UsageError(f"{flag} is given twice for the region {name!r}. Give it once.")
            regions[name] = value
    return regions


def stated_materials(mesh: Mesh, options: Namespace) -> dict[str, Any]:
    """As `Stokes` takes them."""
    flags = {"viscosity": "--viscosity", "resistance": "--resistance", "body_force": "--body-force"}
    return {what: _material(mesh, flag, given) for what, flag in flags.items() if (given := getattr(options, what))}


def prepared(mesh: Mesh, options: Namespace) -> Mesh:
    """The mesh with its slits, and with matching vertices on its periodic sides."""
    for name in options.slit:
        mesh = mesh.slit(names_in(mesh, name))
    for pair in options.periodic:
        parts, (name, other) = parts_of(mesh), (names_in(mesh, text) for text in pair)
        if passes_nothing(parts, name, other):
            continue
        sides = parts.edges(name), parts.edges(other)
        try:
            match_sides(parts.topology, *sides, *pair)
        except ProblemError:
            mesh = mesh.make_periodic(name, other)
    return mesh


def on_mesh(mesh: Mesh, conditions: dict[str, Condition]) -> dict[Any, Condition]:
    """With each list of names as a tuple."""
    return {
        names_in(mesh, text): Periodic(names_in(mesh, str(c.other)), c.pressure_drop) if isinstance(c, Periodic) else c
        for text, c in conditions.items()
    }
