"""Study 6, beyond the paper: orders 1 to 10 on the meshes where it loses accuracy to conditioning."""

from typing import Any

from matplotlib.figure import Figure

from ..flows import TEST_1
from .measures import NORMS, errors_of
from .meshes import BASES, mesh_of
from .tables import Claim, Table, grid, panels, with_legend

_LEVELS = {"diamonds": (1, 3, 5), "random_polygons": (1, 3, 5)}


def cases(quick: bool) -> list[dict[str, Any]]:
    return [
        case
        for family, levels in _LEVELS.items()
        for case in grid(family=[family], level=levels[:1] if quick else levels, basis=BASES, order=range(1, 11))
    ]


def measure(family: str, level: int, **options: Any) -> dict[str, Any]:
    return errors_of(mesh_of(family, level), TEST_1, **options)


def figures(table: Table) -> dict[str, Figure]:
    figure, axes = panels(2, 3, sharex=True, sharey=True)
    for row, (family, of_family) in zip(axes, table.by("family"), strict=True):
        for ax, norm in zip(row, NORMS, strict=True):
            for i, (level, of_level) in enumerate(of_family.by("level")):
                for basis, curve in of_level.by("basis"):
                    style = f"C{i}x--" if basis == "monomial" else f"C{i}.-"
                    ax.semilogy(curve["order"], curve[norm], style, label=f"level {level},\n{basis}")
            ax.set_title(f"{family}: {NORMS[norm]}")
    figure.supxlabel("order")
    figure.supylabel("relative error of Test 1")
    return {"high_order": with_legend(figure)}


def claims(table: Table) -> list[Claim]:
    """The paper makes none about these orders."""
    return []
