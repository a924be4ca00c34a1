"""Study 5: a cell's unknowns. Ours are counted in assembled systems; the others' come from the paper's formulas."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

import fastvem as fv

from .tables import Table, grid, panels, with_legend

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
