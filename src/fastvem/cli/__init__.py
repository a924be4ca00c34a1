"""The command line. Only the commands import NumPy and Numba, so `--help` answers at once."""

import os
import sys
import warnings
from collections.abc import Sequence

from ..errors import FastVEMError, SolverError
from .arguments import UsageError, parse

BAD_INPUT, FAILED, INTERRUPTED = 2, 1, 130


def _say(kind: str, message: object) -> None:
    print(f"fastvem: {kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)


def _run(arguments: Sequence[str]) -> None:
    options = parse(arguments)
    from . import commands

    # Warnings wait for success, so that a refusal is one line.
    with warnings.catch_warnings(record=True) as caught:
        text = commands.info(options) if options.command == "info" else commands.solve(options)
    for warning in caught:
        _say("warning", warning.message)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    try:
        _run(sys.argv[1:] if arguments is None else arguments)
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (SolverError, MemoryError) as error:
        _say("error", str(error) or "out of memory. Use a coarser mesh or a lower order.")
        return FAILED
    except (FastVEMError, UsageError) as error:
        _say("error", error)
        return BAD_INPUT
    except OSError as error:
        _say("error", f"cannot write {error.filename or 'the output'}: {error.strerror or error}. Choose another path.")
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0
