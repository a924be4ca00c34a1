"""What `fastvem solve` says of a flow, as tables or as JSON."""

import json
from argparse import Namespace
from typing import Any

import numpy as np

from ..conditions.kinds import Condition
from ..mesh import parts_of
from ..mesh.image_names import is_walled
from ..results.flow import Flow
from ..results.report import Round
from .setup import names_in
from .tables import table


def summary_of(flow: Flow, options: Namespace, conditions: dict[str, Condition], image: dict[str, Any]) -> str:
    mesh = flow.mesh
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
    named_errors = {name.replace("_", " "): value for name, value in errors.items()}
    tables: list[Any] = [(image | summary | named_errors).items()]
    if report.rounds:
        tables.append([("round", *Round._fields), *((n, *each) for n, each in enumerate(report.rounds, 1))])
    tables.append([("boundary", "flux", "mean pressure", "force x", "force y"), *rows])
    if crossed:
        tables.append([("interface", "flux", "mean pressure"), *crossed])
    for name, shear in shears.items():
        along = np.c_[shear.points, shear.values].tolist()
        tables.append([("wall", "x", "y", "shear"), *((name, *row) for row in along)])
    return "\n\n".join(map(table, tables))
