"""What a varying viscosity adds to the time of the conditions, where it is sampled, and the assembly."""

import numpy as np
import pytest

import fastvem as fv
from fastvem.problems.guards import working
from fastvem.problems.steps import Discrete
from fastvem.runtime.team import ALONE

from ..flows import TEST_1
from .families import FAMILIES

CELLS, ROUNDS = {2: 40_000, 3: 16_000}, 5


def _two_layers(mesh):
    return np.where(mesh.points[mesh.connectivity[mesh.offsets[:-1]], 1] > 0.5, 1e3, 1.0)


VISCOSITIES = {
    "constant": lambda _: 1.0,
    "a field": lambda _: lambda x, y: np.exp(3 * x * y),
    "two layers": _two_layers,
}


@pytest.mark.parametrize("family", ["triangles", "hexagons"])
@pytest.mark.parametrize("order", CELLS)
def test_viscosity(benchmark, scaled, family, order):
    """The kinds take turns, so that a busy moment falls on all alike."""
    mesh, seconds = FAMILIES[family](scaled(CELLS[order])), {kind: [] for kind in VISCOSITIES}

    def each_kind():
        for kind, viscosity in VISCOSITIES.items():
            problem = fv.Stokes(mesh, order=order, viscosity=viscosity(mesh), body_force=TEST_1.force)
            with working(ALONE, False) as timer:
                Discrete(problem._statement, timer, "auto").assemble_stokes(problem._statement.force, timer).close()
            seconds[kind].append(timer.seconds["conditions"] + timer.seconds["assembly"])

    benchmark.pedantic(each_kind, rounds=ROUNDS, warmup_rounds=1)
    benchmark.extra_info.update(cells=mesh.n_cells, kinds={kind: min(times) for kind, times in seconds.items()})
