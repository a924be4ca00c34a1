"""The tools of the paper's studies. `make paper-quick` asserts their rates."""

import numpy as np
import pytest

import fastvem as fv
from benchmarks.paper import convergence, measures
from benchmarks.paper.__main__ import measure_all
from benchmarks.paper.tables import Table


@pytest.mark.parametrize("condense", ["none", "bubbles"])
@pytest.mark.parametrize(
    ("order", "basis", "alpha"),
    [(1, "orthonormal", 1), (5, "orthonormal", 1), (3, "orthonormal", 1e-6), (2, "monomial", 100)],
)
def test_sparse_condition_number_matches_a_dense_one(condense, order, basis, alpha):
    mesh, options = fv.generate.voronoi(12), {"order": order, "basis": basis, "pressure_stabilization": alpha}
    sizes = np.sort(np.abs(np.linalg.eigvalsh(fv.Stokes(mesh, **options).assemble(condense).matrix.toarray())))
    result = measures.condition_of(mesh, condense, **options)
    assert result["resolved"]
    assert result["condition"] == pytest.approx(sizes[-1] / sizes[1], rel=5e-3)


def test_a_hopeless_condition_number_is_marked():
    assert not measures.condition_of(fv.generate.diamonds(2), order=2, pressure_stabilization=1e-20)["resolved"]


def test_a_rate_that_is_too_low_is_reported():
    cells = np.array([10, 40, 160])
    errors = {"velocity_l2": 1 / cells**1.5, "velocity_h1": 1 / cells**0.8, "pressure_l2": 1 / cells}
    rows = [
        {"family": "f", "test": 1, "order": 2, "cells": n} | {k: v[i] for k, v in errors.items()}
        for i, n in enumerate(cells)
    ]
    assert convergence.too_slow(convergence.rates(Table(rows))) == ["f, Test 1, k = 2, velocity, H1: 1.60"]


@pytest.mark.slow
def test_an_interrupted_run_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr("os.environ", {})
    log = tmp_path / "results.jsonl"
    log.write_text('{"[\\"dof_counts\\", {\\"corners\\": 4, \\"order\\": 1}]": {"MINI": -1}}\n{"cut sh')
    cases = {"dof_counts": [{"corners": 4, "order": 1}, {"corners": 4, "order": 2}]}
    assert measure_all(cases, log)["dof_counts"]["MINI"].tolist() == [-1, 3 * (4 * 2 + 1) + 2 * 2]
    size = log.stat().st_size
    measure_all(cases, log)
    assert log.stat().st_size == size
