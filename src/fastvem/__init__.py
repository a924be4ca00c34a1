"""2D Stokes and Navier–Stokes flow on any polygonal mesh, at any order, with the MINI virtual element.

The names in `__all__` and in `fastvem.generate` are public. Everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import AccuracyWarning, FastVEMError, MeshError, MeshWarning, ProblemError, SolverError

if TYPE_CHECKING:
    from . import generate
    from .conditions.kinds import Inflow, NoSlip, Periodic, Pressure, Slip, Traction, Velocity
    from .inputs.laws import Carreau, PowerLaw
    from .mesh import Mesh, read_mesh
    from .problems.navier_stokes import NavierStokes
    from .problems.stokes import Stokes
    from .results.flow import Flow, read_flow
    from .results.series import write_series
    from .results.verification import ExactFlow

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "Carreau",
    "ExactFlow",
    "FastVEMError",
    "Flow",
    "Inflow",
    "Mesh",
    "MeshError",
    "MeshWarning",
    "NavierStokes",
    "NoSlip",
    "Periodic",
    "PowerLaw",
    "Pressure",
    "ProblemError",
    "Slip",
    "SolverError",
    "Stokes",
    "Traction",
    "Velocity",
    "generate",
    "read_flow",
    "read_mesh",
    "write_series",
]

# Imported on first use, so that `fastvem --help` does not wait for Numba.
_HOMES = {
    "ExactFlow": "results.verification",
    "Flow": "results.flow",
    "read_flow": "results.flow",
    "write_series": "results.series",
    "Mesh": "mesh",
    "read_mesh": "mesh",
    "Stokes": "problems.stokes",
    "NavierStokes": "problems.navier_stokes",
    **dict.fromkeys(("Carreau", "PowerLaw"), "inputs.laws"),
    **dict.fromkeys(("Inflow", "NoSlip", "Periodic", "Pressure", "Slip", "Traction", "Velocity"), "conditions.kinds"),
}


def __getattr__(name: str) -> Any:
    if name == "generate":
        return import_module(".generate", __name__)
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
