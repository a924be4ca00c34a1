"""The back ends by name, and what `"auto"` stands for."""

from functools import cache

from fastvem_kernels.sparse.scatter import BlockMatrix

from ..errors import ProblemError, warn
from ..inputs.options import one_of
from ..runtime.mpi_team import world
from ..runtime.team import ALONE, Team
from . import mkl
from .interface import BackEnd, Factors
from .multifrontal import Multifrontal
from .pardiso import Pardiso
from .superlu import SuperLU

_CROSSOVER = 5000  # unknowns; see docs/performance.md


def _petsc(matrix: BlockMatrix, quasi_definite: bool) -> Factors:
    from .petsc import Petsc

    return Petsc(matrix)


BACK_ENDS = {
    back_end.name: back_end
    for back_end in (
        BackEnd("pardiso", Pardiso),
        BackEnd("superlu", SuperLU),
        BackEnd("multifrontal", Multifrontal, pivots=False, unsymmetric=False),
        BackEnd("petsc", _petsc, dissection=False, even_velocities=True, pressure_mass=True, team=world),
    )
}
NAMES = ("auto", *BACK_ENDS)


@cache
def _warn_once(message: str) -> None:
    warn(message, RuntimeWarning)


def check_solver(name: str, quasi_definite: bool = True, symmetric: bool = True) -> None:
    """Refuse a name that is unknown, or whose back end cannot take such a system."""
    if back_end := BACK_ENDS.get(one_of("solver", name, NAMES)):
        if not (quasi_definite or back_end.pivots):
            raise ProblemError(
                f"a system that is not fully condensed needs pivoting, which the {name} solver does not do. "
                "Use condense='interior', which gives the same flow, or another solver."
            )
        if not (symmetric or back_end.unsymmetric):
            raise ProblemError(f"the system is not symmetric, which the {name} solver needs. Use another solver.")


def team_for(name: str) -> Team:
    """The processes that share a solve with this solver."""
    return BACK_ENDS[name].team() if name in BACK_ENDS else ALONE


def choose(name: str, unknowns: int, quasi_definite: bool = True, symmetric: bool = True) -> BackEnd:
    check_solver(name, quasi_definite, symmetric)
    if name in BACK_ENDS:
        return BACK_ENDS[name]
    library, reason = mkl.load()
    if library is not None:
        return BACK_ENDS["pardiso"]
    _warn_once(
        f"MKL is missing ({reason}), so rather than PARDISO, fastvem uses SuperLU for small systems and its own "
        "multifrontal solver for large ones. Name a solver to silence this."
    )
    return BACK_ENDS["multifrontal" if quasi_definite and symmetric and unknowns > _CROSSOVER else "superlu"]


def alone(name: str) -> BackEnd:
    """This back end, or one to stand in for it where a single member of its team asks a question."""
    return BACK_ENDS["multifrontal" if BACK_ENDS[name].team is world else name]
