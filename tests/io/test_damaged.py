"""A missing, truncated or altered file gives a sound mesh or a refusal, and never crashes a reader."""

import os
import re
import tracemalloc
import warnings
from contextlib import contextmanager

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastvem as fv
from fastvem import io
from fastvem.io.formats import off
from mesh_samples import SAMPLES, TEXT_SAMPLES, read_data, refused_on_purpose
from samples.shape import cells_in

EXTENSIONS = sorted({"." + name.rpartition(".")[2] for name in SAMPLES} | {".mat", ".stl"})
# These have no counts or end marks to show that whole lines or sections are gone.
OPEN_ENDED = ("mesh.obj", "medit.mesh", "fvca.typ1", "kratos.mdpa")
WORDS = [b"-1", b"0", b"7", b"99999999999", b"9" * 30, b"1e308", b"nan", b"0.5", b"x", b"", b"\n", b"\xff\xff\xff\x7f"]


@contextmanager
def allowing_refusal():
    try:
        yield
    except fv.MeshError as error:
        if not refused_on_purpose(error):
            raise


@pytest.mark.parametrize(
    ("crash", "message"),
    [(IndexError, r"cannot be read \(IndexError"), (TypeError, "export the mesh again"), (MemoryError, "memory")],
)
def test_a_crash_is_a_mesh_error_to_users_but_no_refusal_to_these_tests(tmp_path, monkeypatch, crash, message):
    def load(path):
        raise crash

    monkeypatch.setattr(off, "load", load)
    with pytest.raises(fv.MeshError, match=message), allowing_refusal():
        fv.read_mesh(SAMPLES["mesh.off"].save(tmp_path / "a.off"))


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_an_empty_file_is_refused(tmp_path, extension):
    with pytest.raises(fv.MeshError, match="empty"):
        read_data(tmp_path, f"mesh{extension}", "")


@pytest.mark.parametrize("extension", sorted(set(EXTENSIONS) - {".stl"}))
def test_a_file_of_something_else_is_refused(tmp_path, extension):
    with pytest.raises(fv.MeshError) as caught:
        read_data(tmp_path, f"mesh{extension}", "<!DOCTYPE html>\n<html>404: not found</html>\n")
    assert refused_on_purpose(caught.value)


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.xyz", "'.xyz' is of no known mesh format.*.vtu"), ("a", "no extension"), ("a.geo", "gmsh")],
)
def test_an_unknown_format_is_refused(tmp_path, name, message):
    with pytest.raises(fv.MeshError, match=message):
        read_data(tmp_path, name, "1 2 3")


def test_a_missing_file_is_both_a_mesh_error_and_the_usual_one(tmp_path):
    with pytest.raises(FileNotFoundError, match="cannot be opened") as caught:
        io.read(tmp_path / "absent.msh")
    assert isinstance(caught.value, fv.MeshError)
    with pytest.raises(OSError, match="cannot be opened") as caught:
        io.read(tmp_path)
    assert isinstance(caught.value, fv.MeshError)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_and_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe.off")
    with pytest.raises(fv.MeshError, match="not a regular file"):
        io.read(tmp_path / "pipe.off")


@pytest.mark.parametrize("name", SAMPLES)
def test_a_truncated_file_is_refused_or_has_all_its_cells(tmp_path, name):
    sample, errors = SAMPLES[name], []
    path = sample.save(tmp_path / name)
    for size in range(len(sample.bytes) - 1, 0, -max(1, len(sample.bytes) // 150)):
        os.truncate(path, size)
        try:
            cells = cells_in(io.read(path))
        except fv.MeshError as error:
            errors.append(error)
        else:
            assert cells == sample.cells or name in OPEN_ENDED, size
    assert errors
    assert all(map(refused_on_purpose, errors))


@pytest.mark.slow
@pytest.mark.parametrize("name", TEXT_SAMPLES)
def test_no_number_in_a_file_can_claim_much_memory(tmp_path, name):
    sample = SAMPLES[name]
    tracemalloc.start()
    for number in re.finditer(rb"(?<![\w.])[1-9]\d*(?![\w.])", sample.bytes):
        data = sample.bytes[: number.start()] + b"300000000" + sample.bytes[number.end() :]
        with allowing_refusal():
            io.read(sample.save(tmp_path / name, data))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000_000


@st.composite
def altered(draw, data):
    for _ in range(draw(st.integers(1, 2))):
        start = draw(st.integers(0, len(data) - 1))
        word = re.compile(rb"[\w.]*").match(data, start)
        end = draw(st.sampled_from([start, start + 1, word.end(), data.find(b"\n", start) + 1 or start]))
        data = data[:start] + draw(st.sampled_from(WORDS) | st.binary(min_size=1, max_size=1)) + data[end:]
    return data


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
@given(choices=st.data())
def test_an_altered_file_gives_a_mesh_or_a_refusal(tmp_path, name, choices):
    path = SAMPLES[name].save(tmp_path / name, choices.draw(altered(SAMPLES[name].bytes)))
    with warnings.catch_warnings(action="ignore", category=fv.MeshWarning), allowing_refusal():
        mesh = fv.read_mesh(path)
        assert (mesh.areas > 0).all()
        assert 0 <= mesh.connectivity.min() <= mesh.connectivity.max() < len(mesh.points)
