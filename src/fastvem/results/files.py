"""What the file of a flow shows. Where the pressure may jump, each side has points of its own."""

from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from fastvem_kernels.arrays import Floats, Indices

from .. import io
from ..discrete.recovery import Polynomials
from ..discrete.solution import P, Solution, pressure, shear_rate, velocity, vorticity
from ..io.record import MeshRecord
from ..mesh.parts import MeshParts
from .evening import evened
from .sampling import Pick, at_vertices, sample
from .subdivision import Subdivision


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


def _refined(
    mesh: MeshParts, parts: int, polynomials: Polynomials, picks: dict[str, Pick], cut: Indices | None
) -> tuple[MeshRecord, dict[str, Floats], Indices]:
    """Even triangles for a file, these quantities at their points, and the cell at each one's centre."""
    fine = Subdivision(mesh.topology, parts, cut=cut)
    before, triangles = fine.joined()
    points, triangles = evened(before, triangles)
    cells, has_moved = fine.joined_cells(), (points != before).any(axis=1)
    pieces = fine.cell_pieces()

    def holders(places: Floats, near: Indices) -> Indices:
        """A place between a curved cut and its chord stays on the side of the cell that it is `near`."""
        found = mesh.locator.cells_at(places, with_chords=True)
        return np.where((found < 0) | (pieces[found] != pieces[near]), near, found)

    cells[has_moved] = holders(points[has_moved], cells[has_moved])  # Only its own cell tells a slit's faces apart.
    record = MeshRecord(points, triangles.ravel(), 3 * np.arange(len(triangles) + 1))
    data = {name: sample(polynomials, pick, cells, points).T for name, pick in picks.items()}
    return record, data, holders(points[triangles].mean(axis=1), cells[triangles[:, 0]])


def write_flow(path: str | PathLike[str], mesh: MeshParts, solution: Solution, errors: Floats, refine: int) -> None:
    owners: Indices | slice = slice(None)
    if refine:
        picks: dict[str, Pick] = {"velocity": velocity, "pressure": pressure, **_rates(solution)}
        cut = twins.cut if (twins := solution.nodes.twins) else None
        record, data, owners = _refined(mesh, 2**refine, solution.interior.polynomials, picks, cut)
    else:
        record = mesh.record()
        if Path(path).suffix.lower() != ".vtu":
            record = MeshRecord(*mesh.cells[:3], curves=record.curves)
        record, data = _own_cells(mesh, solution, record)
    materials = {"viscosity": solution.medium.viscosities, "resistance": solution.medium.resistances}
    of_cells = {"error": errors} | {name: means for name, means in materials.items() if np.ptp(means)}
    io.write(path, record, data, {name: values[owners] for name, values in of_cells.items()})
