"""The examples against their reference values. `python -m benchmarks.reference [NAME ...]` writes their tables."""

import sys
from collections.abc import Iterator
from importlib import import_module
from typing import NamedTuple

from .pages import markdown, replace_block
from .wake import LONG_RUNS

# Example: the relative tolerance of each quantity whose name starts so, or else of "".
TOLERANCES = {
    "poiseuille": {"": 1e-9},
    "couette": {"torque": 2e-3, "": 1e-9},
    "cavity": {"eddy": 1e-2, "": 1e-4},
    "cylinder": {"drag": 2e-5, "": 2e-4},
    "confined_cylinder": {"": 1e-5},
    "cylinder_array": {"": 2e-3},
    "l_shape": {"": 1e-2},
    "inclusion": {"": 1e-4},
    "mantle": {"": 1e-6},
    "shallow_channel": {"": 1e-4},
    "sphere_in_tube": {"": 5e-4},
    "shear_thinning": {"": 1e-5},
    "disc_pack": {"": 2e-3},
    "junction": {"short": 1e-2, "": 1e-4},
    "rock": {"fractures": 1e-2, "": 1e-6},
    "sinking_block": {"stiff": 1e-3, "": 1e-4},
}


class Row(NamedTuple):
    quantity: str
    computed: float
    reference: float
    tolerance: float

    @property
    def error(self) -> float:
        return abs(self.computed / self.reference - 1)


def _rows(values: dict[str, tuple[float, float]], tolerances: dict[str, float]) -> Iterator[Row]:
    for quantity, (computed, reference) in values.items():
        tolerance = next(value for start, value in tolerances.items() if quantity.startswith(start))
        yield Row(quantity, computed, reference, tolerance)


def compare(example: str, **size: int) -> Iterator[Row]:
    return _rows(import_module(f"examples.{example}").compare(**size), TOLERANCES[example])


def _table(rows: list[Row]) -> str:
    lines = [
        (row.quantity, f"{row.computed:.9g}", f"{row.reference:.9g}", f"{row.error:.1e}", f"{row.tolerance:.0e}")
        for row in rows
    ]
    return markdown(("quantity", "computed", "reference", "relative error", "tolerance"), lines)


def main(names: list[str]) -> None:
    missed = []
    for name in names or [*TOLERANCES, *LONG_RUNS]:
        if name in LONG_RUNS:
            run, tolerances = LONG_RUNS[name]
            page, rows = "reference-flows.md", list(_rows(run(), tolerances))
        else:
            page, rows = "gallery.md", list(compare(name))
        replace_block(page, name, f"\n{_table(rows)}\n")  # A table needs blank lines round it.
        print(f"{name}\n{_table(rows)}\n", flush=True)
        missed += [f"{name}: {row.quantity}" for row in rows if not row.error <= row.tolerance]
    if missed:
        raise SystemExit(f"Outside their tolerance: {', '.join(missed)}")


if __name__ == "__main__":
    main(sys.argv[1:])
