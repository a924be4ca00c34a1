"""A field that may be given cell by cell: each cell has a constant, or one of a few functions."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastvem_kernels.arrays import Floats, Indices

from .fields import at_time, evaluate, is_timed


@dataclass(frozen=True)
class CellField:
    """`constants` and `choices` have a row for each cell, or one for all."""

    what: str  # for messages
    constants: Floats  # (rows, components)
    choices: Indices  # (rows,) each cell's function, or −1 for its constant
    functions: tuple[Any, ...] = ()

    @classmethod
    def uniform(cls, what: str, field: Any, components: int) -> "CellField":
        """From a `checked` field."""
        if callable(field):
            return cls(what, np.zeros((1, components)), np.zeros(1, np.int64), (field,))
        return cls(what, np.array(field, np.float64).reshape(1, components), np.full(1, -1))

    @property
    def is_constant(self) -> bool:
        return not self.functions and bool((self.constants == self.constants[0]).all())

    @property
    def is_timed(self) -> bool:
        return any(map(is_timed, self.functions))

    def at_time(self, time: float) -> "CellField":
        return replace(self, functions=tuple(at_time(function, time) for function in self.functions))

    def rows(self, ids: Indices) -> Indices:
        return ids if len(self.choices) > 1 else np.zeros_like(ids)

    def of_cells(self, count: int) -> Floats:
        """(count,): a scalar's constants."""
        return np.asarray(self.constants[self.rows(np.arange(count)), 0])

    def on(self, ancestors: Indices) -> "CellField":
        """On a finer mesh, from the cell that each of its own lies in."""
        if len(self.choices) == 1:
            return self
        return replace(self, constants=self.constants[ancestors], choices=self.choices[ancestors])

    def at(self, ids: Indices, x: Floats, y: Floats) -> Floats:
        """(components, cells, points), for x and y (cells, points) in the cells `ids`."""
        rows, components = self.rows(ids), self.constants.shape[1]
        choices = self.choices[rows]
        if len(ids) and choices.min() == choices.max() >= 0:
            return evaluate(self.what, self.functions[choices[0]], components, x, y)
        values = np.repeat(self.constants[rows].T[:, :, None], x.shape[1], axis=2)
        for choice in np.unique(choices[choices >= 0]).tolist():
            chosen = choices == choice
            values[:, chosen] = evaluate(self.what, self.functions[choice], components, x[chosen], y[chosen])
        return values
