"""What tells that a run goes unstable. While it is in doubt, the run's flows are held back."""

import numpy as np

from fastvem_kernels.arrays import Floats

from ..discrete.flow_equation import States
from .pace import Stability
from .past import step_from
from .steppers import Stepper

_ROUGH = 1e-3  # the third difference in time, over the top speed
_NUDGE = 1e-6  # of that difference
_DIED, _GROWN, _MOST_STEPS = 1e-3, 1e3, 300  # the nudge's roughness over its first, and the wait for either
_QUIET = 4  # steps that end a doubt

_SPIKY = 100  # a cell's Reynolds number below which no spike has been seen
_STEEP = 0.02  # the peak's growth while it crosses a cell
_CROSSINGS = 6  # of a cell without such growth, which end a doubt. Spikes grow in bursts.
_MULTIPLE, _SOONER = 3, 1.5  # a gain of speed, and with it one of the rate of growth


class Ripples:
    """A given step beyond the estimate may still be stable, and a run that is rough in time may only be driven so.

    So once it is rough, a twin with a small nudge runs beside it. The step is too long unless the nudge dies.
    """

    def __init__(self, stepper: Stepper, states: States) -> None:
        self._stepper, self._states = stepper, states
        self._nudges: list[Floats] = []  # the twin less the run: the latest, and those before
        self._twin: Floats = np.empty(0)
        self._first, self._age, self._smooth, self._dead = 0.0, 0, 0, 0

    @property
    def is_in_doubt(self) -> bool:
        return bool(self._nudges)

    def lead(self, latest: Floats, before: Floats, step: float, time: float) -> None:
        """The twin's step. It comes first, since a stepper remembers only its last."""
        if self._nudges:
            self._twin = self._stepper.advance(
                step_from(latest + self._nudges[0], before + self._nudges[1], step, time)
            )

    def grow(self, state: Floats, third: Floats, roughness: float) -> bool:
        """After the run's own step, with its third difference and that one's size."""
        if not self._nudges:
            if roughness > _ROUGH:
                self._nudges = [_NUDGE * third, 0 * third]
                self._first, self._age, self._smooth, self._dead = self._size(self._nudges[0]), 0, 0, 0
            return False
        (latest, before), nudge = self._nudges, self._twin - state
        growth = self._size(nudge - 2 * latest + before) / self._first
        self._nudges, self._age = [nudge, latest], self._age + 1
        self._smooth, self._dead = (self._smooth + 1) * (roughness < _ROUGH / 2), (self._dead + 1) * (growth < _DIED)
        if max(self._smooth, self._dead) >= _QUIET or (self._age > _MOST_STEPS and growth < np.sqrt(_DIED)):
            self._nudges = []
            return False
        return not growth < _GROWN or self._age > _MOST_STEPS

    def _size(self, state: Floats) -> float:
        return float(np.abs(self._states.velocity(state)).max())


class Spikes:
    """Where cells are far too coarse for the flow, convection can feed a peak of speed, however short the step.

    The faster such a peak is, the sooner it doubles. No flow that is only driven keeps that up.
    """

    def __init__(self, stability: Stability, given: float) -> None:
        self._stability, self._given = stability, given
        self._peak, self._left = 0.0, 0.0
        self._marks: list[tuple[float, float]] = []  # when the peak passed each multiple, and its speed then

    @property
    def is_in_doubt(self) -> bool:
        return self._left > 0

    def grow(self, speeds: Floats, step: float, time: float) -> bool:
        """After a step, with the speeds at the nodes."""
        peak, width = speeds[node := speeds.argmax()], self._stability.widths[node]
        is_coarse = peak > self._given and peak * width > _SPIKY * self._stability.diffusivities[node]
        self._left = self._left - step * peak / width if is_coarse else 0.0
        if is_coarse and peak - max(self._peak, self._given) > _STEEP * step * peak * peak / width:
            self._left = _CROSSINGS
        self._peak = peak
        if not is_coarse or (self._marks and peak < self._marks[-1][1] / _MULTIPLE):
            self._marks = []
        elif not self._marks or peak > _MULTIPLE * self._marks[-1][1]:
            self._marks = [*self._marks[-3:], (time, peak)]
            times, peaks = np.transpose(self._marks)
            rates = np.diff(np.log(peaks)) / np.diff(times)
            return len(rates) == 3 and bool((rates[1:] > _SOONER * rates[:-1]).all())
        return False
