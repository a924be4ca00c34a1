"""Handing a text to Gmsh's library."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fastvem.io.formats.gmsh.element_types import KINDS
from fastvem.io.isolated import run_isolated
from fastvem.io.parsing.elements import Elements, kind_of
from fastvem.io.parsing.ragged import joined
from fastvem_kernels.arrays import Floats, Indices


class Imported(NamedTuple):
    node_ids: Indices
    points: Floats
    elements: Elements  # by rising number, and with the numbers of their nodes
    element_ids: Indices
    properties: Indices  # the number of each element's physical property


def imported(text: bytes, extension: str, format_name: str) -> Imported:
    """Gmsh runs a file of unknown kind as a script, and NAME.opt beside it too. So it gets a lone copy."""
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, f"mesh{extension}")).write_bytes(text)
        ids, points, blocks = run_isolated(
            "gmsh_file", str(copy), file_size=len(text), reader=f"the {format_name} reader"
        )
    parts = [
        Elements.alike(nodes.astype(np.int64).reshape(len(numbers), -1), kind_of(code, KINDS, "Gmsh"))
        for _, code, numbers, nodes in blocks
    ]
    element_ids = joined([numbers.astype(np.int64) for _, _, numbers, _ in blocks])
    properties = joined([np.full(len(numbers), entity) for entity, _, numbers, _ in blocks])
    whole, order = Elements.join(parts), np.argsort(element_ids, kind="stable")
    elements = Elements(whole.nodes.take(order), whole.kinds[order])
    rising = np.argsort(ids)
    return Imported(
        ids[rising].astype(np.int64), points.reshape(-1, 3)[rising], elements, element_ids[order], properties[order]
    )
