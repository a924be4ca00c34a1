"""Study 2: convergence for Test 1 and Test 2 on the four families."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..flows import TEST_1, TEST_2
from ..pages import markdown
from .measures import NORMS, errors_of, rate
from .meshes import SHOWN, levels, mesh_of
from .tables import Claim, Table, grid, panels, span, with_legend

SLACK = 0.3  # How far a fitted rate may fall below the theory's: these are few levels of irregular meshes.


def cases(quick: bool) -> list[dict[str, Any]]:
    orders = range(1, 4 if quick else 7)
    return [
        case
        for family in SHOWN
        for case in grid(family=[family], test=(1, 2), order=orders, level=levels(family, beyond=quick))
    ]


def measure(family: str, test: int, order: int, level: int) -> dict[str, Any]:
    mesh = mesh_of(family, level)
    return {"cells": mesh.n_cells, **errors_of(mesh, (TEST_1, TEST_2)[test - 1], order=order)}


def theory(order: int, norm: str) -> int:
    return order + (norm == "velocity_l2")


def rates(table: Table) -> Table:
    return Table(
        [
            {
                "family": family,
                "test": test,
                "order": order,
                **{norm: rate(curve["cells"], curve[norm]) for norm in NORMS},
            }
            for family, of_family in table.by("family")
            for test, of_test in of_family.by("test")
            for order, curve in of_test.by("order")
        ]
    )


def too_slow(rates: Table) -> list[str]:
    return [
        f"{row['family']}, Test {row['test']}, k = {row['order']}, {NORMS[norm]}: {row[norm]:.2f}"
        for row in rates.rows
        for norm in NORMS
        if not row[norm] >= theory(row["order"], norm) - SLACK
    ]


def rate_table(rates: Table) -> str:
    rows = [
        (family, test, *(", ".join(f"{row[norm]:.1f}" for norm in NORMS) for row in of_test.rows))
        for family, of_family in rates.by("family")
        for test, of_test in of_family.by("test")
    ]
    return markdown(("family", "test", *(f"k = {order}" for order, _ in rates.by("order"))), rows)


def _figure(family: str, table: Table) -> Figure:
    figure, axes = panels(2, 3, sharex=True, sharey=True)
    for row, (test, of_test) in zip(axes, table.by("test"), strict=True):
        for ax, norm in zip(row, NORMS, strict=True):
            for order, curve in of_test.by("order"):
                width = curve["cells"] ** -0.5
                (line,) = ax.loglog(width, curve[norm], "o-", markersize=4, label=f"k = {order}")
                slope = curve[norm][0] / 2 * (width / width[0]) ** theory(order, norm)
                ax.loglog(width, np.where(slope > 1e-15, slope, np.nan), "--", color=line.get_color(), linewidth=0.8)
            ax.set_title(f"Test {test}: {NORMS[norm]}")
            ax.tick_params(which="minor", labelbottom=False)
    figure.supxlabel(f"mean cell width of {family}")
    figure.supylabel("relative error")
    return with_legend(figure)


def figures(table: Table) -> dict[str, Figure]:
    return {f"convergence_{family}": _figure(family, of_family) for family, of_family in table.by("family")}


def claims(table: Table) -> list[Claim]:
    fitted = rates(table)
    gaps = [row[norm] - theory(row["order"], norm) for row in fitted.rows for norm in NORMS]
    slow = too_slow(fitted)
    awkward = [table.where(family=family, order=6).rows for family in ("random_polygons", "diamonds")]
    finest = [row[norm] for rows in awkward for row in rows if row["level"] == rows[-1]["level"] for norm in NORMS]
    return [
        Claim(
            "All tests converge at the rates k + 1, k and k, for k = 1 to 6.",
            f"{len(gaps) - len(slow)} of {len(gaps)} fitted rates are above the theory's less {SLACK}; they differ "
            f"from it by {span(gaps, '+.2f')}." + (f" Below that: {'; '.join(slow)}." if slow else ""),
            None if slow else True,
        ),
        Claim(
            "High orders on random polygons and diamonds suffer from bad conditioning.",
            f"At k = 6 the errors on the finest levels are {span(finest, '.0e')}.",
            bool(max(finest) > 1e-8),
        ),
    ]
