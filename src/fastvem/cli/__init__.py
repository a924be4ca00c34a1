"""The command line. Only the commands import NumPy and Numba, so `--help` answers at once."""

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..errors import FastVEMError, SolverError
from .arguments import UsageError, parse

if TYPE_CHECKING:
    from ..runtime.team import Team

BAD_INPUT, FAILED, INTERRUPTED = 2, 1, 130


def _say(kind: str, message: object) -> None:
    print(f"fastvem: {kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)


def _run(options: Namespace, team: "Team") -> None:
    from .info import info
    from .solve import solve

    # Warnings wait for success, so that a refusal is one line.
    with warnings.catch_warnings(record=True) as caught:
        text = info(options) if options.command == "info" else solve(options, team)
    if team.rank:
        return
    for warning in caught:
        _say("warning", warning.message)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _failure(error: Exception) -> tuple[int, str]:
    if isinstance(error, SolverError | MemoryError):
        return FAILED, str(error) or "out of memory. Use a coarser mesh or a lower order."
    if isinstance(error, FastVEMError) or not isinstance(error, OSError):
        return BAD_INPUT, str(error)
    return BAD_INPUT, f"cannot write {error.filename or 'the output'}: {error.strerror or error}. Choose another path."


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    # Else Numba starts colorama, which at exit writes a code after the JSON on a terminal, such as mpirun's.
    os.environ.setdefault("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", "1")
    team = None
    try:
        options = parse(sys.argv[1:] if arguments is None else arguments)
        from ..solvers import team_for

        _run(options, team := team_for(getattr(options, "solver", "")))
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (FastVEMError, UsageError, OSError, MemoryError) as error:
        status, message = _failure(error)
        if not (team and team.rank):
            _say("error", message)
        return status
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0
