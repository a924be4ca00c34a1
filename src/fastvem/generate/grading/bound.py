"""The user's bound on the width of cells."""

import numpy as np

from fastvem_kernels.arrays import Floats, Mask

from ...errors import MeshError, ProblemError
from ...inputs.fields import Field, checked, evaluate
from ...mesh.fitting.sides import Points

MOST_GRADED_CELLS = 10_000_000
# A cell that is at most w wide has about this area, in w².
_CELL_AREA = 0.15
# (3, 66): the weights of a triangle's corners, for a lattice inside it.
_LATTICE = (np.array([(i, j, 10 - i - j) for i in range(11) for j in range(11 - i)]).T + 1 / 3) / 11


def check_count(cells: float, remedy: str) -> None:
    if not cells <= MOST_GRADED_CELLS:
        raise MeshError(f"that would make about {cells:.2g} cells, but the limit is {MOST_GRADED_CELLS:,}. {remedy}")


class Bound:
    def __init__(self, size: Field | None) -> None:
        try:
            self._size = None if size is None else checked("size", size, 1)
        except ProblemError as error:
            raise MeshError(str(error)) from None
        if isinstance(self._size, float) and self._size <= 0:
            raise MeshError(f"size is {size!r}, but must be positive. It is the largest width of a cell.")

    def at(self, places: Points) -> Floats:
        if self._size is None or not len(places):
            return np.full(len(places), np.inf)
        try:
            widths = evaluate("size", self._size, 1, places.real, places.imag)[0]
        except ProblemError as error:
            raise MeshError(str(error)) from error
        if widths.min() <= 0:
            place = places[widths.argmin()]
            raise MeshError(
                f"size is {widths.min():.3g} at ({place.real:.9g}, {place.imag:.9g}), but must be positive. "
                "Add a least size to it."
            )
        return np.asarray(widths)

    def hides_a_spot(self, corners: Points, widths: Floats) -> Mask:
        """Whether a field is far below these widths somewhere in triangles (t, 3), as in a small patch."""
        if not callable(self._size):
            return np.zeros(len(corners), bool)
        least = self.at((corners @ _LATTICE).ravel()).reshape(-1, _LATTICE.shape[1]).min(axis=1)
        return np.asarray(2 * least < widths)

    def check(self, corners: Points) -> None:
        """Refuse to fill these triangles (t, 3) if that would take too many cells."""
        if self._size is not None:
            a, b, c = corners.T
            # A field may be tiny at one place.
            widths = np.maximum(self.at((4 * a + b + c) / 6), self.at((a + 2 * b + 3 * c) / 6))
            with np.errstate(over="ignore"):
                cells = (((b - a).conj() * (c - a)).imag / 2 / widths / widths).sum() / _CELL_AREA
            check_count(cells, "Ask for a larger size; it is in the units of the domain.")
