"""From chains of straight edges to the corners, lines, circular arcs and smooth curves that they stand for.

Points are complex numbers inside this folder, and rows (x, y) outside it.
"""

from .fit import Fit, fit_chains
from .sides import ROUND

__all__ = ["ROUND", "Fit", "fit_chains"]
