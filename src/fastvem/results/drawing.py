"""What the picture of a flow shows. `io/pictures.py` puts it on the axes."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Mask

from ..discrete.solution import P, Solution, first_value, pressure, shear_rate, speed, vorticity
from ..errors import ProblemError
from ..io import pictures
from ..io.style import Style
from ..mesh.polylines import all_segments, outline
from ..mesh.topology import Topology
from .eddies import weak_eddies
from .sampling import Pick
from .stream import StreamFunction
from .subdivision import Subdivision

_TRIANGLES = 100_000
_STREAMLINES, _SLIVERS_STREAMLINES = 24, 2
_MOST_EDGES = 30_000  # More would hide the field.
_HIDDEN_SHARE = 0.002  # of the area, at each end of the colour scale: a singular corner would take all of it
_ERROR_RANGE = 1e4  # Cells with a smaller share than this of the worst one's do not matter.
_LEAST_EDDY = 4, 0.5  # cells, at order 1 and above it: errors of ψ along a wall make smaller ones


def _rate_noise(solution: Solution) -> float:
    return solution.velocity_noise / float(np.sqrt(solution.nodes.topology.areas.mean()))


def _pressure_noise(solution: Solution) -> float:
    return float(1e-13 * np.abs(solution.values[:, P]).max() + solution.method.viscosity * _rate_noise(solution))


class _Field(NamedTuple):
    pick: Pick
    noise: Callable[[Solution], float]  # Values that differ by less are round-off apart.
    cmap: str


FIELDS = {
    "speed": _Field(speed, lambda solution: solution.velocity_noise, "viridis"),
    "pressure": _Field(pressure, _pressure_noise, "coolwarm"),
    "vorticity": _Field(vorticity, _rate_noise, "RdBu_r"),
    "shear_rate": _Field(shear_rate, _rate_noise, "viridis"),
}


def _subdivide(solution: Solution, most_parts: int) -> Subdivision:
    topology = solution.nodes.topology
    parts = int(np.clip(np.sqrt(_TRIANGLES / len(topology.cells.triangles)), 1, most_parts))
    return Subdivision(topology, parts, smooth=True)


def _point_areas(fine: Subdivision) -> Floats:
    (ax, ay), (bx, by) = (fine.points[fine.triangles[:, 1:]] - fine.points[fine.triangles[:, :1]]).transpose(1, 2, 0)
    return np.asarray(np.bincount(fine.triangles.ravel(), np.repeat(np.abs(ax * by - ay * bx) / 6, 3)))


def _sets_pressure_scale(is_closed: Mask, values: Floats) -> Mask:
    """The level in a closed piece, such as an isolated pore, is arbitrary, and may be far from that of the rest."""
    if is_closed.any() and not is_closed.all() and np.ptp(values[is_closed]) <= np.ptp(values[~is_closed]):
        return ~is_closed
    return np.ones_like(is_closed)


def _colour_limits(name: str, values: Floats, areas: Floats, noise: float) -> tuple[float, float]:
    low, high = np.quantile(values, (_HIDDEN_SHARE, 1 - _HIDDEN_SHARE), weights=areas, method="inverted_cdf")
    if not noise < 2 * (high - low) < np.ptp(values):
        low, high = values.min(), values.max()
    if name == "vorticity":
        low, high = min(low, -high), max(high, -low)
    if high - low > noise:
        return low, high
    reach = abs(high) if abs(high) > noise else 1.0
    return (low - reach, high + reach) if name in ("pressure", "vorticity") else (0.0, reach)


def draw_field(ax: Any, solution: Solution, name: str, style: Style) -> None:
    field, topology = FIELDS[name], solution.nodes.topology
    fine, noise = _subdivide(solution, 4 * solution.method.order), field.noise(solution)
    pick = partial(shear_rate, axisymmetric=solution.nodes.axisymmetric) if field.pick is shear_rate else field.pick
    values = fine.sample(solution.interior.polynomials, pick)
    if np.ptp(values) <= noise:  # A uniform field gets one colour, not a picture of round-off.
        values[:] = values[0] if abs(values[0]) > noise else 0
    counted = np.ones(len(values), bool)
    if name == "pressure":
        counted = _sets_pressure_scale(solution.closed[solution.pieces[fine.cells]], values)
    low, high = style.limits_or(*_colour_limits(name, values[counted], _point_areas(fine)[counted], noise))
    is_cut = values.min() < low - noise, values.max() > high + noise
    values = np.where((values < low - noise) | (values > high + noise), values, np.clip(values, low, high))
    scale = pictures.ColourScale(name.replace("_", " "), style.cmap or field.cmap, (low, high), style.levels, is_cut)
    triangles = fine.triangles
    if solution.nodes.twins:  # Each is drawn half a pixel too wide, so a jump is ragged unless one side goes last.
        triangles = triangles[np.argsort(solution.medium.viscosities[fine.cells[triangles[:, 0]]], kind="stable")]
    pictures.draw_field(ax, fine.points, triangles, values, scale)
    _draw_cells_over(ax, topology, scale, style)


def draw_errors(ax: Any, topology: Topology, errors: Floats, style: Style) -> None:
    """Each cell in one colour, on a logarithmic scale."""
    if any(end is not None and end <= 0 for end in style.limits):
        raise ProblemError(
            f"the error's scale is logarithmic, so its limits and levels must be above 0: {style.limits}."
        )
    high = style.limits[1] or errors.max() or 1.0
    low, high = style.limits_or(np.clip(errors.min(), high / _ERROR_RANGE, high / 10), high)
    is_cut = errors.min() < low, errors.max() > high
    scale = pictures.ColourScale("estimated error", style.cmap or "viridis", (low, high), style.levels, is_cut, True)
    fine, shown = Subdivision(topology, 1, smooth=True), np.maximum(errors, low / 2)
    # A band leaves out a cell that lies exactly at an end of the scale.
    shown[shown == high] *= 1 - 1e-9
    shown[shown == low] *= 1 + 1e-9
    pictures.draw_field(ax, fine.points, fine.triangles, shown[fine.cells], scale)
    _draw_cells_over(ax, topology, scale, style)


def _draw_cells_over(ax: Any, topology: Topology, scale: pictures.ColourScale, style: Style) -> None:
    edges = all_segments(topology)
    if style.cells or (style.cells is None and len(edges) <= _MOST_EDGES and not pictures.is_sliver(edges)):
        pictures.draw_cells(ax, edges, over=scale.cmap)


def draw_streamlines(
    ax: Any,
    solution: Solution,
    stream_function: Callable[[], StreamFunction],
    velocity_at: Callable[[Floats, Floats], Floats],
    style: Style,
) -> None:
    topology = solution.nodes.topology
    if style.cells:
        pictures.draw_cells(ax, all_segments(topology))
    if solution.is_at_rest:
        return
    default = _SLIVERS_STREAMLINES if pictures.is_sliver(topology.cells.points) else _STREAMLINES
    count = style.levels if isinstance(style.levels, int) else default
    try:
        stream = stream_function()
    except ProblemError as error:
        if style.limits != (None, None):
            raise ProblemError(f"limits and listed levels are values of ψ, so leave them out: {error}") from None
        pictures.draw_traced_lines(ax, outline(topology), velocity_at, count / _STREAMLINES, style.cmap)
    else:
        _draw_contours(ax, solution, stream, count, style)


def _draw_contours(ax: Any, solution: Solution, stream: StreamFunction, count: int, style: Style) -> None:
    """Lines with equal flux between them. None runs through the extreme values, which walls usually have."""
    topology, order = solution.nodes.topology, solution.method.order
    fine = _subdivide(solution, 4 * order if order > 1 else 1)
    points, triangles = fine.joined()
    psi = fine.with_traces(fine.sample(stream.polynomials, first_value), solution.nodes, stream.values)
    noise = solution.velocity_noise * float(np.sqrt(topology.areas.sum()))
    if solution.nodes.axisymmetric:  # Stokes's ψ has one more length in it.
        noise *= points[:, 0].max()
    if np.ptp(psi) <= noise:
        return
    psi[np.abs(psi) <= noise] = 0
    low, high = style.limits_or(psi.min(), psi.max())
    spread = low + (high - low) * (np.arange(count) + 0.5) / count
    levels = style.levels if isinstance(style.levels, np.ndarray) else np.unique(spread)
    pictures.draw_streamlines(ax, points, triangles, psi, levels, style.cmap)
    if style.limits == (None, None):
        shares = fine.summed(_point_areas(fine) / topology.areas[fine.cells]) / _LEAST_EDDY[order > 1]
        for sense in (1, -1):
            hills = weak_eddies(sense * psi, triangles, np.sort(sense * levels), shares, noise)
            pictures.draw_eddies(ax, points, triangles, hills, sense)
