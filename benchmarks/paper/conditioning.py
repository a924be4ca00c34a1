"""Study 1: the full system's condition number against the pressure stabilisation α, for both bases."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .measures import condition_of
from .meshes import BASES, SHOWN, mesh_of, shown
from .tables import Claim, Table, draw_conditions, grid, panels, span, with_legend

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


def _settles_at(curve: Table) -> int:
    """The least log10 α from which the condition number is within ten times its value at α = 1."""
    high = curve["condition"] > 10 * curve.where(log_alpha=0)["condition"]
    return int(curve["log_alpha"][~high][0])


def _settling(table: Table, basis: str) -> Any:
    """(families, orders), for the curves that are resolved at α = 1; NaN for the others."""
    return np.array(
        [
            [_settles_at(c) if c.where(log_alpha=0)["resolved"].all() else np.nan for _, c in of_family.by("order")]
            for _, of_family in table.where(basis=basis).by("family")
        ]
    )


def claims(table: Table) -> list[Claim]:
    monomial, orthonormal = (table.where(basis=basis, log_alpha=0) for basis in BASES)
    ratios = (monomial["condition"] / orthonormal["condition"])[monomial["order"] > 1]
    lost = [part["order"].min() for _, part in monomial.where(resolved=False).by("family")]
    settle = {basis: _settling(table, basis) for basis in BASES}
    on_random = settle["orthonormal"][list(SHOWN).index("random_polygons")]
    tiny = table.where(basis="orthonormal", log_alpha=_POWERS[0])
    bounded = tiny.where(resolved=True)
    return [
        Claim(
            "Monomials give a larger condition number than the orthonormal basis.",
            f"At α = 1 and k ≥ 2, at least {ratios.min():.0f} times larger. At k = 1 the two are one method.",
            bool(ratios.min() > 1),
        ),
        Claim(
            "With monomials it soon becomes prohibitive as the order rises.",
            f"It is past double precision from k = {span(lost, 'd')}, by mesh. The orthonormal basis has "
            f"{span(orthonormal.where(order=7)['condition'], '.0e')} at k = 7.",
            len(lost) == len(SHOWN),
        ),
        *(
            Claim(
                f"With the {basis} basis it is steady for α ≥ 1e{power}.",
                f"For k ≥ 2 it is within ten times its value at α = 1 from "
                f"log10 α = {span(settle[basis][:, 1:], '.0f')}.",
                bool(np.nanmax(settle[basis][:, 1:]) <= power),
            )
            for basis, power in zip(BASES, (-2, -5), strict=True)
        ),
        Claim(
            "Order 1 becomes steady at a larger α than higher orders, above all on random polygons.",
            f"There it is from log10 α = {on_random[0]:.0f} for k = 1, and {span(on_random[1:], '.0f')} above.",
            True if on_random[0] > on_random[1:].max() else None if on_random[0] > on_random[1:].min() else False,
        ),
        Claim(
            "As α → 0, only order 1 on hexagons and Voronoi cells stays invertible, at about 1e9.",
            "At α = 1e-15, only these are resolved: "
            + "; ".join(f"{r['family']} at k = {r['order']}, {span([r['condition']], '.1e')}" for r in bounded.rows)
            + ".",
            [(row["family"], row["order"]) for row in bounded.rows] == [("hexagons", 1), ("voronoi", 1)],
        ),
    ]
