"""The last few states of a run, from which its next step starts."""

import math
from collections import deque

import numpy as np

from fastvem_kernels.arrays import Floats

from .steppers import Step

MOST_GROWTH = 3  # of the step at once. Three of the new steps must fit into the past.


class Past:
    def __init__(self, *states: tuple[float, Floats]) -> None:
        self.states = deque(states, maxlen=3 * MOST_GROWTH + 1)

    def back(self, count: float, step: float) -> Floats:
        """The state so many steps ago, by the parabola through the three nearest."""
        time = self.states[-1][0] - count * step
        nearest = sorted(self.states, key=lambda each: abs(each[0] - time))[:3]
        if abs(nearest[0][0] - time) <= 1e-6 * step:
            return nearest[0][1]
        times = [each for each, _ in nearest]
        return np.asarray(
            sum(math.prod((time - t) / (own - t) for t in times if t != own) * state for own, state in nearest)
        )


def step_from(latest: Floats, before: Floats, step: float, time: float) -> Step:
    """By the backward differences of second order, to this `time`."""
    guess = 2 * latest - before
    return Step(time, 1.5 / step, (latest + guess / 2) / 1.5, guess, latest)
