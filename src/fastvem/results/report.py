"""How a solve went."""

from dataclasses import dataclass


@dataclass(frozen=True, repr=False)
class Report:
    """The solver's name, the system's size, its scaled residual ‖b − Ax‖ / ‖b‖, and the seconds of each phase."""

    solver: str
    unknowns: int
    residual: float
    seconds: dict[str, float]
    iterations: int = 0  # of an iterative solver

    def __repr__(self) -> str:
        times = {**self.seconds, "total": sum(self.seconds.values())}
        rows = {"solver": self.solver, "unknowns": f"{self.unknowns:,}", "residual": f"{self.residual:.1e}"}
        rows |= {"iterations": str(self.iterations)} if self.iterations else {}
        rows |= {phase: f"{seconds:.3f} s" for phase, seconds in times.items()}
        return "\n".join(f"{name:<14}{value:>12}" for name, value in rows.items())
