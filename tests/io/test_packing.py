"""Any format may be gzipped."""

import gzip
import tracemalloc
from contextlib import nullcontext
from types import SimpleNamespace

import meshio
import numpy as np
import pytest

import fastvem as fv
from fastvem import io
from fastvem.io.packing import unpack
from mesh_samples import SAMPLES, read_data, refused_on_purpose
from samples.shape import POINTS_3D, TRIANGLES, encoded


@pytest.mark.parametrize("name", SAMPLES)
def test_a_gzipped_file_gives_the_same_mesh(tmp_path, name):
    sample = SAMPLES[name]
    for ending, companion in sample.companions.items():
        (tmp_path / f"{name.rpartition('.')[0]}{ending}.gz").write_bytes(gzip.compress(encoded(companion)))
    sample.check(read_data(tmp_path, f"{name}.gz", gzip.compress(sample.bytes)))


def test_the_content_tells_whether_it_is_packed(tmp_path):
    sample = SAMPLES["4.1-binary.msh"]
    sample.check(read_data(tmp_path, "packed.msh", gzip.compress(sample.bytes)))
    sample.check(read_data(tmp_path, "unpacked.msh.GZ", sample.bytes))
    sample.check(read_data(tmp_path, "bare.gz", gzip.compress(sample.bytes)))


def test_a_library_gets_the_unpacked_file(tmp_path):
    meshio.write(path := tmp_path / "a.stl", meshio.Mesh(POINTS_3D, [("triangle", TRIANGLES)]), binary=True)
    record = read_data(tmp_path, "a.stl.gz", gzip.compress(path.read_bytes()))
    assert record.points[record.connectivity].tolist() == POINTS_3D[np.ravel(TRIANGLES)].tolist()


@pytest.mark.parametrize(("end", "message"), [(b"", "gzip data is cut short"), (bytes(8), "gzip data is damaged")])
def test_faults_of_the_packing_are_named(tmp_path, end, message):
    with pytest.raises(fv.MeshError, match=message, check=refused_on_purpose):
        read_data(tmp_path, "a.off.gz", gzip.compress(SAMPLES["mesh.off"].bytes)[:-8] + end)


@pytest.mark.parametrize("name", ["a.msh.gz", "a.stl.gz"])
def test_a_file_that_unpacks_to_far_too_much_is_refused_early(tmp_path, name):
    (tmp_path / name).write_bytes(gzip.compress(bytes(2**22)) * 150)
    tracemalloc.start()
    with pytest.raises(fv.MeshError, match=r"unpacks to over 64 MiB.*gunzip"):
        io.read(tmp_path / name)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 80e6


@pytest.mark.parametrize(("size", "limit"), [(2**20, "100 MiB"), (2**30, "4,096 MiB")])
def test_the_limit_grows_with_the_file_up_to_a_bound(monkeypatch, size, limit):
    piece = bytes(2**20)
    monkeypatch.setattr(gzip, "open", lambda _: nullcontext(SimpleNamespace(read=lambda _: piece)))
    with pytest.raises(fv.MeshError, match=f"unpacks to over {limit}"):
        sum(map(len, unpack(None, size)))
