"""A solution in the file of a saved flow. The names here are that format's: see docs/results.md."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastvem_kernels.equations.iterate import Dofs
from fastvem_kernels.equations.materials import Material
from fastvem_kernels.equations.navier_stokes import Linearisation
from fastvem_kernels.equations.stokes import Method
from fastvem_kernels.equations.thinning import Laws
from fastvem_kernels.space.weights import Samples
from fastvem_kernels.space.workspace import polynomial_count

from ..inputs.options import positive_number, whole_number
from ..io.archive import Archive, damaged
from ..mesh.topology import Topology
from .constraints import EdgeKind
from .flow_equation import States
from .medium import Medium
from .nodes import Nodes, Twins
from .shapes import shaped_batches
from .solution import Solution

_HIGHEST_ORDER = 10  # in this version of the format
_OF_SOLUTION = (
    *("values", "pieces", "closed", "multipliers"),
    *("twin_edges", "pressure_jumps", "edge_kinds", "edge_samples", "friction"),
)
_OF_MEDIUM = ("viscosities", "resistances", "on_edges")


def _fields(prefix: str, record: Any) -> dict[str, NDArray[Any]]:
    return {f"{prefix}_{name}": array for name, array in record._asdict().items()}


def stored_solution(solution: Solution) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """Its part of the header, and its arrays."""
    nodes, medium = solution.nodes, solution.medium
    header = solution.method._asdict() | {"axisymmetric": nodes.axisymmetric, "laplacian": medium.laplacian}
    header |= {"has_force": solution.force is not None, "has_twins": bool(nodes.twins)}
    arrays = {name: getattr(solution, name) for name in _OF_SOLUTION} | {
        name: getattr(medium, name) for name in _OF_MEDIUM
    }
    arrays["advections"] = np.broadcast_to(medium.advections, len(medium.areas))
    if solution.force is not None:
        arrays["force"] = solution.force
    if nodes.twins:
        arrays |= _fields("twin", nodes.twins)
    if material := medium.material:
        header["material"] = {"laplacian": material.laplacian}
        arrays |= _fields("viscosity", material.viscosity) | _fields("resistance", material.resistance)
    if about := solution.about:
        header["about"] = {"rate": about.rate, "is_explicit": about.is_explicit, "speed": about.speed}
        arrays |= _fields("flow", about.flow) | _fields("change", about.change) | _fields("history", about.history)
        arrays |= _fields("law", about.laws) | {"densities": about.densities}
    return header, arrays


def _method(header: dict[str, Any]) -> Method:
    return Method(
        whole_number("order", header["order"], 1, _HIGHEST_ORDER),
        positive_number("viscosity", header["viscosity"]),
        float(header["alpha"]),
        float(header["beta"]),
        bool(header["monomial"]),
        bool(header["enhanced"]),
        bool(header["full_stress"]),
    )


def _twins(archive: Archive, nodes: Nodes) -> Twins:
    origins, corners = archive.indices("twin_origins", None, below=nodes.count), len(nodes.of_corners)
    return Twins(
        of_corners=archive.indices("twin_of_corners", corners, nodes.order, below=nodes.count + len(origins)),
        origins=origins,
        groups=archive.indices("twin_groups", len(origins), below=nodes.count + len(origins)),
        cells=archive.mask("twin_cells", len(nodes.topology.areas)),
        cut=archive.indices("twin_cut", None, below=corners),
    )


def _samples(archive: Archive, name: str, nodes: Nodes) -> Samples:
    values = archive.floats(f"{name}_values", None)
    count = len(nodes.topology.areas) if len(values) else 0
    starts = archive.indices(f"{name}_starts", count, below=len(values))
    steps = archive.indices(f"{name}_steps", count, below=2)
    for shape, ids in shaped_batches(nodes.topology.cells, nodes.order, lambda _: 1, np.flatnonzero(steps)):
        if starts[ids].max() + shape.points(nodes.order + 1) > len(values):
            raise damaged(f"the {name} lacks values for some cells")
    return Samples(values, starts, steps)


def _medium(archive: Archive, header: dict[str, Any], nodes: Nodes) -> Medium:
    areas, material = nodes.topology.areas, None
    if "material" in header:
        viscosity, resistance = (_samples(archive, name, nodes) for name in ("viscosity", "resistance"))
        material = Material(viscosity, resistance, nodes.axisymmetric, float(header["material"]["laplacian"]))
    return Medium(
        material=material,
        areas=areas,
        viscosities=archive.floats("viscosities", len(areas)),
        resistances=archive.floats("resistances", len(areas)),
        on_edges=archive.floats("on_edges", len(nodes.of_boundary), nodes.order + 2),
        laplacian=float(header["laplacian"]),
        advections=archive.floats("advections", len(areas)),
    )


def _linearisation(archive: Archive, header: dict[str, Any], nodes: Nodes) -> Linearisation:
    states, cells, table = States(nodes), len(nodes.topology.areas), archive.floats("law_table", None, 4)
    like = states.dofs(np.empty(states.size))

    def dofs(name: str) -> Dofs:
        return Dofs(
            archive.floats(f"{name}_nodes", *like.nodes.shape), archive.floats(f"{name}_inner", *like.inner.shape)
        )

    laws = Laws(table, archive.indices("law_of_cells", cells if len(table) else None, least=-1, below=len(table)))
    return Linearisation(
        dofs("flow"),
        dofs("change"),
        dofs("history"),
        archive.floats("densities", cells),
        laws,
        float(header["rate"]),
        bool(header["is_explicit"]),
        float(header["speed"]),
    )


def restored_solution(archive: Archive, topology: Topology) -> Solution:
    header = archive.header["solution"]
    method, cells, edges = _method(header), len(topology.areas), len(topology.boundary)
    nodes, closed = Nodes(topology, method.order, bool(header["axisymmetric"])), archive.mask("closed", None)
    nodes = nodes.with_twins(_twins(archive, nodes) if header["has_twins"] else None)
    return Solution(
        nodes=nodes,
        method=method,
        medium=_medium(archive, header, nodes),
        values=archive.floats("values", nodes.count + (len(nodes.twins.origins) if nodes.twins else 0), 3),
        force=archive.floats("force", cells, 2, polynomial_count(method.order)) if header["has_force"] else None,
        pieces=archive.indices("pieces", cells, below=len(closed)),
        closed=closed,
        multipliers=archive.floats("multipliers", cells),
        twin_edges=archive.indices("twin_edges", 2, None, below=edges),
        pressure_jumps=archive.floats("pressure_jumps", nodes.count),
        edge_kinds=archive.indices("edge_kinds", edges, below=len(EdgeKind)),
        edge_samples=archive.floats("edge_samples", 2, edges, method.order + 2),
        friction=archive.floats("friction", edges),
        about=_linearisation(archive, header["about"], nodes) if "about" in header else None,
    )
