"""The samples of all formats, and ways to read them whole or changed."""

import os
from importlib import import_module
from pkgutil import iter_modules

import pytest

import fastvem as fv
import samples
from fastvem import io
from samples.shape import encoded

FAMILIES = [import_module(f"samples.{module.name}") for module in iter_modules(samples.__path__)]
SAMPLES = {name: sample for family in FAMILIES for name, sample in getattr(family, "SAMPLES", {}).items()}
TEXT_SAMPLES = [name for name, sample in SAMPLES.items() if isinstance(sample.data, str)]


def read_data(folder, name, data):
    (folder / name).write_bytes(encoded(data))
    return io.read(folder / name)


def changed(name, *changes):
    """A sample with each (old, new) replaced once."""
    data = SAMPLES[name].bytes
    for old, new in changes:
        assert encoded(old) in data
        data = data.replace(encoded(old), encoded(new), 1)
    return data


def refused_on_purpose(error):
    """`io.read` turns a reader's crash into a MeshError too, but chains the cause."""
    return error.__cause__ is None


def assert_refused(folder, name, old, new, message):
    with pytest.raises(fv.MeshError, match=message, check=refused_on_purpose):
        io.read(SAMPLES[name].save(folder / name, changed(name, (old, new))))


def mesher(name):
    """A program that writes real files. Some platforms lack it, but CI must not."""
    if os.environ.get("FASTVEM_REQUIRE_MESHERS"):
        return import_module(name)
    try:
        return import_module(name)
    except (ImportError, OSError) as error:
        pytest.skip(f"{name} cannot be loaded: {error}")
