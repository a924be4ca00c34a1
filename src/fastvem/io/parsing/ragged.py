"""Lists of different lengths in two flat arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fastvem.errors import MeshError
from fastvem_kernels.arrays import Indices, runs, starts_of

from .indices import check_offsets


def joined(arrays: Sequence[Indices]) -> Indices:
    return np.concatenate([np.empty(0, np.int64), *arrays])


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
        return Ragged(runs(starts, sizes), starts_of(sizes))

    @staticmethod
    def cut(values: Indices, starts: Indices, sizes: Indices) -> "Ragged":
        positions = Ragged.ranges(starts, sizes)
        return Ragged(values[positions.values], positions.offsets)

    @staticmethod
    def of_table(table: Indices) -> "Ragged":
        return Ragged(table.ravel(), np.arange(len(table) + 1) * table.shape[1])

    @staticmethod
    def join(parts: Sequence["Ragged"]) -> "Ragged":
        return Ragged(joined([part.values for part in parts]), starts_of(joined([part.sizes for part in parts])))

    @staticmethod
    def checked(values: Indices, offsets: Indices) -> "Ragged":
        check_offsets(offsets, len(values))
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

    def take(self, lists: Indices) -> "Ragged":
        return Ragged.cut(self.values, self.offsets[lists], self.sizes[lists])

    def with_values(self, values: Indices) -> "Ragged":
        return Ragged(values, self.offsets)
