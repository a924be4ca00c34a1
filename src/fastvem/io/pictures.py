"""Matplotlib pictures, from plain arrays."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices

from ..errors import ProblemError, import_extra

_WIDTH, _LEAST_HEIGHT = 6.4, 1.2  # inches
_SLIVER = 30  # widths: the picture of a longer domain is too thin to show its cells
_EDDY_LEVELS = 0.1, 0.4, 0.8  # of the way from an eddy's rim to its centre
_ARROW = 0.075  # inches
_GOLDEN = (np.sqrt(5) - 1) / 2


class ColourScale(NamedTuple):
    label: str
    cmap: Any
    limits: tuple[float, float]
    bands: int | Floats | None  # how many even ones, or their ends, or None for smooth colours
    is_cut: tuple[bool, bool]  # whether there are values below the limits, and above
    is_logarithmic: bool = False


def matplotlib(module: str) -> Any:
    return import_extra(f"matplotlib.{module}", "plot", "Plotting")


def colour_map(cmap: Any) -> Any:
    return import_extra("matplotlib", "plot", "Plotting").colormaps.get_cmap(cmap)


def _extent(points: Floats) -> Floats:
    return np.asarray(np.ptp(points.reshape(-1, 2), axis=0))


def is_sliver(points: Floats) -> bool:
    extent = _extent(points)
    return bool(extent.max() > _SLIVER * extent.min())


def _label_briefly(formatter: Any) -> None:
    """Micrometres in metres would run into each other: their power of ten is written once."""
    if isinstance(formatter, matplotlib("ticker").ScalarFormatter):
        formatter.set_powerlimits((-3, 6))


def axes_for(outline: Floats, ax: Any) -> Any:
    """The given axes or new ones, to scale, with the boundary's edges (e, 2, 2) drawn."""
    if ax is None:
        ax = matplotlib("pyplot").subplots(**figure_options(outline))[1]
    elif not isinstance(ax, matplotlib("axes").Axes):
        raise ProblemError(f"ax is a {type(ax).__name__}, but must be one Matplotlib Axes, or None for a new figure.")
    draw_edges(ax, outline, color="black", linewidth=0.8, zorder=3)
    ax.set_aspect("equal")
    ax.margins(0.002)
    _label_briefly(ax.xaxis.get_major_formatter())
    _label_briefly(ax.yaxis.get_major_formatter())
    if is_sliver(outline):  # There is room for one label across it.
        across = np.argmin(_extent(outline))
        (ax.xaxis, ax.yaxis)[across].set_ticks([outline[..., across].max()])
    return ax


def figure_options(outline: Floats) -> dict[str, Any]:
    width, height = _extent(outline)
    inches = _WIDTH * height / width
    # A compressed layout makes the colour bar as high as the picture, which a long channel's cannot afford.
    layout = "compressed" if inches >= _LEAST_HEIGHT else "constrained"
    return {"figsize": (8, float(np.clip(inches, _LEAST_HEIGHT, _WIDTH)) + 0.6), "layout": layout}


def draw_edges(ax: Any, edges: Floats, **style: Any) -> Any:
    """edges (e, 2, 2), as one line with gaps, which draws far sooner than e lines."""
    x, y = np.concatenate((edges, np.full((len(edges), 1, 2), np.nan)), axis=1).reshape(-1, 2).T
    return ax.plot(x, y, **style)[0]


def draw_mesh(ax: Any, edges: Floats, boundaries: Mapping[str, Floats], interfaces: Mapping[str, Floats]) -> None:
    draw_edges(ax, edges, color="0.35", linewidth=min(0.6, 60 / np.sqrt(len(edges))))
    colours = {name: f"C{i}" for i, name in enumerate({**boundaries, **interfaces})}
    # Where names overlap, the smaller group lies on top.
    lines = {
        name: draw_edges(ax, part, linewidth=width, zorder=4 + 1 / (2 + len(part)), color=colours[name])
        for group, width in ((boundaries, 2), (interfaces, 1.3))
        for name, part in group.items()
    }
    if 0 < len(lines) <= 12:
        legend = ax.legend(
            lines.values(), [" "] * len(lines), loc="center left", bbox_to_anchor=(1, 0.5), frameon=False
        )
        # A name stays text: Matplotlib would read $ as mathematics, and hide a leading underscore.
        for text, name in zip(legend.get_texts(), lines, strict=True):
            text.set(text=name, parse_math=False)


def draw_cells(ax: Any, edges: Floats, over: Any = "Greys") -> None:
    """In white or black, whichever shows on the lower half of the colour map that they lie `over`."""
    is_dark = colour_map(over)(np.linspace(0, 0.5, 5))[:, :3].mean() < 0.45
    draw_edges(ax, edges, color="white" if is_dark else "black", linewidth=0.3, alpha=0.35, zorder=1.5)


