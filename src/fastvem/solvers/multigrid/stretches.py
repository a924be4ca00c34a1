"""How threads share a matrix's rows without ever writing to the same place."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastvem_kernels.arrays import Indices, runs, starts_of

from ...runtime.crew import Crew

_SHORTEST = 2000  # nodes: a shorter stretch is done before its thread has woken


def stretch_count(nodes: int, threads: int) -> int:
    return max(min(threads, nodes // _SHORTEST), 1)


def seams_last(count: int, stretches: int, members: Indices, offsets: Indices) -> tuple[Indices, Indices]:
    """Cut the nodes 0, 1, ... into equal stretches. Those that share a group with another stretch's form the seam.

    Group g is `members[offsets[g] : offsets[g + 1]]`. Returns the nodes in their new order, and the `bounds`.
    """
    stretch = np.arange(count) * stretches // count
    if stretches > 1:
        of_members = stretch[members]
        changes = np.flatnonzero(of_members[1:] != of_members[:-1]) + 1
        groups = np.searchsorted(offsets, changes, side="right") - 1
        groups = groups[offsets[groups] != changes]
        stretch[members[runs(offsets[groups], offsets[groups + 1] - offsets[groups])]] = stretches
    is_seam = stretch == stretches
    order = np.concatenate((np.flatnonzero(~is_seam), np.flatnonzero(is_seam)))
    return order, starts_of(np.bincount(stretch, minlength=stretches + 1))


class Stretches:
    """Rows in stretches, and then a seam. No row of a stretch has a column that a row of another stretch has."""

    def __init__(self, bounds: Indices) -> None:
        self._bounds, self.count, self.rows = bounds.tolist(), len(bounds) - 2, int(bounds[-1])

    def _each(self, crew: Crew, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        return crew.each(lambda share: work(*self._bounds[share : share + 2], *arguments), self.count)

    def _seam(self, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        return [work(*self._bounds[-2:], *arguments)] if self._bounds[-2] < self.rows else []

    def rising(self, crew: Crew, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        """work(first, stop, *arguments) for all stretches at once, and then for the seam."""
        return self._each(crew, work, *arguments) + self._seam(work, *arguments)

    def falling(self, crew: Crew, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        """The same with the seam first."""
        return self._seam(work, *arguments) + self._each(crew, work, *arguments)

    def evenly(self, crew: Crew, work: Callable[..., Any], *arguments: Any, rows: int | None = None) -> list[Any]:
        """The same for work whose rows are independent, which may be another number of `rows`."""
        bounds = [(rows or self.rows) * share // self.count for share in range(self.count + 1)]
        return crew.each(lambda share: work(*bounds[share : share + 2], *arguments), self.count)
