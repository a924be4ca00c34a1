"""A series is whole after each frame, and holds the flows that it was given."""

import gc
import itertools
import weakref
from xml.etree import ElementTree

import numpy as np
import pytest

import fastvem as fv
from fastvem.io.series import Series
from fastvem.results.flow import solution_of


def run(end=1.0, force=1):
    """u = force t / 2, everywhere."""
    sides = {"left": fv.Periodic("right"), ("top", "bottom"): fv.Slip()}
    problem = fv.NavierStokes(fv.generate.squares(2), density=2, body_force=(force, 0), boundary=sides)
    return problem.evolve(end, step=0.25)


def steady():
    return fv.Stokes(fv.generate.squares(2)).solve()


def listed(path):
    """Time: file."""
    entries = ElementTree.parse(path).findall("Collection/DataSet")
    frames = {float(entry.get("timestep")): path.parent / entry.get("file") for entry in entries}
    assert len(frames) == len(entries)
    assert all(frame.is_file() for frame in frames.values())
    return frames


def never():
    pytest.fail("a flow was asked for")
    yield


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.pvd"


@pytest.mark.parametrize("name", ["run.pvd", "R&D <ü> 'a\" 1.5.PVD"])
def test_vtk_reads_each_frame(tmp_path, name):
    xml = pytest.importorskip("vtkmodules.vtkIOXML")
    parser = pytest.importorskip("vtkmodules.vtkIOXMLParser").vtkXMLDataParser()
    assert fv.write_series(tmp_path / name, run()).time == 1
    parser.SetFileName(str(tmp_path / name))
    assert parser.Parse()
    assert parser.GetRootElement().GetAttribute("type") == "Collection"
    collection = parser.GetRootElement().FindNestedElementWithName("Collection")
    assert collection.GetNumberOfNestedElements() == 4
    for index in range(4):
        entry, reader = collection.GetNestedElement(index), xml.vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(tmp_path / entry.GetAttribute("file")))
        reader.Update()
        assert float(entry.GetAttribute("timestep")) == (index + 1) / 4
        assert reader.GetOutput().GetPointData().GetArray("velocity").GetRange(0) == pytest.approx(
            [(index + 1) / 8] * 2
        )


def test_it_is_whole_after_each_frame_and_after_an_interruption(path):
    def interrupted():
        for count, flow in enumerate(itertools.islice(run(), 3), 1):
            yield flow
            assert len(listed(path)) == count
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fv.write_series(path, interrupted())
    assert list(listed(path)) == [0.25, 0.5, 0.75]


def test_it_keeps_no_flows_and_does_not_rewrite_its_list(path):
    seen = []

    def watched():
        for flow in run(1.5):
            seen.append(weakref.ref(flow))
            yield flow
            if len(seen) == 1:
                path.write_bytes(path.read_bytes().replace(b'"0.25"', b'"0.20"'))
        gc.collect()
        assert [each() for each in seen[:-1]] == [None] * 5

    fv.write_series(path, watched())
    assert min(listed(path)) == 0.2


def test_steady_flows_are_counted(path):
    fv.write_series(path, [steady()] * 3, refine=1)
    assert list(listed(path)) == [0, 1, 2]
    assert fv.read_mesh(listed(path)[2]).n_cells == 4 * 2 * 4
    fv.write_series(path, itertools.chain([steady()], run(0.5)))
    assert list(listed(path)) == [0, 0.25, 0.5]


def test_a_rerun_removes_only_the_old_frames_and_only_once_it_has_a_flow(path):
    fv.write_series(path, run())
    (mine := path.with_name("run_frames") / "999999.vtu").touch()
    with pytest.raises(fv.ProblemError, match="flows is empty"):
        fv.write_series(path, [])
    old = listed(path)[0.25].read_bytes()
    assert len(listed(path)) == 4
    fv.write_series(path, run(0.5, force=2))
    assert set(mine.parent.iterdir()) == {mine, *listed(path).values()}
    assert list(listed(path)) == [0.25, 0.5]
    assert listed(path)[0.25].read_bytes() != old


@pytest.mark.parametrize(
    ("name", "error"),
    [("run.vtu", fv.MeshError), ("a\nb.pvd", fv.MeshError), ("missing/run.pvd", OSError), ("taken.pvd", OSError)],
)
def test_the_path_is_checked_before_the_first_step(tmp_path, name, error):
    (tmp_path / "taken_frames").touch()
    with pytest.raises(error):
        fv.write_series(tmp_path / name, never())
    assert [each.name for each in tmp_path.iterdir()] == ["taken_frames"]


def test_what_is_no_series_is_refused(path):
    for flows, message in (
        (steady(), "must be a list of flows"),
        ([np.zeros(2)], "item 0 of flows"),
        (itertools.chain(run(0.5), run(0.5)), "flow 2 has the time 0.25, but must be later"),
    ):
        with pytest.raises(fv.ProblemError, match=message):
            fv.write_series(path, flows)
    assert list(listed(path)) == [0.25, 0.5]


def test_a_flow_of_another_rank_writes_nothing(path):
    flow = steady()
    fv.write_series(path, [fv.Flow(flow.mesh, solution_of(flow), flow.report, writes=False)])
    assert list(path.parent.iterdir()) == []


def test_a_full_disk_leaves_the_list_whole(path):
    resource, series = pytest.importorskip("resource"), Series(path)
    series.next_frame().touch()
    series.add(0)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size + 10, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            series.add(1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert list(listed(path)) == [0]
