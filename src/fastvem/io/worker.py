"""Runs a library's reader in a process of its own. It is started as a script, and imports nothing of fastvem.

A pickled (job, arguments, seconds, bytes) comes on standard input; (succeeded, result) goes to standard output.
"""

import os
import pickle
import runpy
import sys
from contextlib import suppress
from pathlib import Path


def _limit(seconds: int, size: int) -> None:
    """Where the system can. The parent's clock covers the rest."""
    if sys.platform != "win32":
        import resource

        for limit, value in (resource.RLIMIT_CORE, 0), (resource.RLIMIT_CPU, seconds), (resource.RLIMIT_DATA, size):
            with suppress(ValueError, OSError):
                resource.setrlimit(limit, (value, value))


def main() -> None:
    job, arguments, seconds, size = pickle.load(sys.stdin.buffer)
    with os.fdopen(os.dup(1), "wb") as answer:
        # Whatever a library prints must not get into the answer.
        os.dup2(2, 1)
        _limit(seconds, size)
        try:
            result = True, runpy.run_path(str(Path(__file__).with_name("jobs") / f"{job}.py"))["run"](*arguments)
        except ImportError as error:
            result = False, ImportError(str(error), name=error.name)
        except (Exception, SystemExit) as error:
            result = False, f"{type(error).__name__}: {error}".removesuffix(": ")
        pickle.dump(result, answer)


if __name__ == "__main__":
    main()
