"""Boundary conditions, as the user states them."""

import math
from collections.abc import Callable, Mapping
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

    One that starts on the axis of a body of revolution is a pipe's, with its peak there. For `NavierStokes.evolve`,
    either argument may be a function f(t).

    Args:
        peak: The speed in the middle. Separate inlets in a tuple of names each take it.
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

    peak: float | Callable[[float], float] | None = None
    _: KW_ONLY
    flux: float | Callable[[float], float] | None = None

    def __post_init__(self) -> None:
        if (self.peak is None) == (self.flux is None):
            raise ProblemError(f"{self} must have exactly one of the two: write Inflow(peak) or Inflow(flux=q).")
        name = "peak" if self.flux is None else "flux"
        if not callable(getattr(self, name)):
            object.__setattr__(self, name, finite_number(f"Inflow's {name}", getattr(self, name)))


@dataclass(frozen=True)
class Pressure(Condition):
    """An open end, which parallel flow passes undisturbed, even of several layers: ν ∂u/∂n − p n = −field · n.

    If the viscosity along the end varies by over a factor of 2, or is a `PowerLaw` or a `Carreau`, the flow crosses it
    at right angles, and only the normal part of that holds, so cut the channel square. With inertia, fluid that enters
    brings no motion along it.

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
class Traction(Condition):
    """A given force on each unit of area: σ n = field, with the full stress σ = ν (∇u + ∇uᵀ) − p I.

    `Traction((0, 0))` is a free surface. For the end of a channel that goes on, use `Pressure`.

    Args:
        field: A pair of numbers, or a function of the arrays x and y that returns a pair. The normal points outward.

    Raises:
        ProblemError: `field` is neither.

    Example:
        >>> import fastvem as fv
        >>> sides = {"left": fv.Periodic("right"), "top": fv.Traction((3, 0))}
        >>> flow = fv.Stokes(fv.generate.squares(2), viscosity=2, boundary=sides).solve()
        >>> round(float(flow.velocity_at(0.3, 1)[0]), 9)  # a wind drives u = 3 y / 2
        1.5
    """

    field: Field

    def __post_init__(self) -> None:
        object.__setattr__(self, "field", checked("Traction's field", self.field, 2))


@dataclass(frozen=True)
class Slip(Condition):
    """A wall that nothing passes, but that the fluid slides along. It is straight in pieces, or curved.

    The straight pieces may lie at any angle. The curves are those of a curved mesh.

    Args:
        length: None for no shear at all, as on a symmetry line. Otherwise Navier's slip length: the speed at the wall
            is that length times the shear rate there. 0 is `NoSlip()`.

    Raises:
        ProblemError: `length` is negative, or no number.

    Example:
        >>> import fastvem as fv
        >>> sides = {"left": fv.Periodic("right"), "top": fv.Velocity((1, 0)), "bottom": fv.Slip(length=0.25)}
        >>> flow = fv.Stokes(fv.generate.squares(2), boundary=sides).solve()
        >>> round(float(flow.velocity_at(0.3, 0)[0]), 9)  # u = (y + 0.25) / 1.25
        0.2
    """

    length: float | None = None

    def __post_init__(self) -> None:
        if self.length is None or (isinstance(self.length, float) and self.length == math.inf):
            object.__setattr__(self, "length", None)
        elif finite_number("Slip's length", self.length) < 0:
            raise ProblemError(f"Slip's length is {self.length!r}, but must be 0 or more, or None for no shear at all.")
        else:
            object.__setattr__(self, "length", float(self.length))


@dataclass(frozen=True)
class Periodic(Condition):
    """The flow on this side is that on another, which is a shifted copy of it.

    The vertices of the two must match. `Mesh.make_periodic` makes them do so. The load on an open boundary between
    the two must drop by `pressure_drop` too, or there is an `AccuracyWarning`.

    Args:
        other: The name of the other side. It needs no condition of its own.
        pressure_drop: By how much the pressure on this side exceeds that on `other`. So
            `{"left": Periodic("right", 10)}` drives the fluid to the right.

    Raises:
        ProblemError: `other` is no name, or `pressure_drop` no finite number.

    Example:
        >>> import fastvem as fv
        >>> sides = {"left": fv.Periodic("right")}
        >>> flow = fv.Stokes(fv.generate.squares(2), order=2, body_force=(8, 0), boundary=sides).solve()
        >>> round(float(flow.velocity_at(0.3, 0.25)[0]), 9)  # u = 4 y (1 − y)
        0.75
    """

    other: str | int | tuple[str | int, ...]
    pressure_drop: float = 0

    def __post_init__(self) -> None:
        names = self.other if isinstance(self.other, tuple) and self.other else (self.other,)
        if not all(isinstance(name, str | Integral) for name in names):
            raise ProblemError(
                f"Periodic's other side is {self.other!r}, but must be a boundary's name, or a tuple of them."
            )
        object.__setattr__(self, "pressure_drop", finite_number("Periodic's pressure_drop", self.pressure_drop))


Boundary: TypeAlias = Condition | Mapping[Any, Condition] | None
