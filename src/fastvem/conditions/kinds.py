"""Boundary conditions, as the user states them."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any, TypeAlias

from ..errors import ProblemError
from ..inputs.fields import Field, checked
from ..inputs.options import finite_number


class Condition:
    """The base of all boundary conditions."""


@dataclass(frozen=True)
class NoSlip(Condition):
    """A wall at rest: u = 0. Every edge without another condition is one.

    At a vertex that it shares with another condition, it wins.
    """


@dataclass(frozen=True)
class Velocity(Condition):
    """A given velocity: u = field.

    Args:
        field: A pair of numbers, or a function of the arrays x and y that returns a pair.

    Raises:
        ProblemError: `field` is neither.

    Example:
        >>> import fastvem as fv
        >>> sides = fv.Velocity(lambda x, y: (y, 0))
        >>> flow = fv.Stokes(fv.generate.squares(2), order=2, boundary=sides).solve()
        >>> round(float(flow.velocity_at(0.3, 0.25)[0]), 9)  # a simple shear
        0.25
    """

    field: Field

    def __post_init__(self) -> None:
        object.__setattr__(self, "field", checked("Velocity's field", self.field, 2))


@dataclass(frozen=True)
class Inflow(Condition):
    """A parabolic profile into the domain, across one straight piece of the boundary.

    Args:
        peak: The speed in the middle.
        flux: The volume that enters in unit time, which is 2/3 of the peak times the width. Give it or `peak`.

    Raises:
        ProblemError: Both or neither are given, or the value is no finite number.

    Example:
        >>> import fastvem as fv
        >>> sides = {"left": fv.Inflow(1), "right": fv.Pressure(0)}
        >>> flow = fv.Stokes(fv.generate.squares(2), order=2, boundary=sides).solve()
        >>> round(float(flow.velocity_at(0.3, 0.25)[0]), 9)  # u = 4 y (1 − y)
        0.75
    """

    peak: float | None = None
    _: KW_ONLY
    flux: float | None = None

    def __post_init__(self) -> None:
        if (self.peak is None) == (self.flux is None):
            raise ProblemError(f"{self} must have exactly one of the two: write Inflow(peak) or Inflow(flux=q).")
        name = "peak" if self.flux is None else "flux"
        object.__setattr__(self, name, finite_number(f"Inflow's {name}", getattr(self, name)))


@dataclass(frozen=True)
class Pressure(Condition):
    """An open end, which Poiseuille flow passes undisturbed: ν ∂u/∂n − p n = −field · n.

    Args:
        field: The pressure outside: a number, or a function of the arrays x and y.

    Raises:
        ProblemError: `field` is neither.

    Example:
        >>> import fastvem as fv
        >>> sides = {"left": fv.Pressure(8), "right": fv.Pressure(0)}
        >>> flow = fv.Stokes(fv.generate.squares(2), order=2, boundary=sides).solve()
        >>> round(float(flow.velocity_at(0.3, 0.25)[0]), 9)  # u = 4 y (1 − y)
        0.75
    """

    field: Field

    def __post_init__(self) -> None:
        object.__setattr__(self, "field", checked("Pressure's field", self.field, 1))


@dataclass(frozen=True)
class Slip(Condition):
    """A symmetry line: u · n = 0, without shear. Its pieces must be straight, but may lie at any angle.

    Example:
        >>> import fastvem as fv
        >>> sides = {"left": fv.Pressure(2), "right": fv.Pressure(0), "bottom": fv.Slip()}
        >>> flow = fv.Stokes(fv.generate.squares(2), order=2, boundary=sides).solve()
        >>> round(float(flow.velocity_at(0.3, 0.25)[0]), 9)  # u = 1 − y²
        0.9375
    """


@dataclass(frozen=True)
class Periodic(Condition):
    """The flow on this side is that on another, which is a shifted copy of it.

    The vertices of the two must match. `Mesh.make_periodic` makes them do so.

    Args:
        other: The name of the other side. It needs no condition of its own.

    Raises:
        ProblemError: `other` is no name.

    Example:
        >>> import fastvem as fv
        >>> sides = {"left": fv.Periodic("right")}
        >>> flow = fv.Stokes(fv.generate.squares(2), order=2, body_force=(8, 0), boundary=sides).solve()
        >>> round(float(flow.velocity_at(0.3, 0.25)[0]), 9)  # u = 4 y (1 − y)
        0.75
    """

    other: str | int

    def __post_init__(self) -> None:
        if not isinstance(self.other, str | Integral):
            raise ProblemError(f"Periodic's other side is {self.other!r}, but must be a boundary's name.")


Boundary: TypeAlias = Condition | Mapping[Any, Condition] | None
