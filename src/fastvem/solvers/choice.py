"""The back ends by name, and what `"auto"` stands for."""

from collections.abc import Callable
from functools import cache

from fastvem_kernels.sparse.scatter import BlockMatrix

from ..errors import warn
from . import mkl
from .interface import Factors
from .multifrontal import Multifrontal
from .pardiso import Pardiso
from .superlu import SuperLU

BACK_ENDS: dict[str, Callable[[BlockMatrix, bool], Factors]] = {
    "pardiso": Pardiso,
    "superlu": SuperLU,
    "multifrontal": Multifrontal,
}
NAMES = ("auto", *BACK_ENDS, "petsc")

_CROSSOVER = 5000  # unknowns; see docs/performance.md


@cache
def _warn_once(message: str) -> None:
    warn(message, RuntimeWarning)


def choose(name: str, matrix: BlockMatrix, quasi_definite: bool) -> str:
    if name != "auto":
        return name
    library, reason = mkl.load()
    if library is not None:
        return "pardiso"
    _warn_once(
        f"MKL is missing ({reason}), so rather than PARDISO, fastvem uses SuperLU for small systems and its own "
        "multifrontal solver for large ones. Name a solver to silence this."
    )
    unknowns = (len(matrix.starts) - 1) * matrix.blocks.shape[1]
    return "multifrontal" if quasi_definite and unknowns > _CROSSOVER else "superlu"
