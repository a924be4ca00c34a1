"""A saved flow answers as before, and a damaged one is refused."""

import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
import shapely

import fastvem as fv
from fastvem.solvers import mkl
from support import on_coarse_cells

pytestmark = on_coarse_cells
ENDS = {"left": fv.Inflow(1), "right": fv.Pressure(0)}
STORED = Path(__file__).parent.parent / "data"
DROP = shapely.Point(0.5, 0.5).buffer(0.25)


def with_a_drop():
    square = shapely.box(0, 0, 1, 1)
    return fv.generate.graded(square, regions={"drop <é>": DROP, "rest": square - DROP})


def with_a_baffle():
    grid, lines = fv.generate.squares(4), {"baffle": [(2, 7), (7, 12)], "probe": [(12, 17), (17, 22)]}
    return fv.Mesh.from_offsets(grid.points, grid.connectivity, grid.offsets, lines).slit("baffle")


FLOWS = {
    "plain": lambda: fv.Stokes(fv.generate.random_polygons(12), body_force=lambda x, y: (y, 0)).solve(),
    "refined": lambda: fv.Stokes(with_a_baffle(), order=2, boundary=ENDS).solve(tolerance=0.3),
    "materials": lambda: fv.Stokes(
        with_a_drop(),
        order=2,
        viscosity={"drop <é>": 50, "rest": lambda x, y: 1 + y},
        resistance=lambda x, y: 3 * y,
        boundary={"left": fv.Periodic("right", pressure_drop=1), "top": fv.Slip(0.1)},
    ).solve(),
    "axis": lambda: fv.Stokes(
        fv.generate.hexagons(3), order=2, axisymmetric=True, boundary={"bottom": fv.Inflow(1), "top": fv.Pressure(0)}
    ).solve(),
    "law": lambda: fv.NavierStokes(
        fv.generate.hexagons(3), order=2, density=5, viscosity=fv.Carreau(1, 0.1, 1, 0.5), boundary=ENDS
    ).solve(),
    "run": lambda: list(fv.NavierStokes(fv.generate.squares(3), order=2, density=1, boundary=ENDS).evolve(0.03, 0.01))[
        -1
    ],
}


def answers(flow, folder):
    mesh, (x, y) = flow.mesh, np.random.default_rng(0).uniform(size=(2, 20))
    flow.write(folder / "flow.vtu")
    exact = fv.ExactFlow((1, 0), (0, 1, 0, 0), 1)
    return {
        "mesh": (mesh.points, mesh.connectivity, mesh.areas, mesh.point_ids, mesh.cell_ids, repr(mesh)),
        "names": [list(group.items()) for group in (mesh.boundaries, mesh.regions, mesh.interfaces)],
        "report": (repr(flow.report), flow.report.rounds, flow.report.residuals, flow.time),
        "fields": (flow.velocity, flow.pressure, flow.stream_function.round(12)),
        "probes": [probe(x, y) for probe in (flow.velocity_at, flow.pressure_at, flow.vorticity_at, flow.stress_at)],
        "sides": [
            (flow.force(n), flow.flux(n), flow.mean_pressure(n), flow.wall_shear(n).values) for n in ("top", "right")
        ],
        "inside": [flow.flux(name) for name in mesh.interfaces],
        "whole": (flow.velocity_integral(), flow.estimate().cells, flow.divergence_error(), repr(flow.errors(exact))),
        "paths": flow.trace(np.column_stack((x, y)), 0.5),
        "file": (folder / "flow.vtu").read_bytes(),
    }


@pytest.mark.parametrize("kind", FLOWS)
def test_a_saved_flow_answers_as_before(tmp_path, kind):
    (flow := FLOWS[kind]()).save(path := tmp_path / "result.1")
    assert [file.name for file in tmp_path.iterdir()] == ["result.1"]
    np.testing.assert_equal(answers(again := fv.read_flow(path), tmp_path), answers(flow, tmp_path))
    again.save(tmp_path / "twice")
    assert (tmp_path / "twice").read_bytes() == path.read_bytes()


def test_a_saved_flow_starts_a_run_as_the_flow_does(tmp_path):
    (flow := FLOWS["run"]()).save(tmp_path / "a.flow")
    problem = fv.NavierStokes(flow.mesh, order=2, density=1, boundary=ENDS)
    first, second = (
        next(problem.evolve(0.05, 0.01, initial=each)) for each in (flow, fv.read_flow(tmp_path / "a.flow"))
    )
    assert second.time == pytest.approx(0.04)
    np.testing.assert_allclose(second.velocity, first.velocity, rtol=0, atol=1e-13)


def test_the_stored_layers_of_version_1():
    """Periodic layers under a unit force, with ν = 1 below y = 1/2 and 3 above: the shear stress is 3/8 − y."""
    flow = fv.read_flow(STORED / "layers_version_1.flow")
    x, y = np.random.default_rng(0).uniform(size=(2, 50))
    speed = np.where(y < 0.5, 3 * y / 8 - y**2 / 2, (3 * (y - 1) / 8 - (y**2 - 1) / 2) / 3)
    np.testing.assert_allclose(flow.velocity_at(x, y), (speed, 0 * y), atol=1e-12)
    np.testing.assert_allclose(flow.stress_at(x, y)[1], 3 / 8 - y, atol=1e-11)
    np.testing.assert_allclose((flow.force("bottom")[0], flow.force("top")[0]), (3 / 8, 5 / 8))
    assert (list(flow.mesh.regions), len(flow.report.residuals) > 0) == (["below", "above"], True)


