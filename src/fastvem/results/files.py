"""What the file of a flow shows. Where the pressure may jump, each side has points of its own."""

from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from fastvem_kernels.arrays import Floats, Indices

from .. import io
from ..discrete.solution import P, Solution, pressure, shear_rate, velocity, vorticity
from ..io.record import MeshRecord
from ..mesh.parts import MeshParts
from .sampling import Pick, at_vertices
from .subdivision import refined


def _rates(solution: Solution) -> dict[str, Pick]:
    return {"vorticity": vorticity, "shear_rate": partial(shear_rate, axisymmetric=solution.nodes.axisymmetric)}


def _own_cells(mesh: MeshParts, solution: Solution, record: MeshRecord) -> tuple[MeshRecord, dict[str, Floats]]:
    cells, nodes = mesh.cells, np.arange(len(mesh.cells.points))
    if twins := solution.nodes.twins:
        apart = mesh.topology.parted(twins.cut)
        cells = cells._replace(points=cells.points[apart.site_vertices], connectivity=apart.sites)
        record = replace(
            record, points=cells.points, connectivity=apart.sites, copied=apart.site_vertices[len(nodes) :]
        )
        nodes = np.empty(apart.n_sites, np.int64)
        nodes[apart.sites] = twins.of_corners[:, 0]
    data = {"velocity": solution.values[nodes, :P], "pressure": solution.values[nodes, P]}
    polynomials = solution.interior.polynomials
    return record, data | {name: at_vertices(cells, polynomials, pick) for name, pick in _rates(solution).items()}


def write_flow(path: str | PathLike[str], mesh: MeshParts, solution: Solution, errors: Floats, refine: int) -> None:
    owners: Indices | slice = slice(None)
    if refine:
        picks: dict[str, Pick] = {"velocity": velocity, "pressure": pressure, **_rates(solution)}
        cut = twins.cut if (twins := solution.nodes.twins) else None
        record, data, owners = refined(mesh, 2**refine, solution.interior.polynomials, picks, cut)
    else:
        record = mesh.record()
        if Path(path).suffix.lower() != ".vtu":
            record = MeshRecord(*mesh.cells[:3], curves=record.curves)
        record, data = _own_cells(mesh, solution, record)
    materials = {"viscosity": solution.medium.viscosities, "resistance": solution.medium.resistances}
    of_cells = {"error": errors} | {name: means for name, means in materials.items() if np.ptp(means)}
    io.write(path, record, data, {name: values[owners] for name, values in of_cells.items()})
