"""Checks on the plain arguments of public calls."""

import math
import reprlib
from collections.abc import Collection
from contextlib import suppress
from numbers import Integral, Real
from os import PathLike

from ..errors import FastVEMError, MeshError, ProblemError


def whole_number(
    name: str, value: object, least: int, most: int | None = None, error: type[FastVEMError] = ProblemError
) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= (most or math.inf):
        return int(value)
    limits = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise error(f"{name} is {value!r}, but must be a whole number {limits}.")


def finite_number(name: str, value: object) -> float:
    with suppress(OverflowError):
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    raise ProblemError(f"{name} is {reprlib.repr(value)}, but must be a finite number.")


def positive_number(name: str, value: object, reason: str = "") -> float:
    number = finite_number(name, value)
    if number <= 0:
        raise ProblemError(f"{name} is {value!r}, but must be positive{reason}.")
    return number


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    raise ProblemError(f"{name} is {value!r}, but must be one of {', '.join(map(repr, choices))}.")


def check_path(path: object) -> None:
    if not isinstance(path, str | PathLike):
        raise MeshError(f"path is {reprlib.repr(path)}, but must be a file's name, as a string or a Path.")
