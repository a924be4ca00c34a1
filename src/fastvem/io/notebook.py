"""What a notebook shows of a mesh or a flow: a picture and a table."""

import base64
import math
from collections.abc import Callable, Collection, Mapping
from html import escape
from io import BytesIO
from itertools import islice
from typing import Any

from fastvem_kernels.arrays import Floats

from ..errors import MissingExtraError
from .pictures import figure_options, matplotlib

_LISTED = 12
_MOST_SHARED = 11  # digits. Numbers that share more differ by round-off.
_MOST_CELLS = 200_000  # A cell that ends in a name should not keep its user waiting.


def listed(names: Collection[str]) -> str:
    return ", ".join(islice(names, _LISTED)) + (f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else "")


def ends(values: Floats) -> tuple[str, str]:
    """The least and the largest, with the digits that tell them apart: in map coordinates, or beside the atmosphere."""
    low, high = float(values.min()), float(values.max())
    shared = math.log10(max(-low, high) / (high - low)) if high > low else 0
    digits = 4 + (math.ceil(shared) if shared < _MOST_SHARED else 2)
    return f"{low:.{digits}g}", f"{high:.{digits}g}"


def _picture(outline: Floats, draw: Callable[[Any], object]) -> str:
    # pyplot would keep the figure, and show it a second time.
    try:
        figure = matplotlib("figure").Figure(**figure_options(outline))
    except MissingExtraError as error:
        return f"<p>{escape(str(error))}</p>"
    draw(figure.subplots())
    figure.savefig(png := BytesIO(), format="png", dpi=80, bbox_inches="tight")
    return f'<img alt="picture" src="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}">'


def view(title: str, rows: Mapping[str, str], cells: int, outline: Floats, draw: Callable[[Any], object]) -> str:
    """HTML. `draw` gets the axes."""
    table = "".join(
        f'<tr><th>{escape(name)}</th><td style="text-align: left">{escape(value)}</td></tr>'
        for name, value in rows.items()
        if value
    )
    picture = _picture(outline, draw) if cells <= _MOST_CELLS else "<p>For a picture of so many cells, call plot().</p>"
    return f"<div><p><b>{escape(title)}</b></p>{picture}<table>{table}</table></div>"
