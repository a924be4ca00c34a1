import gc
import os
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


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Give a worker a folder at a time. One compiles most kernels for problems/, while the other reads files."""
    if hasattr(config, "workerinput"):
        items.sort(key=lambda item: {"problems": 0, "io": 1, "mesh": 2}.get(item.path.parent.name, 3))
        for item in items:
            item.add_marker(pytest.mark.xdist_group(item.path.parent.name))


def pytest_collection_finish():
    """The tests and their imports stay to the end, so the collector need not go through them again and again."""
    gc.freeze()


@pytest.fixture(scope="session")
def public_meshes():
    """A folder of other projects' meshes with a MANIFEST.tsv. They keep their own licences, so they are not here."""
    if not (folder := os.environ.get("FASTVEM_PUBLIC_MESHES")):
        pytest.skip("FASTVEM_PUBLIC_MESHES does not name the folder of public meshes")
    if not Path(folder, "MANIFEST.tsv").is_file():
        pytest.fail(f"FASTVEM_PUBLIC_MESHES is {folder!r}, which holds no MANIFEST.tsv. Set it to nothing to skip.")
    return Path(folder)
