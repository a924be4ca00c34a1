"""Linear solvers behind one interface. Whatever the back end, the system is scaled and the residual checked."""

from .checked import LinearSolver
from .choice import BACK_ENDS, NAMES, check_solver, choose, scalar_back_end, team_for, with_fallback
from .interface import BackEnd

__all__ = [
    "BACK_ENDS",
    "NAMES",
    "BackEnd",
    "LinearSolver",
    "check_solver",
    "choose",
    "scalar_back_end",
    "team_for",
    "with_fallback",
]
