"""What the studies measure: condition numbers, errors and rates."""

from dataclasses import asdict
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh, splu

import fastvem as fv
from fastvem.discrete import round_off

NORMS = {"velocity_l2": "velocity, L2", "velocity_h1": "velocity, H1", "pressure_l2": "pressure, L2"}
ROUND_OFF = 1e-11  # Smaller errors are left out of rates.
_RESOLVABLE = 0.1 / np.finfo(float).eps


def _extreme(operator: Any, start: Any) -> tuple[float, Any]:
    values, vectors = eigsh(operator, 1, which="LM", v0=start, ncv=min(12, len(start)), tol=1e-3)
    return float(values[0]), vectors[:, 0]


def _inverse(matrix: Any, constant: Any) -> LinearOperator:
    """The inverse on all that is orthogonal to the unit vector `constant`, through a pinned, equilibrated copy."""
    free = np.delete(np.arange(len(constant)), np.argmax(np.abs(constant)))
    pinned, scale = sparse.csr_matrix(matrix)[free][:, free], np.ones(len(free))
    for _ in range(3):
        step = sparse.diags(abs(pinned).max(axis=1).toarray().ravel() ** -0.5)
        pinned, scale = step @ pinned @ step, step @ scale
    # Leaving the diagonal costs fill, so it is seldom done; `condition` checks the inverse against the matrix itself.
    # Entries so large that no result can be resolved would make it do so all the time.
    threshold = 1e-4 if abs(matrix).max() < _RESOLVABLE else 1e-12
    factors = splu(pinned.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=threshold, options={"SymmetricMode": True})

    def apply(vector: Any) -> Any:
        result = np.zeros(len(constant))
        result[free] = scale * factors.solve(scale * (vector - constant * (constant @ vector))[free])
        return result - constant * (constant @ result)

    return LinearOperator(matrix.shape, apply, dtype=float)


def condition(matrix: Any, constant: Any) -> dict[str, Any]:
    """The 2-norm condition number of a symmetric matrix without its null vector, and whether doubles resolve it."""
    start, constant = np.random.default_rng(0).normal(size=len(constant)), constant / np.linalg.norm(constant)
    try:
        inverse = _inverse(matrix, constant)
        largest_of_inverse, vector = _extreme(inverse, start)
    except RuntimeError:
        return {"condition": np.nan, "resolved": False, "failure": "singular in double precision"}
    number = abs(_extreme(matrix, start)[0] * largest_of_inverse)
    is_verified = np.linalg.norm(matrix @ (inverse @ vector) - vector) < 0.1
    return {"condition": number, "resolved": bool(is_verified and number < _RESOLVABLE), "failure": ""}


def condition_of(mesh: fv.Mesh, condense: str = "none", **options: Any) -> dict[str, Any]:
    try:
        system = fv.Stokes(mesh, **options).assemble(condense)
    except fv.SolverError as error:
        return {"condition": np.nan, "resolved": False, "failure": _cause(error)}
    return condition(system.matrix, system.nullspace[:, 0])


def errors_of(mesh: fv.Mesh, exact: fv.ExactFlow, condense: str = "interior", **options: Any) -> dict[str, Any]:
    """A solve that fastvem refuses is a result too. The digits that monomials lose are measured, not refused."""
    problem = fv.Stokes(mesh, body_force=exact.force, boundary=fv.Velocity(exact.velocity), **options)
    try:
        with patch.object(round_off, "CHECKED", False):
            return {**asdict(problem.solve(condense=condense, progress=False).errors(exact)), "refusal": ""}
    except fv.SolverError as error:
        return {**dict.fromkeys(NORMS, np.nan), "refusal": _cause(error)}


def _cause(error: fv.SolverError) -> str:
    return "residual check" if "residual" in str(error) else "cell matrices" if "cell" in str(error) else str(error)


def rate(cells: Any, errors: Any) -> float:
    """The slope against the mean cell width, fitted to the four finest levels above round-off."""
    used = np.flatnonzero(errors > ROUND_OFF)[-4:]
    return float(-2 * np.polyfit(np.log(cells[used]), np.log(errors[used]), 1)[0]) if len(used) > 1 else np.nan
