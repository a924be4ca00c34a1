"""The viscosity, the resistance and the body force, in each form that a user may give them."""

import reprlib
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from fastvem_kernels.arrays import Floats, Indices

from ..discrete.medium import Materials
from ..errors import ProblemError
from ..inputs.cell_fields import CellField
from ..inputs.fields import Field, checked
from ..inputs.laws import Law, curve_of, is_newtonian
from ..inputs.options import finite_number
from ..mesh import Mesh, parts_of
from ..mesh.names import as_names, did_you_mean
from ..mesh.topology import corner_means

Property: TypeAlias = Field | Mapping[Any, Field]
Viscosity: TypeAlias = Field | Law | Mapping[Any, Field | Law]

_LISTED = 30


def _describe_cell(mesh: Mesh, cell: int) -> str:
    x, y = corner_means(parts_of(mesh).cells)[cell]
    return f"cell {cell}, near ({x:.6g}, {y:.6g})"


def _checked(what: str, field: Any, components: int) -> Any:
    if components == 1 and not callable(field):
        return finite_number(what, field.item() if getattr(field, "shape", None) == () else field)
    return checked(what, field, components)


def _region(mesh: Mesh, what: str, name: str) -> Indices:
    if name in mesh.regions:
        return mesh.regions[name]
    if not mesh.regions:
        raise ProblemError(
            f"{what} names the region {name!r}, but this mesh has no regions. Make them with generate.graded or "
            "Mesh(..., regions=...), or give an array with a row for each cell."
        )
    guess, known = did_you_mean(name, mesh.regions), ", ".join(list(mesh.regions)[:_LISTED])
    raise ProblemError(f"{what} names the region {name!r}, but there is none.{guess} This mesh has: {known}.")


def _refuse_gaps(mesh: Mesh, what: str, owners: Indices) -> None:
    if not len(left := np.flatnonzero(owners < 0)):
        return
    where = f"{len(left):,} of the cells, such as {_describe_cell(mesh, left[0])}"
    if missing := [name for name, cells in mesh.regions.items() if (owners[cells] < 0).any()]:
        raise ProblemError(f"{what} leaves out the region {missing[0]!r}, and so has no value in {where}. Add one.")
    raise ProblemError(
        f"{what} has no value in {where}: they are in no region. Make the mesh with a region for the rest too, or "
        "give an array with a row for each cell."
    )


def _by_region(mesh: Mesh, what: str, given: Mapping[Any, Any], components: int) -> CellField:
    entries = [(name, field) for key, field in given.items() for name in as_names(key, ProblemError)]
    owners = np.full(mesh.n_cells, -1)
    choices = np.full(len(entries), -1)
    constants = np.zeros((len(entries), components))
    functions: dict[int, Any] = {}  # by identity, since one that serves several regions does not jump between them
    for index, (name, field) in enumerate(entries):
        cells = _region(mesh, what, name)
        if len(taken := cells[owners[cells] >= 0]):
            other = entries[owners[taken[0]]][0]
            twice = f"the region {name!r}" if other == name else f"where the regions {other!r} and {name!r} overlap"
            raise ProblemError(
                f"{what} is given twice for {twice}, as in {_describe_cell(mesh, taken[0])}. Give each cell one value."
            )
        owners[cells] = index
        if callable(field):
            functions[id(field)] = field
            choices[index] = list(functions).index(id(field))
        else:
            constants[index] = _checked(f"{what} in the region {name!r}", field, components)
    _refuse_gaps(mesh, what, owners)
    return CellField(what, constants[owners], choices[owners], tuple(functions.values()))


def _as_table(given: Any, components: int) -> Floats | None:
    """(rows, components), if this is an array of several constants."""
    try:
        table = np.ma.filled(given.astype(float), np.nan) if np.ma.isMaskedArray(given) else np.asarray(given)
    except (TypeError, ValueError):
        return None
    table = table[:, None] if components == 1 and table.ndim == 1 else table
    return table.astype(np.float64) if table.shape[1:] == (components,) and table.dtype.kind in "iuf" else None


