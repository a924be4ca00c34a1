"""Matplotlib pictures, from plain arrays."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fastvem_kernels.arrays import Floats, Indices

from ..errors import ProblemError, import_extra

_MOST_EDGES = 30_000  # More would hide the field.
_STREAMLINES = 24
_HIDDEN_SHARE = 0.002  # of the area, at each end of the colour scale: a singular corner would take all of it


def matplotlib(module: str) -> Any:
    return import_extra(f"matplotlib.{module}", "plot", "Plotting")


def axes_for(outline: Floats, ax: Any) -> Any:
    """The given axes or new ones, to scale, with the boundary's edges (e, 2, 2) drawn."""
    if ax is None:
        ax = matplotlib("pyplot").subplots(**figure_options(outline))[1]
    elif not isinstance(ax, matplotlib("axes").Axes):
        raise ProblemError(f"ax is a {type(ax).__name__}, but must be one Matplotlib Axes, or None for a new figure.")
    draw_edges(ax, outline, color="black", linewidth=0.8, zorder=3)
    ax.set_aspect("equal")
    ax.margins(0.002)
    return ax


def figure_options(outline: Floats) -> dict[str, Any]:
    width, height = np.ptp(outline.reshape(-1, 2), axis=0)
    return {"figsize": (8, float(np.clip(6.4 * height / width, 1.2, 6.4)) + 0.6), "layout": "compressed"}


def draw_edges(ax: Any, edges: Floats, **style: Any) -> Any:
    """edges (e, 2, 2), as one line with gaps, which draws far sooner than e lines."""
    x, y = np.concatenate((edges, np.full((len(edges), 1, 2), np.nan)), axis=1).reshape(-1, 2).T
    return ax.plot(x, y, **style)[0]


def draw_mesh(ax: Any, edges: Floats, boundaries: Mapping[str, Floats]) -> None:
    draw_edges(ax, edges, color="0.35", linewidth=min(0.6, 60 / np.sqrt(len(edges))))
    lines = [draw_edges(ax, part, linewidth=2, zorder=4, color=f"C{i}") for i, part in enumerate(boundaries.values())]
    if 1 < len(lines) <= 12:
        legend = ax.legend(lines, [" "] * len(lines), loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        # A name stays text: Matplotlib would read $ as mathematics, and hide a leading underscore.
        for text, name in zip(legend.get_texts(), boundaries, strict=True):
            text.set(text=name, parse_math=False)


def _colour_limits(points: Floats, triangles: Indices, values: Floats) -> tuple[float, float]:
    (ax, ay), (bx, by) = (points[triangles[:, 1:]] - points[triangles[:, :1]]).transpose(1, 2, 0)
    weights = np.bincount(triangles.ravel(), np.repeat(np.abs(ax * by - ay * bx), 3))
    low, high = np.quantile(values, (_HIDDEN_SHARE, 1 - _HIDDEN_SHARE), weights=weights, method="inverted_cdf")
    spread = high - low
    return (low, high) if 0 < 2 * spread < np.ptp(values) else (values.min(), values.max())


def draw_field(ax: Any, name: str, points: Floats, triangles: Indices, values: Floats, edges: Floats) -> None:
    low, high = _colour_limits(points, triangles, values)
    if name == "vorticity":
        low, high = min(low, -high), max(high, -low)
    colours = {"speed": "viridis", "pressure": "coolwarm", "vorticity": "RdBu_r"}[name]
    image = ax.tripcolor(*points.T, triangles, values, shading="gouraud", cmap=colours, vmin=low, vmax=high)
    image.set_rasterized(True)
    clipped = int(values.min() < low) + 2 * int(values.max() > high)
    ax.figure.colorbar(image, ax=ax, label=name, extend=("neither", "min", "max", "both")[clipped])
    if len(edges) <= _MOST_EDGES:
        draw_edges(ax, edges, color="white" if name == "speed" else "black", linewidth=0.3, alpha=0.35)


def draw_contours(ax: Any, points: Floats, triangles: Indices, values: Floats) -> None:
    """Lines with equal flux between them. None runs through the extreme values, which walls usually have."""
    if np.ptp(values) > 0:
        levels = values.min() + np.ptp(values) * (np.arange(_STREAMLINES) + 0.5) / _STREAMLINES
        ax.tricontour(*points.T, triangles, values, np.unique(levels), colors="black", linewidths=0.6, linestyles="-")


def draw_traced_lines(ax: Any, outline: Floats, velocity: Callable[[Floats, Floats], Floats]) -> None:
    """Streamlines of a flow that has no stream function."""
    x, y = np.linspace(outline.min(axis=(0, 1)), outline.max(axis=(0, 1)), 400).T
    ax.streamplot(x, y, *velocity(x, y[:, None]), color="black", linewidth=0.6)
