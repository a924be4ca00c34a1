"""Lists of different lengths in two flat arrays, and checks of the indices in them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastvem.errors import MeshError

from ..record import Indices


def joined(arrays: Sequence[Indices]) -> Indices:
    return np.concatenate([np.empty(0, np.int64), *arrays])


def offsets_of(sizes: Indices) -> Indices:
    return joined([np.zeros(1, np.int64), np.cumsum(sizes)])


@dataclass(frozen=True)
class Ragged:
    values: Indices
    offsets: Indices

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def sizes(self) -> Indices:
        return np.diff(self.offsets)

    @staticmethod
    def ranges(starts: Indices, sizes: Indices) -> "Ragged":
        """List i counts `sizes[i]` numbers up from `starts[i]`."""
        offsets = offsets_of(sizes)
        values = np.repeat(starts - offsets[:-1], sizes)
        values += np.arange(len(values))
        return Ragged(values, offsets)

    @staticmethod
    def cut(values: Indices, starts: Indices, sizes: Indices) -> "Ragged":
        positions = Ragged.ranges(starts, sizes)
        return Ragged(values[positions.values], positions.offsets)

    @staticmethod
    def of_table(table: Indices) -> "Ragged":
        return Ragged(table.ravel(), np.arange(len(table) + 1) * table.shape[1])

    @staticmethod
    def join(parts: Sequence["Ragged"]) -> "Ragged":
        return Ragged(joined([part.values for part in parts]), offsets_of(joined([part.sizes for part in parts])))

    @staticmethod
    def checked(values: Indices, offsets: Indices) -> "Ragged":
        in_range = len(offsets) and offsets[0] == offsets.min() == 0 and offsets[-1] == len(values)
        if not in_range or (np.diff(offsets) < 0).any():
            raise MeshError(f"the cells' offsets do not rise from 0 to {len(values)}, the number of their corners.")
        return Ragged(values, offsets)

    @staticmethod
    def of_counted(values: Indices, count: int, error: Callable[[str], MeshError]) -> "Ragged":
        """From `count` lists in a row, each led by its length, which must fill `values`."""
        numbers, starts, at = values.data, [], 0
        # Each list's place depends on the one before.
        while at < len(numbers) and numbers[at] >= 0:
            starts.append(at)
            at += numbers[at] + 1
        if at != len(numbers) or len(starts) != count:
            raise error(
                f"{len(values)} numbers do not make {count} cells, each led by its number of corners. "
                "The file is cut short, or a count in it is wrong."
            )
        first = np.array(starts, np.int64)
        return Ragged.cut(values, first + 1, values[first])

    def with_values(self, values: Indices) -> "Ragged":
        return Ragged(values, self.offsets)


def is_whole(values: NDArray[Any]) -> NDArray[np.bool_]:
    with np.errstate(invalid="ignore"):
        return np.asarray((values < 2.0**53) & (values > -(2.0**53)) & (values == np.rint(values)))


def as_indices(values: Any, what: str) -> Indices:
    """Integers, though the file may store them as floats."""
    array = np.asarray(values)
    if array.dtype.kind not in "iuf":
        raise MeshError(f"{what} must be whole numbers, but have the type {array.dtype}.")
    if array.dtype.kind == "f" and not (sound := is_whole(array.astype(np.float64))).all():
        raise MeshError(f"{what} must be whole numbers, but one is {array[~sound][0]}.")
    return array.astype(np.int64)


def from_base(indices: Indices, n_points: int, base: int) -> Indices:
    """Indices counted from 0, of a format that counts from `base`."""
    if (outside := (indices < base) | (indices >= n_points + base)).any():
        other = 1 - base
        shifted = indices.min() >= other and indices.max() == n_points - 1 + other
        remedy = f"The cells look {other}-based: {'subtract' if other else 'add'} 1." if shifted else "Check the cells."
        raise MeshError(
            f"the index {indices[outside][0]} is out of range for {n_points} points counted from {base}. {remedy}"
        )
    return indices - base


class Numbering:
    """From the numbers that a file gives its nodes or elements to their places in it."""

    def __init__(self, ids: Indices, what: str = "node") -> None:
        self._order = np.argsort(ids, kind="stable")
        self._ids, self._what = ids[self._order], what
        if (twice := self._ids[1:] == self._ids[:-1]).any():
            raise MeshError(f"{what} {self._ids[1:][twice][0]} is defined twice. Give each {what} its own number.")
        self._gapless = len(ids) > 0 and int(self._ids[-1]) - int(self._ids[0]) == len(ids) - 1

    def find(self, ids: Indices) -> Indices:
        if not len(self._ids):
            at, missing = ids, np.ones(ids.shape, bool)
        else:
            at = np.clip(ids - self._ids[0] if self._gapless else self._ids.searchsorted(ids), 0, len(self._ids) - 1)
            missing = self._ids[at] != ids
        if missing.any():
            raise MeshError(
                f"{self._what} {ids[missing][0]} is used, but is out of range: "
                f"it is not among the {len(self._ids)} {self._what}s that are defined."
            )
        return self._order[at]

    def within(self, first: int, last: int, step: int) -> Indices:
        """The places of those numbers in this range that exist."""
        span = slice(self._ids.searchsorted(first), self._ids.searchsorted(last, "right"))
        return np.asarray(self._order[span][(self._ids[span] - first) % step == 0])
