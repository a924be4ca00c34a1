"""Users' fields: constants, or vectorised functions of x and y."""

import inspect
import reprlib
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fastvem_kernels.arrays import Floats

from ..errors import ProblemError

Field: TypeAlias = ArrayLike | Callable[..., Any]

_EXPECTED = {1: "one value", 2: "a pair (x component, y component)", 4: "four values (∂u/∂x, ∂u/∂y, ∂v/∂x, ∂v/∂y)"}
# With so few points, a row of values could be mistaken for the components of a constant.
_AMBIGUOUS = 4

is_evaluating = ContextVar("is_evaluating", default=False)  # whether it is fastvem that calls a field, and not its user


def _describe(value: Any) -> str:
    return f"an array of shape {value.shape}" if getattr(value, "ndim", 0) else reprlib.repr(value)


def _tabulate(what: str, value: Any, components: int, count: int | None) -> Floats:
    """(components, count) from what a function returned, or (components, 1) from a constant if count is None."""
    is_sequence = isinstance(value, tuple | list) or getattr(value, "ndim", 0) > 0
    members = value if components > 1 and is_sequence else [value]
    table = np.empty((components, count or 1))
    try:
        if len(members) != components:
            raise ValueError
        for row, member in zip(table, members, strict=True):
            array = np.asarray(member)
            if array.dtype.kind not in "biuf" or array.shape not in ((), (count,)):
                raise ValueError
            row[:] = np.where(member.mask, np.nan, array) if np.ma.is_masked(member) else array
    except ValueError:
        if count is None:
            remedy = f"is {_describe(value)}, but must be {_EXPECTED[components]} or a function f(x, y) that gives it"
        else:
            remedy = (
                f"returned {_describe(value)} for {count} points, but must return {_EXPECTED[components]}; "
                "a value is a real number or an array shaped like x"
            )
        raise ProblemError(f"{what} {remedy}.") from None
    return table


def is_timed(field: Any) -> bool:
    """Whether it is a function f(x, y, t). A third parameter with a default counts only if it is named t or time."""
    if not callable(field):
        return False
    if isinstance(field, np.vectorize):
        field = field.pyfunc
    try:
        parameters = inspect.signature(field).parameters.values()
    except (TypeError, ValueError):
        return False
    third = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)][2:3]
    return any(p.default is p.empty or p.name in ("t", "time") for p in third)


def at_time(field: Any, time: float) -> Any:
    """As a field of x and y alone."""
    return (lambda x, y: field(x, y, time)) if is_timed(field) else field


def checked(what: str, field: Any, components: int) -> Any:
    """The function itself, or the constant as plain floats that the user cannot change afterwards."""
    if callable(field):
        return field
    constant = _tabulate(what, field, components, None)[:, 0].tolist()
    if not np.isfinite(constant).all():
        raise ProblemError(f"{what} is {_describe(field)}, but must be finite.")
    return constant[0] if components == 1 else tuple(constant)


def evaluate(what: str, field: Field, components: int, x: Floats, y: Floats) -> Floats:
    """(components, *x.shape): the field's values, all finite. A function sees flat arrays of its own."""
    if not callable(field):
        return np.outer(checked(what, field, components), np.ones(x.size)).reshape(components, *x.shape)
    count, token = max(x.size, _AMBIGUOUS + 1), is_evaluating.set(True)
    try:
        value = field(np.resize(x, count), np.resize(y, count))
    except (TypeError, ValueError) as error:
        if isinstance(error, TypeError) and is_timed(field):
            raise ProblemError(
                f"{what} is a function f(x, y, t), but here it cannot depend on time. Give f(x, y). Only the "
                "conditions and the body force of NavierStokes.evolve may."
            ) from None
        raise ProblemError(
            f"{what} failed on arrays of points: {error}. It must be a function f(x, y) of NumPy arrays: "
            "use np.sin rather than math.sin, and np.where rather than if."
        ) from error
    finally:
        is_evaluating.reset(token)
    table = _tabulate(what, value, components, count)[:, : x.size]
    if not np.isfinite(table).all():
        component, at = np.argwhere(~np.isfinite(table))[0]
        raise ProblemError(
            f"{what} is {table[component, at]} at ({x.flat[at]:.9g}, {y.flat[at]:.9g}). "
            "Make it finite wherever it applies."
        )
    return table.reshape(components, *x.shape)
