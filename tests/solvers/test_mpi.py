"""PETSc under a real mpirun: `make test-mpi`."""

import json

import pytest

import fastvem as fv
from benchmarks.mpi import documented_options, mpirun
from support import ROOT

pytestmark = pytest.mark.mpi


def run_case(case, ranks, folder, **environment):
    done = mpirun(ranks, "-m", "mpi4py", ROOT / "tests" / "helpers" / "mpi_cases.py", case, folder, **environment)
    assert done.returncode == 0, done.stderr
    assert len(list(folder.glob("passed*"))) == ranks


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_mumps_matches_the_serial_solver(ranks, tmp_path):
    run_case("direct", ranks, tmp_path)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_the_documented_iteration_matches_the_serial_solver(ranks, tmp_path):
    run_case("iterative", ranks, tmp_path, PETSC_OPTIONS=documented_options())


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_share_cells_matrix_and_cores_and_only_the_first_writes(ranks, tmp_path):
    run_case("shares", ranks, tmp_path)
    assert [path.name for path in tmp_path.glob("*.vtu")] == ["flow0.vtu"]


def test_only_the_first_rank_writes_a_series(tmp_path):
    run_case("series", 2, tmp_path)
    assert sorted(path.name for path in tmp_path.glob("run*")) == ["run0.pvd", "run0_frames"]
    assert len(list(tmp_path.glob("run0_frames/*.vtu"))) == 2


def test_materials_match_the_serial_solver(tmp_path):
    run_case("materials", 2, tmp_path)


def test_inertia_and_laws_match_the_serial_solver(tmp_path):
    run_case("nonlinear", 2, tmp_path)


def test_each_feature_gives_the_exact_flow(tmp_path):
    run_case("with_each_feature", 2, tmp_path)


def test_new_values_and_unsymmetric_ones(tmp_path):
    run_case("again", 2, tmp_path)


def test_a_batch_of_diagonal_blocks(tmp_path):
    run_case("single_blocks", 2, tmp_path)


def test_mumps_analyses_on_one_rank_as_the_manual_says(tmp_path):
    run_case("analysis", 2, tmp_path, EXPECTED="1")


def test_an_error_on_one_rank_raises_on_all(tmp_path):
    run_case("failures", 3, tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [("{} -ksp_max_it 3", "did not converge"), ("-pc_type jacobi", "residual"), ("-pc_type nonsense", "nonsense")],
)
def test_a_bad_solve_is_a_solver_error(options, message, tmp_path):
    run_case("refused", 2, tmp_path, PETSC_OPTIONS=options.format(documented_options()), EXPECTED=message)


def test_the_command_line_prints_once(tmp_path):
    fv.generate.hexagons(5).write(tmp_path / "mesh.vtu")
    command = (
        "-m",
        "fastvem",
        "solve",
        tmp_path / "mesh.vtu",
        "--solver",
        "petsc",
        "--order",
        "2",
        "--inflow",
        "left=1.5",
    )
    done = mpirun(2, *command, "--pressure", "right=0", "--json", "-o", tmp_path / "flow.vtu")
    assert json.loads(done.stdout)["boundaries"]["left"]["mean_pressure"] == pytest.approx(12)
    assert fv.read_mesh(tmp_path / "flow.vtu").n_cells == 30
    refused = mpirun(2, *command)
    assert (refused.returncode, refused.stderr.count("fastvem: error")) == (2, 1)
