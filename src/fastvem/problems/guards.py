"""The frames round heavy work."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import SolverError
from ..runtime.progress import Progress
from ..runtime.team import Team


@contextmanager
def guarded(team: Team) -> Iterator[None]:
    """Errors inside reach the whole team."""
    with team.together():
        try:
            yield
        except MemoryError as error:
            raise SolverError(f"the memory ran out ({error}). Use fewer cells or a lower order.") from error


@contextmanager
def working(team: Team, show_progress: bool | None = None) -> Iterator[Progress]:
    """`guarded`, with a timer and its bar."""
    with guarded(team), Progress(show_progress if team.rank == 0 else False) as timer:
        yield timer
