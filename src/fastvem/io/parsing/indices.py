"""Checks of the indices in a file or in a user's arrays."""

import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastvem.errors import MeshError
from fastvem_kernels.arrays import Indices, Mask


def is_whole(values: NDArray[Any]) -> Mask:
    """From 2⁵³ on, a float no longer tells an integer from its neighbour."""
    with np.errstate(invalid="ignore"):
        return np.asarray((values < 2.0**53) & (values > -(2.0**53)) & (values == np.rint(values)))


def as_indices(values: Any, what: str) -> Indices:
    """A copy as integers, though they may come as floats."""
    array = np.asarray(values)
    if array.dtype.kind not in "iuf":
        raise MeshError(f"{what} must be whole numbers, but have the type {array.dtype}.")
    if array.dtype.kind == "f" and not (sound := is_whole(array.astype(np.float64))).all():
        raise MeshError(f"{what} must be whole numbers, but one is {array[~sound][0]}.")
    return array.astype(np.int64, order="C")


def check_offsets(offsets: Indices, n_corners: int) -> None:
    in_range = len(offsets) and offsets[0] == offsets.min() == 0 and offsets[-1] == n_corners
    if not in_range or (np.diff(offsets) < 0).any():
        raise MeshError(
            f"the cells' offsets are {reprlib.repr(offsets.tolist())}, but must rise from 0 to {n_corners}, "
            "the number of their corners, with one entry more than there are cells."
        )


def out_of_range(corners: Indices, n_points: int, base: int) -> str:
    """The end of a message on a corner that is no point: the cause and the remedy."""
    other = 1 - base
    if corners.min() >= other and corners.max() == n_points - 1 + other:
        remedy = f"The cells look {other}-based: {'subtract' if other else 'add'} 1."
    else:
        remedy = "Check the cells against the points."
    return f"out of range for {n_points} points counted from {base}. {remedy}"


def from_base(indices: Indices, n_points: int, base: int) -> Indices:
    """Indices counted from 0, of a format that counts from `base`."""
    if (outside := (indices < base) | (indices >= n_points + base)).any():
        raise MeshError(f"the index {indices[outside][0]} is {out_of_range(indices, n_points, base)}")
    return indices - base


class IdLookup:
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
