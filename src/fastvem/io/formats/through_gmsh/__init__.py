"""The formats that Gmsh's library reads for us: I-DEAS universal files and Nastran's bulk data."""

import re
from pathlib import Path

from fastvem.io.files import extension, load
from fastvem.io.parsing.text import plain_lines
from fastvem.io.record import MeshRecord

from . import nastran, universal


def read(path: Path) -> MeshRecord:
    data = plain_lines(load(path))
    # The extension may be wrong.
    if re.match(rb"\s*-1\s", data) or (extension(path) == ".unv" and not re.search(rb"(?m)^GRID\b", data)):
        return universal.parse(data)
    return nastran.parse(data)
