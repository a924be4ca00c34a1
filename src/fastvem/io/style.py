"""What a user may choose about a picture."""

import reprlib
from contextlib import suppress
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np

from fastvem_kernels.arrays import Floats

from ..errors import ProblemError
from ..inputs.options import finite_number, whole_number
from .pictures import colour_map

_MOST_LEVELS = 1000

Limits = tuple[float | None, float | None]


@dataclass(frozen=True)
class Style:
    """None leaves a choice to the picture. Listed levels set the limits too."""

    limits: Limits
    levels: int | Floats | None
    cmap: Any
    cells: bool | None

    def limits_or(self, low: float, high: float) -> tuple[float, float]:
        """The limits, with these for the ends that were left open."""
        ours = self.limits
        low, high = low if ours[0] is None else ours[0], high if ours[1] is None else ours[1]
        if low >= high and None in ours:
            raise ProblemError(f"limits is {ours}, which leaves the empty range {low:.6g} to {high:.6g}. Give both.")
        return low, high


def _limits(limits: Any) -> Limits:
    try:
        low, high = (None if end is None else finite_number("an end of limits", end) for end in limits)
        if low is None or high is None or low < high:
            return low, high
    except ProblemError:
        raise
    except (TypeError, ValueError):
        pass
    raise ProblemError(f"limits is {reprlib.repr(limits)}, but must be (low, high) with low < high. One may be None.")


def _levels(levels: Any, least: int) -> int | Floats:
    if isinstance(levels, Number):
        return whole_number("levels", levels, 1, _MOST_LEVELS)
    with suppress(TypeError, ValueError):
        values = np.asarray(levels).astype(np.float64, casting="same_kind")
        if values.ndim == 1 and len(values) >= least and np.isfinite(values).all() and (np.diff(values) > 0).all():
            return values
    raise ProblemError(
        f"levels is {reprlib.repr(levels)}, but must be a count, or {least} or more finite values that increase."
    )


def _colour_map(cmap: Any) -> Any:
    try:
        return colour_map(cmap)
    except (TypeError, ValueError):
        raise ProblemError(
            f"cmap is {reprlib.repr(cmap)}, but must be a Matplotlib Colormap or the name of one, such as 'viridis'."
        ) from None


def checked_style(limits: Any, levels: Any, cmap: Any, cells: Any, least_levels: int) -> Style:
    if cells is not None and not isinstance(cells, bool | np.bool_):
        raise ProblemError(f"cells is {reprlib.repr(cells)}, but must be True, False or None.")
    levels = None if levels is None else _levels(levels, least_levels)
    if isinstance(levels, np.ndarray):
        if limits is not None:
            raise ProblemError("levels lists its values, which set the limits. Leave limits out, or give a count.")
        limits = float(levels[0]), float(levels[-1])
    else:
        limits = (None, None) if limits is None else _limits(limits)
    return Style(limits, levels, None if cmap is None else _colour_map(cmap), None if cells is None else bool(cells))
