"""What fastvem raises and warns of. A message gives the value, the cause and the remedy."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from types import FrameType
from typing import Any


class FastVEMError(Exception):
    """The base of every error that fastvem raises on purpose. Its message gives the value, the cause and the remedy.

    A missing extra raises one that is also an `ImportError`.

    Example:
        >>> import fastvem as fv
        >>> try:
        ...     fv.generate.squares(0)
        ... except fv.FastVEMError as error:
        ...     print(type(error).__name__)
        MeshError
    """


class MeshError(FastVEMError, ValueError):
    """A mesh, a mesh file, a saved flow or a generator's argument cannot be used. It is also a `ValueError`."""


class ProblemError(FastVEMError, ValueError):
    """An option, a field or a set of conditions states no solvable problem. It is also a `ValueError`."""


class SolverError(FastVEMError, RuntimeError):
    """A solve failed. It is also a `RuntimeError`.

    The system is too large or too ill-conditioned, the solver is missing, an iteration does not converge, or a run is
    unstable.
    """


class MeshWarning(UserWarning):
    """A mesh was repaired, or lost names or edges, in a way that its user should know of.

    `warnings.simplefilter("error", fastvem.MeshWarning)` makes each one an error.
    """


class AccuracyWarning(UserWarning):
    """The answer is probably far off. The message gives the place and the remedy."""


class MissingExtraError(FastVEMError, ImportError):
    """An optional dependency is not installed."""


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0].replace("PIL", "pillow")
        raise MissingExtraError(
            f"{purpose} needs {package}, which could not be imported ({error}). "
            f'Run `pip install {package}`, or `pip install ".[{extra}]"` in a clone of fastvem.'
        ) from error


_held: ContextVar[list[tuple[str, type[Warning]]] | None] = ContextVar("held", default=None)


@contextmanager
def held_warnings() -> Iterator[list[tuple[str, type[Warning]]]]:
    """Collect what `warn` is given meanwhile. Unlike `warnings.catch_warnings`, it leaves other threads alone."""
    held: list[tuple[str, type[Warning]]] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the user's own line, however deep inside fastvem this is called."""
    if (held := _held.get()) is not None:
        held.append((message, category))
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "fastvem":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
