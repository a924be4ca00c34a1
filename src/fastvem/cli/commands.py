"""`fastvem info` and `fastvem solve`. Each returns what is to be printed."""

import json
import os
import warnings
from argparse import Namespace
from collections import deque
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fastvem_kernels.arrays import Indices

from .. import io
from ..conditions.kinds import Condition
from ..errors import MeshWarning
from ..io import pictures
from ..io.atomic import check_writable, replacing
from ..io.series import Series, is_series
from ..mesh import parts_of
from ..mesh.image_names import is_walled
from ..mesh.names import box_sides
from ..problems.navier_stokes import NavierStokes
from ..problems.stokes import Stokes
from ..results.flow import Flow
from ..results.report import Round
from ..results.series import write_series
from ..runtime.team import Team
from .arguments import UsageError
from .setup import check_run, names_in, on_mesh, prepared, stated_conditions, stated_materials, stated_order
from .source import load


def _table(rows: Iterable[Sequence[object]]) -> str:
    """The first column is text; the others are flush right."""
    cells = [[f"{cell:.7g}" if isinstance(cell, float) else _printable(str(cell)) for cell in row] for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    return "\n".join("  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in cells)


def _printable(text: str) -> str:
    return text if text.isprintable() else repr(text)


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
        return _table([(title, "edges", "length"), *rows]) if rows else ""

    interfaces = [row(name, half_edges) for name, half_edges in parts_of(mesh).interfaces.items()]
    counts = [("cells", mesh.n_cells), ("points", len(mesh.points))] + [("curved edges", curved)] * (curved > 0)
    regions = [(name, len(cells), mesh.areas[cells].sum()) for name, cells in mesh.regions.items()]
    repairs = [*parts_of(mesh).warnings, *parts_of(mesh).tidied]
    parts = (
        _table(image.items()) if image else "",
        _table([*counts, ("area", mesh.areas.sum())]),
        f"x from {x0:.9g} to {x1:.9g}, y from {y0:.9g} to {y1:.9g}",
        _table([("corners", "cells"), *zip(*np.unique(np.diff(mesh.offsets), return_counts=True), strict=True)]),
        lengths("boundary", mesh.boundaries),
        lengths("side of the box", box_sides(boundary, mesh.boundaries)),
        _table([("interface", "edges", "length"), *interfaces]) if interfaces else "",
        _table([("region", "cells", "area"), *regions]) if regions else "",
        "\n  ".join(["repairs:", *map(_printable, repairs)]) if repairs else "repairs: none",
    )
    return "\n\n".join(filter(None, parts))


def _check_outputs(options: Namespace) -> None:
    for path in (options.output, options.plot):
        if path and os.path.exists(path) and os.path.exists(options.mesh) and os.path.samefile(path, options.mesh):
            raise UsageError(f"{path} is the mesh itself, which would be lost. Write to another file.")
    if options.output is not None and is_series(options.output):
        if Series(options.output).folder.resolve() == Path(options.mesh).resolve().parent:
            raise UsageError(f"{options.mesh} is among the frames of {options.output}, and would be lost. Move it.")
    elif options.output is not None:
        io.check_output(options.output, with_data=True)
    if options.plot is not None:
        formats = sorted(set(pictures.matplotlib("backend_bases").FigureCanvasBase.get_supported_filetypes()) - {"pgf"})
        if _picture_format(options.plot) not in formats:
            raise UsageError(f"--plot is {options.plot!r}, but must end in one of .{', .'.join(formats)}.")
        check_writable(options.plot)


def _picture_format(path: str) -> str:
    return Path(path).suffix[1:].lower()


def _save_picture(flow: Flow, path: str) -> None:
    figure = pictures.matplotlib("figure").Figure(**pictures.figure_options(flow.mesh.points))
    flow.plot(ax=figure.add_subplot())
    with replacing(path) as file:
        figure.savefig(file, format=_picture_format(path), dpi=200, bbox_inches="tight")


def _last_flow(problem: NavierStokes, options: Namespace, team: Team) -> Flow:
    flows = problem.evolve(options.end, options.step, options.every, solver=options.solver)
    if not (options.output and is_series(options.output)):
        return deque(flows, maxlen=1)[0]
    with team.together():  # Rank 0 alone may fail to write.
        return write_series(options.output, flows)


def solve(options: Namespace, team: Team) -> str:
    with team.together():
        check_run(options)
        conditions = stated_conditions(options)
        if team.rank == 0:
            _check_outputs(options)
        mesh, image = load(options)
        mesh = prepared(mesh, options)
        order = stated_order(mesh, options, bool(image))
        physics = {"order": order, "axisymmetric": options.axisymmetric, **stated_materials(mesh, options)}
        for name in options.wall_shear:
            parts_of(mesh).edges(names_in(mesh, name))  # A wrong name is refused before the solve.
        problem = (NavierStokes if options.density else Stokes)(mesh, boundary=on_mesh(mesh, conditions), **physics)
    if isinstance(problem, NavierStokes) and options.end is not None:
        flow = _last_flow(problem, options, team)
    else:
        flow = problem.solve(solver=options.solver, tolerance=options.tolerance)
    with team.together():
        return _deliver(flow, options, conditions, image) if team.rank == 0 else ""


def _deliver(flow: Flow, options: Namespace, conditions: dict[str, Condition], image: dict[str, Any]) -> str:
    mesh = flow.mesh
    if options.output and not is_series(options.output):
        flow.write(options.output)
    if options.plot:
        _save_picture(flow, options.plot)

    report, errors = flow.report, {"divergence_error": flow.divergence_error()}
    errors |= {"estimate": report.rounds[-1].estimate} if report.rounds else {}
    names = dict.fromkeys([*mesh.boundaries, *conditions, *(other for _, other in options.periodic)])
    groups = {name: names_in(mesh, name) for name in names if not (image and is_walled(parts_of(mesh), name))}
    rows = [(name, flow.flux(g), flow.mean_pressure(g), *flow.force(g).tolist()) for name, g in groups.items()]
    inside = filter(parts_of(mesh).is_inside, mesh.interfaces)
    crossed = [(name, flow.flux(name), flow.mean_pressure(name)) for name in inside]
    shears = {name: flow.wall_shear(names_in(mesh, name)) for name in options.wall_shear}
    summary = {"cells": mesh.n_cells, "unknowns": report.unknowns, "solver": report.solver, "residual": report.residual}
    summary |= {} if flow.time is None else {"time": flow.time, "step": report.step, "steps": report.steps}
    if options.json:
        sections = {
            "image": image,
            "boundaries": {name: {"flux": flux, "mean_pressure": p, "force": force} for name, flux, p, *force in rows},
            "interfaces": {name: {"flux": flux, "mean_pressure": p} for name, flux, p in crossed},
            "residuals": report.residuals,
            "rounds": [each._asdict() for each in report.rounds],
            "wall_shear": {n: {"points": s.points.tolist(), "values": s.values.tolist()} for n, s in shears.items()},
        }
        return json.dumps(summary | errors | {key: s for key, s in sections.items() if s})
    tables: list[Any] = [
        [*(image | summary).items(), *((name.replace("_", " "), value) for name, value in errors.items())]
    ]
    tables += (
        [[("round", *Round._fields), *((n, *each) for n, each in enumerate(report.rounds, 1))]] if report.rounds else []
    )
    tables.append([("boundary", "flux", "mean pressure", "force x", "force y"), *rows])
    tables += [[("interface", "flux", "mean pressure"), *crossed]] if crossed else []
    for name, shear in shears.items():
        tables.append(
            [("wall", "x", "y", "shear"), *((name, *row) for row in np.c_[shear.points, shear.values].tolist())]
        )
    return "\n\n".join(map(_table, tables))
