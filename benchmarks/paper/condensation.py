"""Study 4: the full system against the one with its bubbles condensed."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..flows import TEST_1
from .measures import NORMS, condition_of, errors_of
from .meshes import BASES, mesh_of, shown
from .tables import Claim, Table, draw_conditions, grid, panels, span, with_legend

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


def claims(table: Table) -> list[Claim]:
    def ratios(basis: str, column: str) -> Any:
        """Condensed over full, where double precision resolves both."""
        full, condensed = (table.where(basis=basis, condense=condense) for condense in _STYLES)
        return (condensed[column] / full[column])[full["resolved"] & condensed["resolved"]]

    monomial, orthonormal = (ratios(basis, "condition") for basis in BASES)
    errors = np.concatenate([ratios(basis, norm) for basis in BASES for norm in ("velocity_h1", "pressure_l2")])
    awkward = [table.where(family=family, order=7) for family in ("random_polygons", "diamonds")]
    losses = [
        part.where(basis="monomial")["velocity_h1"] / part.where(basis="orthonormal")["velocity_h1"] for part in awkward
    ]
    refused = sum(bool(row["refusal"]) for row in table.rows)
    return [
        Claim(
            "Condensing the bubbles makes no significant difference to the condition number.",
            f"With the orthonormal basis, condensed over full is {span(orthonormal, '.2f')}.",
            bool(np.abs(np.log10(orthonormal)).max() < 1),
        ),
        Claim(
            "With monomials the condensed system is slightly better conditioned.",
            f"Where both are resolved, condensed over full is {span(monomial)}.",
            None if np.median(monomial) < 0.1 else bool(np.median(monomial) < 1),
        ),
        Claim(
            "Both systems give the same errors.",
            f"Where both are resolved, their ratio is within {span([np.nanmax(np.abs(errors - 1))], '.0e')} of 1.",
            bool(np.nanmax(np.abs(errors - 1)) < 0.01),
        ),
        Claim(
            "Conditioning dominates the error at high order on badly shaped meshes, above all with monomials.",
            f"At k = 7 on random polygons and diamonds, the monomials' H1 error is {span(losses)} times the "
            f"orthonormal basis's. {refused} of {len(table.rows)} solves are refused.",
            bool(refused or np.nanmax(losses) > 10),
        ),
    ]
