"""A study's results, its claims, and the plots that several studies share."""

import csv
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure


class Claim(NamedTuple):
    claim: str
    measured: str
    agrees: bool | None  # None: in part


def grid(**choices: Any) -> list[dict[str, Any]]:
    """Every combination."""
    return [dict(zip(choices, values, strict=True)) for values in product(*choices.values())]


class Table:
    def __init__(self, rows: list[dict[str, Any]]) -> None:
        self.rows = rows

    def __getitem__(self, column: str) -> Any:
        return np.array([row[column] for row in self.rows])

    def where(self, **values: Any) -> "Table":
        return Table([row for row in self.rows if values.items() <= row.items()])

    def by(self, column: str) -> Iterator[tuple[Any, "Table"]]:
        for value in dict.fromkeys(row[column] for row in self.rows):
            yield value, self.where(**{column: value})

    def write(self, path: Path) -> None:
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list({key: None for row in self.rows for key in row}), lineterminator="\n")
            writer.writeheader()
            writer.writerows(
                {k: f"{v:.5g}" if isinstance(v, float) else v for k, v in row.items()} for row in self.rows
            )


def panels(rows: int, columns: int, **sharing: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(3.3 * columns + 1.4, 2.8 * rows + 0.2), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **sharing)
    for ax in axes.flat:
        ax.grid(alpha=0.3)
    return figure, axes


def with_legend(figure: Figure) -> Figure:
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False, fontsize=9)
    return figure


def draw_conditions(ax: Any, table: Table, against: str, **style: Any) -> None:
    """A cross marks a value that double precision does not resolve."""
    (line,) = ax.semilogy(table[against], table["condition"], marker=".", **style)
    unresolved = table.where(resolved=False)
    ax.semilogy(unresolved[against], unresolved["condition"], "x", color=line.get_color(), markersize=6)


def span(values: Any, form: str = ".2g") -> str:
    low, high = (
        format(value, form).replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
        for value in (np.nanmin(values), np.nanmax(values))
    )
    return low if low == high else f"{low} to {high}"
