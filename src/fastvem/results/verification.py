"""Exact flows, a solution's errors against one, and the error that shows without one."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from fastvem_kernels.arrays import Floats

from ..discrete.overreach import own_values
from ..discrete.solution import BY_X, BY_Y, VALUE, P, Solution, U, V
from ..errors import ProblemError
from ..inputs.fields import Field, checked, evaluate

# What is left of a constant pressure once its mean is removed, relative to that pressure.
_ROUND_OFF = 1e-13


@dataclass(frozen=True)
class ExactFlow:
    """A known flow, for `Flow.errors`. Each field is a constant or a function `f(x, y)`.

    Args:
        velocity: (u, v).
        gradient: (∂u/∂x, ∂u/∂y, ∂v/∂x, ∂v/∂y).
        pressure: p.
        force: The body force that drives it, if any.

    Example:
        >>> import fastvem as fv
        >>> shear = fv.ExactFlow(lambda x, y: (y, 0), (0, 1, 0, 0), 0)
        >>> flow = fv.Stokes(fv.generate.hexagons(4), boundary=fv.Velocity(shear.velocity)).solve()
        >>> flow.errors(shear).velocity_h1 < 1e-12
        True
    """

    velocity: Field
    gradient: Field
    pressure: Field
    force: Field | None = None

    def __post_init__(self) -> None:
        for name, components in (("velocity", 2), ("gradient", 4), ("pressure", 1)):
            object.__setattr__(self, name, checked(f"the exact {name}", getattr(self, name), components))
        if self.force is not None:
            object.__setattr__(self, "force", checked("the exact force", self.force, 2))


@dataclass(frozen=True)
class Errors:
    """Norms of the error of Π0 of the solution: relative, or absolute where the exact flow's norm is zero."""

    velocity_l2: float
    velocity_h1: float
    pressure_l2: float


def _pressure_norm(solution: Solution, areas: Floats, means: Floats, spreads: Floats) -> float:
    """The L2 norm, without the mean of each closed piece, from each cell's mean and ∫ (p − mean)²."""
    pieces = solution.pieces
    removed = solution.closed * np.bincount(pieces, areas * means) / np.bincount(pieces, areas)
    return float(np.sqrt(abs(np.sum(spreads + areas * (means - removed[pieces]) ** 2))))


def measure_errors(solution: Solution, exact: ExactFlow) -> Errors:
    if not isinstance(exact, ExactFlow):
        raise ProblemError(f"exact is {exact!r}, but must be an ExactFlow(velocity, gradient, pressure).")
    squares = np.zeros((2, 2))  # L2 and H1, of the error and of the exact flow
    areas = np.empty(len(solution.pieces))
    means, spreads = np.empty((2, 2, len(areas)))
    for ids, points, fields in solution.samples(count := solution.method.order + 3):
        x, y, weights = points
        own = partial(own_values, solution.nodes.topology, ids, points, count, gap=0.0)
        velocity = own(evaluate("the exact velocity", exact.velocity, 2, x, y))
        gradient = own(evaluate("the exact gradient", exact.gradient, 4, x, y)).reshape(2, 2, *x.shape)
        pressure = own(evaluate("the exact pressure", exact.pressure, 1, x, y))[0]
        for row, (truth, ours) in enumerate(((velocity, fields[:P, VALUE]), (gradient, fields[:P, BY_X:]))):
            squares[row] += np.sum(weights * (ours - truth) ** 2), np.sum(weights * truth**2)
        areas[ids] = weights.sum(axis=1)
        for row, values in enumerate((fields[P, VALUE] - pressure, pressure)):
            means[row, ids] = np.sum(weights * values, axis=1) / areas[ids]
            spreads[row, ids] = np.sum(weights * (values - means[row, ids, None]) ** 2, axis=1)
    error, norm = (_pressure_norm(solution, areas, *pair) for pair in zip(means, spreads, strict=True))
    is_constant = norm <= _ROUND_OFF * np.sqrt(areas @ means[1] ** 2)
    l2, h1 = (float(np.sqrt(abs(error / (norm or 1)))) for error, norm in squares)
    return Errors(l2, h1, error if is_constant else error / norm)


def velocity_integral(solution: Solution) -> Floats:
    """Round an axis, the radial velocities cancel."""
    if not solution.nodes.axisymmetric:
        return np.asarray(solution.interior.integrals[:, :P].sum(axis=0))
    samples = solution.samples(solution.method.order + 1)
    return np.array((0.0, sum(np.sum(points[2] * fields[V, VALUE]) for _, points, fields in samples)))


def divergence_error(solution: Solution) -> float:
    divergence = gradient = 0.0
    unit = np.abs(solution.values[:, :P]).max() or 1.0  # Squares of extreme speeds would overflow.
    for _, (x, _, weights), fields in solution.samples(solution.method.order + solution.nodes.axisymmetric):
        fields = fields[:P] / unit
        hoop = fields[U, VALUE] / np.where(x > 0, x, np.inf) if solution.nodes.axisymmetric else 0.0
        divergence += np.sum(weights * (fields[U, BY_X] + fields[V, BY_Y] + hoop) ** 2)
        gradient += np.sum(weights * fields[:P, BY_X:] ** 2) + np.sum(weights * hoop**2)
    # In 2D, ‖∇u‖ has the units of u.
    depth = solution.nodes.volumes.sum() / solution.nodes.topology.areas.sum()
    is_uniform = np.sqrt(gradient / depth / len(solution.pieces)) * unit <= solution.velocity_noise
    return 0.0 if is_uniform else float(np.sqrt(divergence / gradient))
