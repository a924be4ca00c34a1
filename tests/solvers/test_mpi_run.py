"""The ranks of an mpirun choose the same steps."""

import pytest

from benchmarks.mpi import mpirun
from support import ROOT


@pytest.mark.mpi
def test_a_run_on_two_ranks_matches_the_serial_one():
    done = mpirun(2, "-m", "mpi4py", ROOT / "tests" / "helpers" / "mpi_run.py")
    assert done.returncode == 0, done.stderr