def test_the_stored_ring_of_version_1():
    """A fluid of density 2 turns rigidly, so p = r² and more, whatever its viscosity, which varies."""
    flow = fv.read_flow(STORED / "ring_version_1.flow")
    points = np.linspace(1.001, 1.999, 30) * np.exp(1j * np.arange(30))
    np.testing.assert_allclose((1, 1j) @ flow.velocity_at(points.real, points.imag), 1j * points, atol=2e-3)
    assert flow.mean_pressure("exterior") - flow.mean_pressure("hole0") == pytest.approx(3, rel=2e-3)
    assert flow.mesh.areas.sum() == pytest.approx(3 * np.pi, rel=1e-9)
    assert flow.time == 0.5


@pytest.fixture
def saved(tmp_path):
    FLOWS["materials"]().save(tmp_path / "a.flow")
    return tmp_path / "a.flow"


def rewritten(path, change):
    """With each member as `change(name, data)` gives it, and sound checksums."""
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(copy := path.with_name("b.flow"), "w") as new:
        for name in old.namelist():
            if (data := change(name, old.read(name))) is not None:
                new.writestr(name, data)
    return copy


def as_npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def test_it_is_numbers_and_json_that_numpy_opens(saved):
    with np.load(saved, allow_pickle=False) as arrays:
        assert json.loads(arrays["fastvem-flow.json"])["version"] == 1
        assert {arrays[name].dtype.kind for name in arrays if not name.endswith("json")} == {"f", "i", "b"}


def test_a_machine_without_mkl_reads_what_pardiso_solved(saved, monkeypatch):
    expected = fv.read_flow(saved).stream_function
    copy = rewritten(saved, lambda name, data: data.replace(b'"superlu"', b'"pardiso"'))
    monkeypatch.setattr(mkl, "load", lambda: (None, "it is absent"))
    np.testing.assert_allclose(fv.read_flow(copy).stream_function, expected, atol=1e-13)


def test_a_failed_write_leaves_the_old_file_whole(saved, monkeypatch):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    before, flow = saved.read_bytes(), FLOWS["plain"]()
    monkeypatch.setattr(np, "save", full)
    with pytest.raises(OSError, match="No space"):
        flow.save(saved)
    assert (saved.read_bytes(), list(saved.parent.iterdir())) == (before, [saved])


def test_a_cut_or_altered_file_is_refused_or_the_same(saved):
    data, velocity, refused = saved.read_bytes(), fv.read_flow(saved).velocity, 0
    for place in np.random.default_rng(0).integers(100, len(data), 40):
        saved.write_bytes(data[:place])
        with pytest.raises(fv.MeshError, match=r"a\.flow: this saved flow is damaged"):
            fv.read_flow(saved)
        saved.write_bytes(data[:place] + bytes([data[place] ^ 16]) + data[place + 1 :])
        try:
            assert np.array_equal(fv.read_flow(saved).velocity, velocity)
        except fv.MeshError:
            refused += 1
    assert refused > 30


def test_no_array_that_could_lead_a_kernel_astray_is_taken(saved):
    with np.load(saved) as file:
        arrays = {f"{name}.npy": file[name] for name in file if not name.endswith("json") and file[name].size}
    for member, array in arrays.items():
        faults = [None, as_npy(array[None]), as_npy(np.array([print], object))]
        faults += [as_npy(np.full_like(array, -5 if array.dtype.kind == "i" else np.nan))] * (array.dtype.kind != "b")
        for fault in faults:
            with pytest.raises(fv.MeshError, match="damaged"):
                fv.read_flow(rewritten(saved, lambda name, data, m=member, f=fault: f if name == m else data))
    short = as_npy(arrays["viscosity_values.npy"][:-1])
    with pytest.raises(fv.MeshError, match="viscosity lacks values"):
        fv.read_flow(rewritten(saved, lambda name, data: short if name == "viscosity_values.npy" else data))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"version": 1', b'"version": 2', "version 2.*Upgrade"),
        (b'"order": 2', b'"order": 3', "damaged"),
        (b'"mesh"', b'"m"', "header"),
    ],
)
def test_another_header_is_refused(saved, old, new, message):
    with pytest.raises(fv.MeshError, match=message):
        fv.read_flow(rewritten(saved, lambda name, data: data.replace(old, new)))


def test_other_files_are_told_apart(saved):
    flow = fv.read_flow(saved)
    flow.write(saved.with_suffix(".vtu"))
    saved.with_suffix(".pickle").write_bytes(pickle.dumps(flow))
    for other in (".vtu", ".pickle"):
        with pytest.raises(fv.MeshError, match=r"no flow that flow\.save has written"):
            fv.read_flow(saved.with_suffix(other))
    with pytest.raises(FileNotFoundError):
        fv.read_flow(saved.with_suffix(".absent"))
    with pytest.raises(fv.MeshError, match=r"read_flow\(path\)\.mesh"):
        fv.read_mesh(saved)
