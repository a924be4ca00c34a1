"""Other builds and later versions of the libraries, simulated."""

import ctypes
import os
import runpy
import sys
import warnings
from importlib import metadata
from types import SimpleNamespace

import meshio
import numba
import numpy as np
import pytest
from scipy import sparse
from threadpoolctl import ThreadpoolController

import fastvem as fv
from fastvem.io.jobs import meshio_file
from fastvem.runtime import progress
from fastvem.solvers import mkl
from fastvem_kernels import internals, jit, linking
from fastvem_kernels.dense import blas
from support import SOLVERS, in_new_python

# Numba needs these parts itself, so they are hidden only from those who ask for them by name.
WITHOUT = """
import pkgutil, types, numba, numpy as np
resolve, hidden = pkgutil.resolve_name, {hidden!r}

def resolve_the_rest(path):
    found = resolve(path)
    if path not in hidden:
        return found
    if not hidden[path]:
        raise ImportError(path)
    return types.SimpleNamespace(**{{name: getattr(found, name) for name in dir(found) if name != hidden[path]
                                    and not name.startswith("__")}})

pkgutil.resolve_name = resolve_the_rest
"""


def test_kernels_do_without_numbas_shortcuts():
    hidden = {
        "numba.core.codegen:JITCodeLibrary": "_finalize_final_module",
        "numba.core.cpu:CPUTargetOptions": "_nrt",
        "numba.core.cgutils": "for_range_slice",
        "numba.core.event": "",
    }
    code = """
import fastvem
from fastvem_kernels.dense import products, rows

@numba.njit
def twice_the_product(a, b, out):
    products.multiply(a, b.T, out, 1.0, 0.0)
    for i in range(len(out)):
        rows.add_multiple(1.0, out[i], out[i])

a, out = np.arange(15.0).reshape(5, 3), np.empty((5, 5))
twice_the_product(a, a, out)
print((out == 2 * a @ a.T).all(), rows.HAS_VECTORS, "_nrt" in rows.dot.targetoptions)
"""
    assert in_new_python(WITHOUT.format(hidden=hidden) + code, NUMBA_DISABLE_JIT="0") == "True False False"


def test_a_step_compiles_where_numbas_classes_have_changed(monkeypatch):
    monkeypatch.setattr(linking._StepLibrary, "__init__", lambda self: None)
    double = jit.step(lambda x: 2 * x)
    assert numba.njit(lambda x: double(x) + 1)(3) == 7


def test_kernels_do_not_need_the_dispatchers_cache(monkeypatch):
    monkeypatch.setattr(numba, "njit", lambda **_: lambda function: function)
    assert jit.kernel(abs)(-2) == 2


def test_a_part_that_has_no_substitute_is_named(monkeypatch):
    with pytest.raises(ImportError, match=rf"needs numba.core.gone, which Numba {numba.__version__} .*pip install"):
        internals.required("numba.core.gone")
    methods = []
    monkeypatch.setattr(jit.extending, "overload_method", lambda *_, **__: methods.append)
    jit.step_method(lambda self: None)
    with pytest.raises(ImportError, match="needs the instance_class"):
        methods[0](object())
    monkeypatch.delattr(numba.core.types, "BaseNamedTuple")
    with pytest.raises(ImportError, match=r"needs numba\.core\.types:BaseNamedTuple"):
        jit.step_method(lambda self: None)
    monkeypatch.delattr(numba.core.cgutils, "get_or_insert_function")
    with pytest.raises(ImportError, match=r"needs numba\.core\.cgutils\.get_or_insert_function"):
        runpy.run_path(blas.__file__, run_name="fastvem_kernels.dense.again")


def test_a_changed_event_does_not_stop_a_compilation():
    notice = progress._CompilationNotice()
    notice.on_start(SimpleNamespace(data={}))
    assert not notice.shown


def test_blas_may_take_64_bit_integers(monkeypatch):
    """NumPy's wheels bring such a BLAS."""
    libraries = [library.dynlib for library in ThreadpoolController().lib_controllers]
    if not (wide := [library.scipy_daxpy_64_ for library in libraries if hasattr(library, "scipy_daxpy_64_")]):
        pytest.skip("it needs a BLAS with 64-bit integers")
    address = ctypes.cast(wide[0], ctypes.c_void_p).value
    monkeypatch.setattr(blas.extending, "get_cython_function_address", lambda *_: address)
    axpy = blas.bind("blas", "daxpy")

    def add(x, y):
        axpy(3, 2.0, x, -1, y, 2)  # In 32 bits, the step of −1 would be read as another number.

    for function in (add, numba.njit(add)):
        function(np.array([1.0, 2, 3]), y := np.zeros(6))
        assert y.tolist() == [6, 0, 4, 0, 2, 0]


@pytest.mark.parametrize("kept", [False, True])
def test_mkl_in_a_target_folder_is_found_or_its_loss_explained(tmp_path, monkeypatch, kept):
    (info := tmp_path / "a" / "b" / "mkl-1.dist-info").mkdir(parents=True)
    (info / "RECORD").write_text("../../lib/libmkl_rt.so.2,,\n")
    monkeypatch.setattr(metadata, "distribution", lambda _: metadata.PathDistribution(info))
    monkeypatch.delenv("PYPARDISO_MKL_RT", raising=False)
    monkeypatch.setitem(sys.modules, "pypardiso", None)
    if kept:
        (info.parent / "lib").mkdir()
        (info.parent / "lib" / "libmkl_rt.so.2").touch()
    assert sum(map(os.path.exists, mkl._recorded_paths())) == kept
    assert ("--target" in mkl.load.__wrapped__()[1]) != kept


def test_the_assembled_matrix_multiplies_with_a_star_and_no_warning(monkeypatch):
    if not (old := getattr(sparse, "csr_matrix", None)):
        pytest.skip("SciPy has removed it")

    def deprecated(*arguments, **options):
        warnings.warn("csr_matrix is being replaced", DeprecationWarning, stacklevel=2)
        return old(*arguments, **options)

    monkeypatch.setattr(sparse, "csr_matrix", deprecated)
    with warnings.catch_warnings(action="error"):
        matrix = fv.Stokes(fv.generate.squares(2)).assemble().matrix
    x = np.arange(matrix.shape[0])
    assert (type(matrix), matrix.indices.dtype) == (old, np.int32)
    np.testing.assert_allclose(matrix * x, matrix.toarray() @ x, atol=1e-13)


@pytest.mark.parametrize("solver", SOLVERS)
def test_solvers_need_no_sparse_matrix_class(solver, monkeypatch):
    import scipy.sparse.linalg  # noqa: F401  (today's needs them to load)

    for name in ("bsr_matrix", "csr_matrix", "csc_matrix", "coo_matrix"):
        monkeypatch.delattr(sparse, name, raising=False)
    problem = fv.Stokes(fv.generate.squares(2), order=2, boundary={"left": fv.Pressure(12), "right": fv.Pressure(0)})
    condense = "interior" if solver.startswith("multi") else "none"
    assert problem.solve(solver, condense).flux("right") == pytest.approx(1)
    assert isinstance(problem.assemble().matrix, sparse.csr_array)


def test_meshio_reads_without_its_private_table(tmp_path, monkeypatch):
    monkeypatch.delattr(meshio, "_helpers")
    (path := tmp_path / "mesh.off").write_text("OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n")
    assert meshio_file.run(str(path), "off")[0].cells[0].data.tolist() == [[0, 1, 2]]
    path.write_text("something else\n")
    with pytest.raises(ValueError, match="OFF"):
        meshio_file.run(str(path), "off")
