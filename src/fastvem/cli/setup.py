"""From the flags to a problem: its mesh, materials, order and conditions."""

from argparse import Namespace
from typing import Any

from ..conditions.kinds import Condition, Inflow, Periodic, Pressure, Slip, Traction, Velocity
from ..conditions.periodic import match_sides
from ..errors import ProblemError
from ..inputs.laws import Carreau, PowerLaw
from ..io.series import is_series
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


def _viscosity(mesh: Mesh, options: Namespace) -> dict[str, Any]:
    """Three flags state it, each for regions of its own."""
    flags = {
        "--viscosity": options.viscosity,
        "--power-law": [(region, PowerLaw(*numbers)) for region, numbers in options.power_law],
        "--carreau": [(region, Carreau(*numbers)) for region, numbers in options.carreau],
    }
    used, given = [flag for flag in flags if flags[flag]], [entry for each in flags.values() for entry in each]
    if len(used) > 1 and any(region is None for region, _ in given):
        raise UsageError(f"{used[0]} and {used[1]} both give the viscosity. Keep one, or give each its own REGION=.")
    return {"viscosity": _material(mesh, " or ".join(used), given)} if used else {}


def stated_materials(mesh: Mesh, options: Namespace) -> dict[str, Any]:
    """As `Stokes` takes them, or with a density `NavierStokes`."""
    flags = {"density": "--density", "resistance": "--resistance", "body_force": "--body-force"}
    others = {what: _material(mesh, flag, given) for what, flag in flags.items() if (given := getattr(options, what))}
    return _viscosity(mesh, options) | others


def stated_order(mesh: Mesh, options: Namespace, is_image: bool) -> int:
    """Order 1 takes curves as chords, damps eddies, and needs a hundred times the cells for each digit."""
    if options.order is not None:
        return int(options.order)
    has_curves = is_image or options.curved or len(parts_of(mesh).cells.bulges)
    is_nonlinear = options.density or options.power_law or options.carreau
    return 3 if has_curves or is_nonlinear or options.tolerance is not None else 1


def check_run(options: Namespace) -> None:
    """Refuse the flags of a run in time that would be ignored."""
    has_series = options.output is not None and is_series(options.output)
    if options.end is None:
        flags = {"--step": options.step is not None, "--every": options.every is not None, "a .pvd file": has_series}
        if stray := next((flag for flag, is_given in flags.items() if is_given), None):
            raise UsageError(f"{stray} is for a run in time. Add --end TIME, or leave it out for the steady flow.")
    elif not options.density:
        raise UsageError("--end needs --density: without inertia, the flow does not change in time. Add it.")
    elif options.tolerance is not None:
        raise UsageError("--tolerance refines only a steady flow, not a run with --end. Leave one of them out.")
    elif options.every is not None and not has_series:
        raise UsageError(
            "--every spaces the frames of a series, but none is written. Add -o FILE.pvd, or leave it out."
        )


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
