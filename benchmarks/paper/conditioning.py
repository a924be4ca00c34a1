"""Study 1: the full system's condition number against the pressure stabilisation α, for both bases."""

from typing import Any

from matplotlib.figure import Figure

from .measures import condition_of
from .meshes import BASES, mesh_of, shown
from .tables import Table, draw_conditions, grid, panels, with_legend

_POWERS = (-15, -13, -11, -9, -7, -5, -3, -2, -1, 0, 1, 3)


def cases(quick: bool) -> list[dict[str, Any]]:
    options = grid(basis=BASES, order=range(1, 3 if quick else 8), log_alpha=_POWERS[:: 3 if quick else 1])
    return [mesh | option for mesh in shown(quick) for option in options]


def measure(family: str, level: int, basis: str, order: int, log_alpha: int) -> dict[str, Any]:
    return condition_of(mesh_of(family, level), order=order, basis=basis, pressure_stabilization=10.0**log_alpha)


def figures(table: Table) -> dict[str, Figure]:
    figure, axes = panels(2, 4, sharex=True, sharey="row")
    for row, (basis, of_basis) in zip(axes, table.by("basis"), strict=True):
        for ax, (family, of_family) in zip(row, of_basis.by("family"), strict=True):
            for order, curve in of_family.by("order"):
                draw_conditions(ax, curve, "log_alpha", label=f"k = {order}")
            ax.set_title(f"{family}, {basis}")
    figure.supxlabel("log10 α")
    figure.supylabel("condition number")
    return {"conditioning": with_legend(figure)}
