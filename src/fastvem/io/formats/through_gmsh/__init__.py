"""The formats that Gmsh's library reads for us: I-DEAS universal files and Nastran's bulk data."""

from pathlib import Path

from fastvem.io.files import extension, load
from fastvem.io.parsing.text import plain_lines
from fastvem.io.record import MeshRecord

from . import nastran, universal


def read(path: Path) -> MeshRecord:
    return (universal if extension(path) == ".unv" else nastran).parse(plain_lines(load(path)))
