"""Rows of values as aligned text."""

from collections.abc import Iterable, Sequence


def table(rows: Iterable[Sequence[object]]) -> str:
    """The first column is text; the others are flush right."""
    cells = [[f"{cell:.7g}" if isinstance(cell, float) else printable(str(cell)) for cell in row] for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    return "\n".join("  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in cells)


def printable(text: str) -> str:
    return text if text.isprintable() else repr(text)
