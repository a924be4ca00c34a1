"""The value and gradient of cells' polynomials at given points."""

from ..arrays import Floats, Indices
from ..jit import kernel


@kernel
def evaluate(frames: Floats, polynomials: Floats, degree: int, cells: Indices, xy: Floats, out: Floats) -> None:
    """Horner's rule in ξ and η, for the monomials 1, ξ, η, ξ², ξη, ...

    frames (all cells, 7), polynomials (all cells, fields, n_degree), cells (points,), xy (2, points),
    out (fields, 3, points): the value, ∂/∂x and ∂/∂y.
    """
    for p in range(len(cells)):
        c = cells[p]
        dx, dy = xy[0, p] - frames[c, 0], xy[1, p] - frames[c, 1]
        xi, eta = frames[c, 2] * dx + frames[c, 3] * dy, frames[c, 4] * dx + frames[c, 5] * dy
        for field in range(polynomials.shape[1]):
            value = by_xi = by_eta = 0.0
            for j in range(degree, -1, -1):
                row = row_by_xi = 0.0
                for total in range(degree, j - 1, -1):
                    row_by_xi = row_by_xi * xi + row
                    row = row * xi + polynomials[c, field, total * (total + 1) // 2 + j]
                by_eta = by_eta * eta + value
                by_xi = by_xi * eta + row_by_xi
                value = value * eta + row
            out[field, 0, p] = value
            out[field, 1, p] = by_xi * frames[c, 2] + by_eta * frames[c, 4]
            out[field, 2, p] = by_xi * frames[c, 3] + by_eta * frames[c, 5]