def _round_ticks(scale: ColourScale) -> Floats:
    ticker, (low, high) = matplotlib("ticker"), scale.limits
    if scale.is_logarithmic and high >= 10 * low:
        locator = ticker.LogLocator(subs=(1, 3) if high < 1e3 * low else (1,), numticks=12)
    else:
        locator = ticker.MaxNLocator(6, steps=(1, 2, 5, 10))
    ticks, slack = np.asarray(locator.tick_values(low, high)), 1e-3 * (low if scale.is_logarithmic else high - low)
    return ticks[(ticks >= low - slack) & (ticks <= high + slack)]  # Any beyond would show at the bar's ends.


def draw_field(ax: Any, points: Floats, triangles: Indices, values: Floats, scale: ColourScale) -> None:
    colors = matplotlib("colors")
    extend = ("neither", "min", "max", "both")[int(scale.is_cut[0]) + 2 * int(scale.is_cut[1])]
    if scale.bands is None:
        norm = (colors.LogNorm if scale.is_logarithmic else colors.Normalize)(*scale.limits)
        image = ax.tripcolor(*points.T, triangles, values, shading="gouraud", cmap=scale.cmap, norm=norm)
        image.set_rasterized(True)
        bar = ax.figure.colorbar(image, ax=ax, label=scale.label, extend=extend)
    else:
        ends, ticks = scale.bands, None
        if isinstance(ends, int):  # Even bands end at unround values, which make poor ticks.
            spaced = np.geomspace if scale.is_logarithmic else np.linspace
            ends, ticks = spaced(*scale.limits, ends + 1), _round_ticks(scale)
        # Colours go by a band's rank, so that uneven bands differ as much as even ones.
        colours = colour_map(scale.cmap)(np.linspace(0, 1, len(ends) - 1 + sum(map(int, scale.is_cut))))
        cmap, norm = colors.from_levels_and_colors(ends, colours, extend)
        image = ax.tricontourf(*points.T, triangles, values, ends, cmap=cmap, norm=norm, extend=extend)
        bar = ax.figure.colorbar(
            image, ax=ax, label=scale.label, ticks=ticks, format="%g" if scale.is_logarithmic else None
        )
        bar.minorticks_off()
    if not scale.is_logarithmic:
        bar.formatter.set_useOffset(False)
        _label_briefly(bar.formatter)


def _lines_of(path: Any) -> list[Floats]:
    return np.split(path.vertices, np.flatnonzero(path.codes == path.MOVETO)[1:]) if len(path.vertices) else []


def _draw_arrows(ax: Any, paths: list[Any], size: float, sense: int = 1) -> None:
    """One on each line of these contours, which Matplotlib draws with the higher values on their left."""
    arrows: list[Floats] = []
    for line in (line for path in paths for line in _lines_of(path)):
        steps = np.diff(line, axis=0)
        lengths = np.hypot(*steps.T)
        if (total := lengths.sum()) > 0:
            place = 0.15 + 0.7 * (len(arrows) * _GOLDEN % 1)  # Arrows on neighbouring lines stay apart.
            i = np.searchsorted(np.cumsum(lengths), place * total)
            shrink = np.clip(4 * total / size, 0.4, 1)
            arrows.append(np.r_[line[i] + steps[i] / 2, sense * shrink * steps[i] / lengths[i]])
    if arrows:
        head = {"width": _ARROW / 10, "headlength": 10, "headaxislength": 8, "headwidth": 7, "minlength": 0}
        ax.quiver(*np.transpose(arrows), units="inches", scale=1 / _ARROW, pivot="middle", zorder=2, **head)


def draw_streamlines(ax: Any, points: Floats, triangles: Indices, psi: Floats, levels: Floats, cmap: Any) -> None:
    colours = {"colors": "black"} if cmap is None else {"cmap": cmap}
    lines = ax.tricontour(*points.T, triangles, psi, levels, linewidths=0.6, linestyles="-", **colours)
    _draw_arrows(ax, lines.get_paths(), _extent(points).max())


def draw_eddies(ax: Any, points: Floats, triangles: Indices, hills: Floats, sense: int) -> None:
    """`hills` rise to 1 in eddies, which turn counter-clockwise if `sense` is 1. Dashes say that they carry less."""
    if hills.any():
        dashes = [(0, (4, 1.5))]
        lines = ax.tricontour(
            *points.T, triangles, hills, _EDDY_LEVELS, colors="black", linewidths=0.5, linestyles=dashes
        )
        _draw_arrows(ax, lines.get_paths()[:1], _extent(points).max(), sense)


def draw_traced_lines(
    ax: Any, outline: Floats, velocity: Callable[[Floats, Floats], Floats], density: float, cmap: Any
) -> None:
    """Streamlines of a flow that has no stream function. A colour map shows their speed."""
    x, y = np.linspace(outline.min(axis=(0, 1)), outline.max(axis=(0, 1)), 400).T
    u, v = velocity(x, y[:, None])
    colours = {"color": "black"} if cmap is None else {"color": np.hypot(u, v), "cmap": cmap}
    ax.streamplot(x, y, u, v, density=max(density, 0.1), linewidth=0.6, arrowsize=0.7, **colours)
