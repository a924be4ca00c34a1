"""The processes that share a solve. Each takes some cells, and holds only their part of the matrix."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from fastvem_kernels.arrays import Cells, Indices

Array = TypeVar("Array", bound=NDArray[np.float64])


class Team:
    """One process alone. `MpiTeam` is the same for many."""

    rank, size = 0, 1

    def own_cells(self, cells: Cells) -> Indices:
        return np.arange(len(cells.offsets) - 1)

    def sum(self, array: Array) -> Array:
        """Add up the members' arrays, in place."""
        return array

    def check_same(self, *data: object) -> None:
        """Refuse unless all members have the same arrays and values."""

    @contextmanager
    def together(self) -> Iterator[None]:
        """An error of any member inside this block is raised by all."""
        yield


ALONE = Team()
