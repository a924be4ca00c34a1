"""`fastvem info`: what is said of a mesh."""

import warnings
from argparse import Namespace
from collections.abc import Iterable

import numpy as np

from fastvem_kernels.arrays import Indices

from ..errors import MeshWarning
from ..mesh import parts_of
from ..mesh.names import box_sides
from .source import load
from .tables import printable, table


def info(options: Namespace) -> str:
    with warnings.catch_warnings(action="ignore", category=MeshWarning):  # They are listed below.
        mesh, image = load(options)
    topology, curved = parts_of(mesh).topology, len(parts_of(mesh).curves().pairs)
    boundary, along = topology.boundary, topology.edge_points(topology.boundary.corners, np.linspace(0, 1, 65))
    (x0, y0), (x1, y1) = along.min(axis=(1, 2)), along.max(axis=(1, 2))

    def row(name: str, half_edges: Indices) -> tuple[str, int, float]:
        return name, len(half_edges), topology.edge_lengths(half_edges).sum()

    def lengths(title: str, names: Iterable[str]) -> str:
        rows = [row(name, boundary.corners[parts_of(mesh).edges(name)]) for name in names]
        return table([(title, "edges", "length"), *rows]) if rows else ""

    interfaces = [row(name, half_edges) for name, half_edges in parts_of(mesh).interfaces.items()]
    counts = [("cells", mesh.n_cells), ("points", len(mesh.points))] + [("curved edges", curved)] * (curved > 0)
    regions = [(name, len(cells), mesh.areas[cells].sum()) for name, cells in mesh.regions.items()]
    repairs = [*parts_of(mesh).warnings, *parts_of(mesh).tidied]
    parts = (
        table(image.items()) if image else "",
        table([*counts, ("area", mesh.areas.sum())]),
        f"x from {x0:.9g} to {x1:.9g}, y from {y0:.9g} to {y1:.9g}",
        table([("corners", "cells"), *zip(*np.unique(np.diff(mesh.offsets), return_counts=True), strict=True)]),
        lengths("boundary", mesh.boundaries),
        lengths("side of the box", box_sides(boundary, mesh.boundaries)),
        table([("interface", "edges", "length"), *interfaces]) if interfaces else "",
        table([("region", "cells", "area"), *regions]) if regions else "",
        "\n  ".join(["repairs:", *map(printable, repairs)]) if repairs else "repairs: none",
    )
    return "\n\n".join(filter(None, parts))
