"""Viscosities that depend on the shear rate γ̇ = √(2 ε:ε)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..errors import ProblemError
from .options import finite_number, positive_number

LEAST_INDEX, MOST_INDEX = 0.2, 2
FLOOR = 1e-6  # of the flow's root mean square shear rate. Below it, a power law's viscosity levels off.


class Curve(NamedTuple):
    """ν = level + rise (1 + time² γ̇²)^power, which is how the kernels take every law."""

    level: float
    rise: float
    time_squared: float
    power: float

    def __call__(self, rate: Any) -> Any:
        return self.level + self.rise * (1 + self.time_squared * rate**2) ** self.power

    def index_at(self, rate: Any) -> Any:
        """d log(stress) / d log(rate)."""
        squared = self.time_squared * rate**2
        return 1 + 2 * self.power * (1 - self.level / self(rate)) * squared / (1 + squared)


class Law(ABC):
    """The base of the viscosities of the shear rate."""

    index: float

    @abstractmethod
    def _curve(self, rate: float, share: float) -> Curve:
        """For a flow of about this shear rate, with a `share` of the index's distance from 1."""

    def _check(self, *positive: str) -> None:
        kind = type(self).__name__
        for name in positive:
            object.__setattr__(self, name, positive_number(f"{kind}'s {name}", getattr(self, name)))
        if not LEAST_INDEX <= (index := finite_number(f"{kind}'s index", self.index)) <= MOST_INDEX:
            raise ProblemError(
                f"{kind}'s index is {self.index!r}, but must be from {LEAST_INDEX} to {MOST_INDEX}: below 1 the fluid "
                "thins with shear, and above 1 it thickens."
            )
        object.__setattr__(self, "index", index)


def curve_of(law: Law, rate: Any, share: float = 1.0) -> Curve:
    return law._curve(rate, share)


def is_newtonian(law: Law) -> bool:
    curve = curve_of(law, 1.0)
    return not (curve.rise and curve.time_squared and curve.power)


@dataclass(frozen=True)
class PowerLaw(Law):
    """The viscosity K γ̇^(n − 1), of the shear rate γ̇ = √(2 ε:ε).

    That has no bound where the rate vanishes, so γ̇² counts as γ̇² + γ₀². γ₀ is a millionth of the flow's root mean
    square rate, which changes the velocity by about as little, in any units. In a flow that is nearly rigid, a
    hundredth of its speed over the mesh's width stands in for that rate.

    Args:
        consistency: K > 0.
        index: n, from 0.2 to 2. Below 1 the fluid thins with shear.

    Raises:
        ProblemError: Either is out of range.

    Example:
        >>> import fastvem as fv
        >>> ends = {"left": fv.Pressure(4), "right": fv.Pressure(0)}
        >>> flow = fv.Stokes(fv.generate.squares(2), order=3, viscosity=fv.PowerLaw(1, 0.5), boundary=ends).solve()
        >>> round(flow.flux("right"), 5)
        0.5
    """

    consistency: float
    index: float

    def __post_init__(self) -> None:
        self._check("consistency")

    def _curve(self, rate: float, share: float) -> Curve:
        at_rate, exponent = self.consistency * rate ** (self.index - 1), share * (self.index - 1)
        return Curve(0.0, at_rate * FLOOR**exponent, (FLOOR * rate) ** -2, exponent / 2)


@dataclass(frozen=True)
class Carreau(Law):
    """The viscosity ν∞ + (ν₀ − ν∞) (1 + (λ γ̇)²)^((n − 1)/2), of the shear rate γ̇ = √(2 ε:ε).

    Args:
        zero_shear: ν₀ > 0.
        infinite_shear: ν∞, from 0 to ν₀.
        time: λ ≥ 0.
        index: n, from 0.2 to 2. Below 1 the fluid thins with shear.

    Raises:
        ProblemError: One of them is out of range.

    Example:
        Blood, in SI units, sheared at 100 per second.

        >>> import fastvem as fv
        >>> blood, sides = fv.Carreau(0.056, 0.00345, 3.313, 0.3568), fv.Velocity(lambda x, y: (100 * y, 0))
        >>> flow = fv.Stokes(fv.generate.squares(2), viscosity=blood, boundary=sides).solve()
        >>> round(float(flow.stress_at(0.5, 0.5)[1]), 4)
        0.4708
    """

    zero_shear: float
    infinite_shear: float
    time: float
    index: float

    def __post_init__(self) -> None:
        self._check("zero_shear")
        for name in ("infinite_shear", "time"):
            if (value := finite_number(f"Carreau's {name}", getattr(self, name))) < 0:
                raise ProblemError(f"Carreau's {name} is {value!r}, but must be 0 or more.")
            object.__setattr__(self, name, value)
        if self.infinite_shear > self.zero_shear:
            raise ProblemError(
                f"Carreau's infinite_shear, {self.infinite_shear:g}, exceeds its zero_shear, {self.zero_shear:g}. "
                "Swap them. For a fluid that thickens, use an index above 1."
            )

    def _curve(self, rate: float, share: float) -> Curve:
        squared, power = self.time**2, (self.index - 1) / 2
        rise = (self.zero_shear - self.infinite_shear) * (1 + squared * rate**2) ** ((1 - share) * power)
        return Curve(self.infinite_shear, rise, squared, share * power)
