"""Conditions that change in time."""

from dataclasses import replace
from typing import Any

import numpy as np

from fastvem_kernels.arrays import Floats
from fastvem_kernels.space.quadrature import gauss, lobatto

from ..discrete.constraints import BoundaryValues, Constraints
from ..discrete.nodes import Nodes
from ..errors import ProblemError, held_warnings, warn
from ..inputs.fields import at_time, evaluate, is_timed
from ..inputs.options import finite_number
from .kinds import Inflow, Pressure
from .stated import Stated
from .values import boundary_values

_KEPT = 4  # instants
_EXACT, _MOST_GROWTH = 1e-13, 100


def _is_timed(condition: Any) -> bool:
    if isinstance(condition, Inflow):
        return callable(condition.peak) or callable(condition.flux)
    return is_timed(getattr(condition, "field", None))


def _inflow_at(entry: Stated, time: float) -> dict[str, Any]:
    name = "peak" if getattr(entry.condition, "flux", None) is None else "flux"
    what = f"the {name} of the Inflow on {entry.where}"
    try:
        value = getattr(entry.condition, name)(time)
    except TypeError as error:
        raise ProblemError(f"{what} failed: {error}. It must be a function f(t) that gives a number.") from error
    return {name: finite_number(f"{what} at t = {time:g}", value.item() if getattr(value, "shape", 1) == () else value)}


def stated_at(stated: list[Stated], time: float) -> list[Stated]:
    def frozen(entry: Stated) -> Stated:
        condition: Any = entry.condition
        now = _inflow_at(entry, time) if isinstance(condition, Inflow) else {"field": at_time(condition.field, time)}
        return entry._replace(condition=replace(condition, **now))

    return [frozen(entry) if _is_timed(entry.condition) else entry for entry in stated]


class TimedValues:
    """`boundary_values` at any time.

    That integrates every profile, which takes longer than a step. But most conditions are a few shapes whose strengths
    vary. So whenever their values at the nodes and between are a sum of those of earlier instants, so is the result.
    """

    def __init__(self, nodes: Nodes, stated: list[Stated], constraints: Constraints) -> None:
        self._nodes, self._stated, self._constraints = nodes, stated, constraints
        self._timed = [entry for entry in stated if _is_timed(entry.condition)]
        self.is_timed = bool(self._timed)
        fractions = np.append(lobatto(nodes.order)[0], gauss(nodes.order + 2)[0])
        corners = nodes.topology.boundary.corners
        self._points = [nodes.topology.edge_points(corners[entry.edges], fractions) for entry in self._timed]
        self._known: list[tuple[Floats, BoundaryValues]] = []
        self._largest, self._warned = np.zeros(len(self._timed) + 1), set[str]()

    def _sample(self, entry: Stated, points: Floats, time: float) -> Floats:
        condition: Any = entry.condition
        if isinstance(condition, Inflow):
            return np.array(list(_inflow_at(entry, time).values()))
        what = f"the {type(condition).__name__} on {entry.where}"
        components = 1 if isinstance(condition, Pressure) else 2
        return evaluate(what, lambda x, y: condition.field(x, y, time), components, points[0], points[1]).ravel()

    def _weights(self, samples: Floats, sizes: Floats) -> Floats | None:
        known = np.array([each for each, _ in self._known]).T / sizes[:, None]
        weights = np.asarray(np.linalg.lstsq(known, samples / sizes, rcond=_EXACT)[0], np.float64)
        is_exact = np.abs(known @ weights - samples / sizes).max() <= _EXACT
        return weights if is_exact and np.abs(weights).sum() <= _MOST_GROWTH else None

    def at(self, time: float) -> BoundaryValues:
        if self._known and not self._timed:
            return self._known[0][1]
        parts = [np.ones(1), *(self._sample(*each, time) for each in zip(self._timed, self._points, strict=True))]
        self._largest = np.maximum(self._largest, [np.abs(part).max() for part in parts])
        samples = np.concatenate(parts)
        sizes = np.repeat(np.where(self._largest, self._largest, 1), list(map(len, parts)))
        if self._known and (weights := self._weights(samples, sizes)) is not None:
            sums: dict[str, Any] = {
                name: sum(
                    weight * getattr(values, name) for weight, (_, values) in zip(weights, self._known, strict=True)
                )
                for name in ("velocity", "traction", "samples")
            }
            return self._known[0][1]._replace(**sums)
        with held_warnings() as warnings:
            values = boundary_values(self._nodes, stated_at(self._stated, time), self._constraints)
        for message, category in warnings:
            if message[:40] not in self._warned:
                self._warned.add(message[:40])
                warn(message, category)
        self._known = [*self._known[1 - _KEPT :], (samples, values)]
        return values
