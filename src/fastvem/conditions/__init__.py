"""From the conditions that a user states to fixed nodes, their values and tractions."""

from .constraints import Constraints, constrain
from .stated import Stated, resolve
from .values import BoundaryValues, boundary_values

__all__ = ["BoundaryValues", "Constraints", "Stated", "boundary_values", "constrain", "resolve"]
