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
    """A wall at rest. Every edge without another condition is one."""


@dataclass(frozen=True)
class Velocity(Condition):
    """u = field: a pair of numbers, or a function of x and y that returns a pair."""

    field: Field

    def __post_init__(self) -> None:
        object.__setattr__(self, "field", checked("Velocity's field", self.field, 2))


@dataclass(frozen=True)
class Inflow(Condition):
    """A parabolic profile into the domain across one straight piece, given by its `peak` speed or its `flux`."""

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
    """ν ∂u/∂n − p n = −field · n: an open end that Poiseuille flow passes undisturbed."""

    field: Field

    def __post_init__(self) -> None:
        object.__setattr__(self, "field", checked("Pressure's field", self.field, 1))


@dataclass(frozen=True)
class Slip(Condition):
    """u · n = 0 without shear, on straight pieces at any angle: a symmetry line."""


@dataclass(frozen=True)
class Periodic(Condition):
    """This side is the boundary named `other`, shifted."""

    other: str | int

    def __post_init__(self) -> None:
        if not isinstance(self.other, str | Integral):
            raise ProblemError(f"Periodic's other side is {self.other!r}, but must be a boundary's name.")


Boundary: TypeAlias = Condition | Mapping[Any, Condition] | None
