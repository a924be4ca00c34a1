"""Study 4: the full system against the one with its bubbles condensed."""

from typing import Any

from matplotlib.figure import Figure

from ..flows import TEST_1
from .measures import NORMS, condition_of, errors_of
from .meshes import BASES, mesh_of, shown
from .tables import Table, draw_conditions, grid, panels, with_legend

_STYLES = {"none": ("full", "-"), "bubbles": ("condensed", "--")}


def cases(quick: bool) -> list[dict[str, Any]]:
    options = grid(basis=BASES, condense=_STYLES, order=range(1, 4 if quick else 8))
    return [mesh | option for mesh in shown(quick) for option in options]


def measure(family: str, level: int, **options: Any) -> dict[str, Any]:
    return condition_of(mesh_of(family, level), **options) | errors_of(mesh_of(family, level), TEST_1, **options)


def figures(table: Table) -> dict[str, Figure]:
    figure, axes = panels(3, 4, sharex=True, sharey="row")
    for column, (family, of_family) in zip(axes.T, table.by("family"), strict=True):
        column[0].set_title(family)
        for basis, of_basis in of_family.by("basis"):
            for condense, curve in of_basis.by("condense"):
                name, line = _STYLES[condense]
                draw_conditions(column[0], curve, "order", linestyle=line, label=f"{basis},\n{name}")
                for ax, norm in zip(column[1:], ("velocity_h1", "pressure_l2"), strict=True):
                    ax.semilogy(curve["order"], curve[norm], marker=".", linestyle=line)
    for ax, label in zip(axes[:, 0], ("condition number", NORMS["velocity_h1"], NORMS["pressure_l2"]), strict=True):
        ax.set_ylabel(label)
    figure.supxlabel("order")
    return {"condensation": with_legend(figure)}
