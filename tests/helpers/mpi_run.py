"""A run in time on each rank of an mpirun, against the same run alone."""

import numpy as np

import fastvem as fv

ends = {"left": fv.Inflow(lambda t: np.sin(4 * t)), "right": fv.Pressure(0)}
problem = fv.NavierStokes(
    fv.generate.voronoi(30), order=2, density=20, boundary=ends, body_force=lambda x, y, t: (0, t * x)
)
for step in (None, 0.1):
    ours, alone = (list(problem.evolve(1, step, every=0.5, solver=solver))[-1] for solver in ("petsc", "superlu"))
    assert ours.report.steps == alone.report.steps
    np.testing.assert_allclose(ours.velocity, alone.velocity, atol=1e-8)
    np.testing.assert_allclose(ours.force("top"), alone.force("top"), atol=1e-7)