def cell_field(mesh: Mesh, what: str, given: Any, components: int) -> CellField:
    if isinstance(given, Mapping):
        return _by_region(mesh, what, given, components)
    if callable(given) or (table := _as_table(given, components)) is None:
        return CellField.uniform(what, _checked(what, given, components), components)
    if len(table) != mesh.n_cells:
        is_repaired = (mesh.cell_ids != np.arange(mesh.n_cells)).any() and mesh.cell_ids.max() < len(table)
        raise ProblemError(
            f"{what} is {reprlib.repr(given)} with {len(table):,} rows, but the mesh has {mesh.n_cells:,} cells. "
            + (
                "If it is for the cells before repair or refinement, pass its [mesh.cell_ids]." * bool(is_repaired)
                or "Give a row for each cell, a constant, a function f(x, y) or a value for each region."
            )
        )
    if len(bad := np.flatnonzero(~np.isfinite(table).all(axis=1))):
        raise ProblemError(f"{what} is {table[bad[0]].squeeze()} in {_describe_cell(mesh, bad[0])}. Make it finite.")
    return CellField(what, table, np.full(len(table), -1))


def _signed(mesh: Mesh, what: str, given: Any, may_vanish: bool) -> CellField:
    """Functions are checked where they are evaluated."""
    field = cell_field(mesh, what, given, 1)
    values = field.constants[:, 0]
    if len(bad := np.flatnonzero((field.choices < 0) & ((values < 0) if may_vanish else (values <= 0)))):
        where = f" in {_describe_cell(mesh, bad[0])}" if len(values) > 1 else ""
        if isinstance(given, Mapping):
            names = (name for key in given for name in as_names(key, ProblemError) if bad[0] in mesh.regions[name])
            where = f" in the region {next(names)!r}"
        raise ProblemError(
            f"{what} is {values[bad[0]]:g}{where}, but must be {'0 or more' if may_vanish else 'positive'}."
        )
    return field


def _laws(mesh: Mesh, viscosity: Any) -> tuple[Property, tuple[Law, ...], CellField | None]:
    """The viscosity with a number in each law's place, the laws, and which one each cell has."""
    entries = list(viscosity.values()) if isinstance(viscosity, Mapping) else [viscosity]
    laws = tuple(dict.fromkeys(each for each in entries if isinstance(each, Law) and not is_newtonian(each)))

    def mapped(change: Callable[[Any], Any]) -> Any:
        return (
            {key: change(each) for key, each in viscosity.items()}
            if isinstance(viscosity, Mapping)
            else change(viscosity)
        )

    numbers = mapped(lambda each: curve_of(each, 1.0)(1.0) if isinstance(each, Law) else each)
    if not laws:
        return numbers, (), None
    choices = mapped(lambda each: laws.index(each) if isinstance(each, Law) and each in laws else -1)
    return numbers, laws, cell_field(mesh, "viscosity", choices, 1)


def materials_of(mesh: Mesh, viscosity: Viscosity, resistance: Property, axisymmetric: object) -> Materials:
    if not isinstance(axisymmetric, bool | np.bool_):
        raise ProblemError(f"axisymmetric is {axisymmetric!r}, but must be True or False.")
    numbers, laws, law_of = _laws(mesh, viscosity)
    return Materials(
        _signed(mesh, "viscosity", numbers, may_vanish=False),
        _signed(mesh, "resistance", resistance, may_vanish=True),
        bool(axisymmetric),
        is_by_cell=not (isinstance(viscosity, Mapping) or callable(viscosity)),
        laws=laws,
        law_of=law_of,
    )


def density_of(mesh: Mesh, density: Property) -> CellField:
    if (field := _signed(mesh, "density", density, may_vanish=False)).functions:
        raise ProblemError(
            "density is a function, but must be a number, one for each region, or an array with a row for each cell. "
            "The flow does not carry it along. For buoyancy, put the varying part in body_force."
        )
    return field


def force_of(mesh: Mesh, body_force: Property | None) -> CellField | None:
    return None if body_force is None else cell_field(mesh, "body_force", body_force, 2)
