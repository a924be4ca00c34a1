"""Study 5: a cell's unknowns. Ours are counted in assembled systems; the others' come from the paper's formulas."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

import fastvem as fv

from .tables import Claim, Table, grid, panels, span, with_legend

OURS = {"MINI": "none", "condensed": "bubbles"}
OTHERS = {
    "Manzini–Mazzia 1": lambda n, k: 2 * (n + k * n + k * (k - 1) // 2) + k * (k + 1) // 2,
    "Manzini–Mazzia 2": lambda n, k: 2 * n + k * n + (k - 1) * n + k * (k - 1) // 2 + k * (k + 1) // 2,
    "divergence-free": lambda n, k: 2 * n * k + (k - 1) * (k - 2) // 2 + k * (k + 1) // 2 - 1,
}


def cases(quick: bool) -> list[dict[str, Any]]:
    return grid(corners=(4, 6, 8), order=range(1, 4 if quick else 11))


def measure(corners: int, order: int) -> dict[str, Any]:
    angles = 2 * np.pi * np.arange(corners) / corners
    problem = fv.Stokes(fv.Mesh(np.column_stack((np.cos(angles), np.sin(angles))), [range(corners)]), order=order)
    on_the_wall = 2 * corners * order  # `assemble` leaves these velocities out
    counts = {name: problem.assemble(condense).matrix.shape[0] + on_the_wall for name, condense in OURS.items()}
    return counts | {name: count(corners, order) for name, count in OTHERS.items()}


def figures(table: Table) -> dict[str, Figure]:
    figure, axes = panels(1, 3, sharey=True)
    for ax, (corners, curves) in zip(axes[0], table.by("corners"), strict=True):
        for name in (*OURS, *OTHERS):
            ax.plot(curves["order"], curves[name], ".-", label=name)
        ax.set(title=f"{corners} corners", xlabel="order")
    figure.supylabel("local unknowns")
    return {"dof_counts": with_legend(figure)}


def claims(table: Table) -> list[Claim]:
    k, corners = table["order"], table["corners"]
    stated = (table["condensed"] == 3 * (k * corners + k * (k - 1) // 2)) & (
        table["MINI"] - table["condensed"] == 2 * k
    )
    fewer = table["condensed"] <= np.max([table[name] for name in OTHERS], axis=0)
    exceptions = (
        f"Not at k = {span(k[fewer], 'd')}, where a Manzini–Mazzia element has as many as the condensed one or more."
    )
    return [
        Claim(
            "Condensing removes 2k unknowns from a cell, and leaves 3(kN + k(k − 1)/2).",
            f"So in {stated.sum()} of {len(k)} assembled cells.",
            bool(stated.all()),
        ),
        Claim(
            "Both forms have more local unknowns than the Manzini–Mazzia and divergence-free elements.",
            f"So in {np.sum(~fewer)} of {len(k)} cases. {exceptions if fewer.any() else ''}",
            None if fewer.any() else True,
        ),
    ]
