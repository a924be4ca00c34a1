"""What a user hears when the process that runs another library's reader fails."""

import sys

import pytest

import fastvem as fv
from fastvem.io import isolated


def read_hdf5():
    return isolated.run_isolated("hdf5", [], file_size=0, reader="the reader")


def test_a_reader_that_outlasts_its_time_is_given_up(monkeypatch):
    monkeypatch.setattr(isolated, "_PATIENCE", 1e-4)
    with pytest.raises(fv.MeshError, match="did not finish"):
        read_hdf5()


def test_a_python_that_cannot_be_started_is_not_blamed_on_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    with pytest.raises(fv.MeshError, match="could not be started"):
        read_hdf5()


def test_a_package_that_the_reader_lacks_is_named(tmp_path, monkeypatch):
    (tmp_path / "h5py.py").write_text("import absent_package")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match="pip install absent_package"):
        read_hdf5()
