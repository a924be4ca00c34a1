"""Study 3: order 1 on triangles against the MINI finite element of scikit-fem, for a range of β."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..flows import TEST_1
from ..peers import skfem_stokes
from .measures import NORMS, condition, condition_of, errors_of, rate
from .meshes import BASES, levels, mesh_of
from .tables import Claim, Table, draw_conditions, grid, panels, span, with_legend

FINITE = "finite element"
_PLOTTED_BETAS = (0.0, 1e-2, 1.0, 1e2)


def cases(quick: bool) -> list[dict[str, Any]]:
    some = levels("triangles")[: 3 if quick else None]
    betas = _PLOTTED_BETAS if quick else (0.0, *(10.0**power for power in range(-6, 5)))
    return grid(basis=BASES, beta=betas, level=some) + grid(basis=[FINITE], beta=[None], level=some)


def measure(basis: str, beta: float | None, level: int) -> dict[str, Any]:
    mesh = mesh_of("triangles", level)
    if basis != FINITE:
        options = {"basis": basis, "bubble_stabilization": beta}
        return {"cells": mesh.n_cells, **condition_of(mesh, **options), **errors_of(mesh, TEST_1, **options)}
    system = skfem_stokes.assemble(mesh.points, mesh.connectivity.reshape(-1, 3), TEST_1)
    errors = skfem_stokes.errors(system, skfem_stokes.solve(system, TEST_1), TEST_1)
    wall, count = system.component.get_dofs().all(), system.component.N
    free = np.delete(np.arange(len(system.rhs)), np.r_[wall, count + wall])
    number = condition(system.matrix[free][:, free], 1.0 * (free >= 2 * count))
    return {"cells": mesh.n_cells, **number, **dict(zip(NORMS, errors, strict=True))}


def figures(table: Table) -> dict[str, Figure]:
    finite = table.where(basis=FINITE)
    conditions, axes = panels(1, 2, sharey=True)
    for ax, basis in zip(axes[0], BASES, strict=True):
        for i, (cells, curve) in enumerate(table.where(basis=basis).by("cells")):
            draw_conditions(ax, Table([row for row in curve.rows if row["beta"]]), "beta", label=f"{cells} cells")
            ax.axhline(finite["condition"][i], color=f"C{i}", linestyle="--", linewidth=0.8)
        ax.set(title=basis, xscale="log", xlabel="β")
    conditions.supylabel("condition number")

    errors, axes = panels(2, 3, sharex=True)
    for row, basis in zip(axes, BASES, strict=True):
        for ax, norm in zip(row, NORMS, strict=True):
            for beta in _PLOTTED_BETAS:
                curve = table.where(basis=basis, beta=beta)
                ax.loglog(curve["cells"] ** -0.5, curve[norm], ".-", label=f"β = {beta:g}")
            ax.loglog(finite["cells"] ** -0.5, finite[norm], "ko--", fillstyle="none", label=FINITE)
            ax.set_title(f"{basis}: {NORMS[norm]}")
            ax.tick_params(which="minor", labelbottom=False)
    errors.supxlabel("mean cell width")
    return {"mini_conditioning": with_legend(conditions), "mini_errors": with_legend(errors)}


def claims(table: Table) -> list[Claim]:
    finite, ours = table.where(basis=FINITE), table.where(basis="orthonormal")
    small = [curve for beta, curve in ours.by("beta") if beta <= 1]
    growth = ours.where(beta=100.0)["condition"] / ours.where(beta=1.0)["condition"]
    gains = np.array([finite["condition"] / curve["condition"] for curve in small])
    by_basis = table.where(basis="monomial", beta=1.0)["condition"] / ours.where(beta=1.0)["condition"]
    ratios = {norm: np.array([curve[norm] / finite[norm] for curve in small]) for norm in NORMS}
    pressure_rates = [rate(curve["cells"], curve["pressure_l2"]) for curve in (ours.where(beta=0.0), finite)]
    return [
        Claim(
            "On triangles at k = 1, the condition number grows fast for β > 1.",
            f"From β = 1 to 100 it grows {span(growth, '.0f')} times.",
            bool(growth.min() > 10),
        ),
        Claim(
            "For β ≤ 1 it is below that of the MINI finite element.",
            f"scikit-fem's is {span(gains)} times ours.",
            bool(gains.min() > 1),
        ),
        Claim(
            "It is so above all with the orthonormal basis, by a factor of ten.",
            f"The monomials' is {span(by_basis, '.3g')} times the orthonormal basis's: at k = 1 both have q = 1.",
            bool(by_basis.min() > 2),
        ),
        Claim(
            "The errors of the two elements are much the same.",
            "For β ≤ 1, ours over theirs: "
            + "; ".join(f"{NORMS[n]} {span(r, '.2f')}" for n, r in ratios.items())
            + ".",
            all(r.min() > 0.5 and r.max() < 2 for r in ratios.values()),
        ),
        Claim(
            "The pressure converges faster than the theory says.",
            "Its rate is {:.2f}, and the finite element's {:.2f}, against 1.".format(*pressure_rates),
            pressure_rates[0] > 1.2,
        ),
    ]
