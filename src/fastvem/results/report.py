"""How a solve went."""

from dataclasses import dataclass
from typing import NamedTuple


class Round(NamedTuple):
    """One solve on the way to a tolerance."""

    cells: int
    unknowns: int
    estimate: float
    seconds: float


@dataclass(frozen=True, repr=False)
class Report:
    """The solver's name, the system's size, its scaled residual ‖b − Ax‖ / ‖b‖, and the seconds of each phase."""

    solver: str
    unknowns: int
    residual: float
    seconds: dict[str, float]
    iterations: int = 0  # of an iterative solver
    rounds: tuple[Round, ...] = ()  # with a tolerance. `seconds` are then of them all, and the rest of the last
    residuals: tuple[float, ...] = ()  # of Newton's method, one for each iterate
    time: float | None = None  # of a run: this flow's, the last step, and the steps and the factorisations so far
    step: float | None = None
    steps: int = 0
    factorizations: int = 1

    def __repr__(self) -> str:
        times = {**self.seconds, "total": sum(self.seconds.values())}
        rows = {"solver": self.solver, "unknowns": f"{self.unknowns:,}", "residual": f"{self.residual:.1e}"}
        rows |= {"iterations": str(self.iterations)} if self.iterations else {}
        rows |= {"Newton steps": str(len(self.residuals) - 1)} if self.residuals else {}
        if self.step:
            rows |= {"time": f"{self.time:g}", "step": f"{self.step:.3g}", "steps": f"{self.steps:,}"}
            rows |= {"factorizations": f"{self.factorizations:,}"}
        rows |= {phase: f"{seconds:.3f} s" for phase, seconds in times.items()}
        lines = [f"{name:<14}{value:>12}" for name, value in rows.items()]
        if self.rounds:
            lines += ["", f"round{'cells':>12}{'unknowns':>12}{'estimate':>10}{'seconds':>10}"]
        for number, (cells, unknowns, estimate, seconds) in enumerate(self.rounds, 1):
            lines.append(f"{number:>5}{cells:>12,}{unknowns:>12,}{estimate:>10.1e}{seconds:>10.3f}")
        return "\n".join(lines)
