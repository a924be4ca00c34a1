"""Π0 at order 1 in closed form: Π0φ_i = m_i + g_i · (x − x_K), whatever the equation. It needs no interior unknowns."""

import math

from ..arrays import Cells, Floats, Indices
from ..jit import kernel
from .frame import AREA, principal_frame


@kernel
def project_linear(
    cells: Cells, sites: Indices, values: Floats, first: int, corners: Floats, frames: Floats, out: Floats
) -> None:
    """The frames, and out (cells, fields, 3) in their 1, ξ and η, of the cells from `first` on.

    sites (all corners,) are rows of values (sites, fields). corners (most corners, 2) is scratch.
    """
    for c in range(len(out)):
        start, stop, frame = cells.offsets[first + c], cells.offsets[first + c + 1], frames[c]
        count, ids = stop - start, cells.connectivity[start:stop]
        principal_frame(cells.points, ids, frame, corners[:count])
        twice_area = 2 * frame[AREA] * (frame[2] * frame[5] - frame[3] * frame[4])
        for field in range(out.shape[1]):
            datum = values[sites[start], field]  # A large constant would cost the gradient its digits.
            by_xi = by_eta = perimeter = mean = xi = eta = 0.0
            j = count - 1
            for i in range(count):
                a, b = ids[j], ids[i]
                dx, dy = cells.points[b, 0] - cells.points[a, 0], cells.points[b, 1] - cells.points[a, 1]
                length = math.sqrt(dx * dx + dy * dy)
                twice = (values[sites[start + j], field] - datum) + (values[sites[start + i], field] - datum)
                by_xi += twice * (corners[i, 1] - corners[j, 1])
                by_eta += twice * (corners[j, 0] - corners[i, 0])
                perimeter, mean = perimeter + length, mean + length * twice
                xi += length * (corners[i, 0] + corners[j, 0])
                eta += length * (corners[i, 1] + corners[j, 1])
                j = i
            by_xi, by_eta = by_xi / twice_area, by_eta / twice_area
            out[c, field, 0] = datum + (mean - by_xi * xi - by_eta * eta) / (2 * perimeter)
            out[c, field, 1], out[c, field, 2] = by_xi, by_eta
