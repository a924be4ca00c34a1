"""Checks on the plain arguments of public calls."""

import math
from collections.abc import Collection
from numbers import Integral, Real

from .errors import FastVEMError, ProblemError


def whole_number(
    name: str, value: object, least: int, most: int | None = None, error: type[FastVEMError] = ProblemError
) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= (most or math.inf):
        return int(value)
    limits = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise error(f"{name} is {value!r}, but must be a whole number {limits}.")


def finite_number(name: str, value: object) -> float:
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    raise ProblemError(f"{name} is {value!r}, but must be a finite number.")


def positive_number(name: str, value: object, reason: str = "") -> float:
    number = finite_number(name, value)
    if number <= 0:
        raise ProblemError(f"{name} is {value!r}, but must be positive{reason}.")
    return number


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    raise ProblemError(f"{name} is {value!r}, but must be one of {', '.join(map(repr, choices))}.")
