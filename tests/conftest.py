from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from fastvem.solvers import pardiso

pardiso.CHECK_MATRIX = True

# Seeded, and without a deadline: the first example may have to compile kernels.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_meshes():
    folder = Path(__file__).parents[2] / "shared" / "meshes"
    if not folder.is_dir():
        pytest.skip("the public meshes keep their own licences, and are not in ../shared/meshes")
    return folder
