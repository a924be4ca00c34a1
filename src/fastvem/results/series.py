"""Flows, one after another, as a film for ParaView."""

import reprlib
from collections.abc import Iterable
from os import PathLike

from ..errors import ProblemError
from ..inputs.options import whole_number
from ..io.series import Series
from .flow import Flow, is_writer


def write_series(path: str | PathLike[str], flows: Iterable[Flow], refine: int = 0) -> Flow:
    """Write each flow as it comes, and list it in a file that ParaView plays. An interrupted run leaves that readable.

    The frames of `run.pvd` are `run_frames/000000.vtu` and so on, as `Flow.write` makes them. An earlier series of
    that name is removed once the first flow has come. Under MPI, only rank 0 writes.

    Args:
        path: A .pvd file. It is checked before the first flow is asked for.
        flows: Any iterable, such as `NavierStokes.evolve` gives. None is kept. A steady flow has no time, so it is
            shown at 0 if it is the first, and else 1 after the one before.
        refine: As in `Flow.write`.

    Returns:
        The last flow.

    Raises:
        MeshError: `path` does not end in .pvd.
        OSError: It cannot be written.
        ProblemError: There are no flows, or their times do not increase.
    """
    series, refine = Series(path), whole_number("refine", refine, 0, 12)
    try:
        coming = iter(flows)
    except TypeError:
        raise ProblemError(
            f"flows is {reprlib.repr(flows)}, but must be a list of flows, or an iterator such as evolve gives."
        ) from None
    flow, before = None, -1.0
    for count, flow in enumerate(coming):
        if not isinstance(flow, Flow):
            raise ProblemError(f"item {count} of flows is {reprlib.repr(flow)}, but must be a Flow.")
        time = before + 1 if flow.time is None else flow.time
        if count and not time > before:
            raise ProblemError(
                f"flow {count} has the time {time:g}, but must be later than the one before, at {before:g}. "
                "Write each run to a series of its own."
            )
        if is_writer(flow):
            flow.write(series.next_frame(), refine)
            series.add(time)
        before = time
    if flow is None:
        raise ProblemError("flows is empty. An iterator gives its flows only once, so call evolve again.")
    return flow
