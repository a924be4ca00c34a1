"""Linear solvers behind one interface. Whatever the back end, the system is scaled and the residual checked."""

from .checked import LinearSolver
from .choice import BACK_ENDS, NAMES

__all__ = ["BACK_ENDS", "NAMES", "LinearSolver"]
