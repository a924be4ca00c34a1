"""From the conditions that a user states to fixed nodes, their values and tractions."""

from .constraints import constrain
from .stated import Stated, resolve
from .values import boundary_values

__all__ = ["Stated", "boundary_values", "constrain", "resolve"]
