"""The back ends by name, and what `"auto"` and `"fastest"` stand for."""

from collections.abc import Callable
from functools import cache
from typing import TypeVar

from fastvem_kernels.sparse.scatter import BlockMatrix

from ..errors import ProblemError, SolverError, warn
from ..inputs.options import one_of
from ..runtime.memory import NoRoom
from ..runtime.mpi_team import world
from ..runtime.team import ALONE, Team
from . import mkl
from .costs import Profile, favours_multigrid
from .interface import BackEnd, Factors, Stall
from .multifrontal import Multifrontal
from .multigrid import Multigrid, multigrid_bytes
from .pardiso import Pardiso
from .scaling import to_unit_pivots, with_even_velocities
from .superlu import SuperLU

Result = TypeVar("Result")

_CROSSOVER = 5000  # unknowns; see docs/performance.md


def _petsc(matrix: BlockMatrix) -> Factors:
    from .petsc import Petsc

    return Petsc(matrix)


BACK_ENDS = {
    back_end.name: back_end
    for back_end in (
        BackEnd("pardiso", Pardiso),
        BackEnd("superlu", SuperLU),
        BackEnd("multifrontal", Multifrontal, pivots=False),
        BackEnd(
            "multigrid",
            Multigrid,
            dissection=False,
            scaling=to_unit_pivots,
            pivots=False,
            unsymmetric=False,
            structure=True,
            own_bytes=multigrid_bytes,
        ),
        BackEnd("petsc", _petsc, dissection=False, scaling=with_even_velocities, pressure_mass=True, team=world),
    )
}
NAMES = ("auto", "fastest", *BACK_ENDS)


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
            raise ProblemError(
                f"the system is not symmetric, as with inertia or a viscosity of the shear rate, but the {name} solver "
                "needs that. Use solver='fastest'."
            )


def team_for(name: str) -> Team:
    """The processes that share a solve with this solver."""
    return BACK_ENDS[name].team() if name in BACK_ENDS else ALONE


def choose(
    name: str,
    unknowns: int,
    quasi_definite: bool = True,
    symmetric: bool = True,
    profile: Callable[[], Profile] | None = None,
) -> BackEnd:
    check_solver(name, quasi_definite, symmetric)
    if name in BACK_ENDS:
        return BACK_ENDS[name]
    suits_ours = quasi_definite and unknowns > _CROSSOVER
    if name == "fastest" and suits_ours and profile and (known := profile()).is_usual:
        return BACK_ENDS["multigrid" if symmetric and favours_multigrid(known) else "multifrontal"]
    library, reason = mkl.load()
    if library is not None:
        return BACK_ENDS["pardiso"]
    if name == "auto":
        _warn_once(
            f"MKL is missing ({reason}), so rather than PARDISO, fastvem uses SuperLU for small systems and its own "
            "multifrontal solver for large ones. Name a solver, or 'fastest', to silence this."
        )
    return BACK_ENDS["multifrontal" if suits_ours else "superlu"]


def cause_of(error: Exception) -> str:
    """Its message without the remedy."""
    return str(error).split(". ")[0].rstrip(".")


def with_fallback(name: str, attempt: Callable[[str], Result]) -> Result:
    """attempt(name), and then with another back end if the name leaves the choice to us."""
    if name in BACK_ENDS:
        return attempt(name)
    try:
        return attempt(name)
    except (Stall, NoRoom) as error:
        cause, has_stalled = cause_of(error), isinstance(error, Stall)
    # Only here is the first attempt's memory free.
    other, its_failure = ("multifrontal", NoRoom) if has_stalled else ("multigrid", Stall)
    try:
        result = attempt(other)
    except its_failure as error:
        raise SolverError(
            f"{cause}, and {cause_of(error)}. Use fewer or less slender cells, or a lower order."
        ) from None
    if name == "auto":
        warn(f"{cause}, so fastvem has used multigrid. Pass solver='fastest' to go there at once.", RuntimeWarning)
    return result


def scalar_back_end(name: str) -> BackEnd:
    """This back end, or one to stand in for it, for a scalar system of one process."""
    # A saved flow may come from a machine with MKL, or from a release with other back ends.
    is_here = name in BACK_ENDS and (name != "pardiso" or mkl.load()[0] is not None)
    return BACK_ENDS[name if is_here and BACK_ENDS[name].dissection else "multifrontal"]
