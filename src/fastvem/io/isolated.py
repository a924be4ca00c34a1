"""Other libraries' readers may crash, hang, print or fill the memory on a damaged file, so a child runs them."""

import os
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

from ..errors import MeshError, MissingExtraError

# The child's allowance of processor time and memory grows with the file.
_SECONDS, _SECONDS_PER_BYTE = 4, 5e-6
_BYTES, _BYTES_PER_BYTE = 2**30, 300
# A busy machine or a slow disk gives it only part of the time on the clock.
_PATIENCE = 15
_UNKNOWN_CAUSE = (
    "It may use a part of its format that this reader lacks, or be incomplete. "
    "Export the mesh again, as Gmsh's .msh or a .vtu if you can."
)


def run_isolated(job: str, *arguments: Any, file_size: int, reader: str) -> Any:
    """The result of one of the scripts in `jobs/`."""
    seconds = _SECONDS + int(_SECONDS_PER_BYTE * file_size)
    request = pickle.dumps((job, arguments, seconds, _BYTES + _BYTES_PER_BYTE * file_size))
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    environment = os.environ | threads | {"PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path)))}
    command = [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))]
    try:
        child = subprocess.run(
            command, input=request, capture_output=True, env=environment, timeout=_PATIENCE * seconds
        )
    except subprocess.TimeoutExpired:
        child = None
    except OSError as error:
        raise MeshError(f"{reader} runs in a second Python process, which could not be started ({error}).") from error
    if not child or child.returncode:
        raise MeshError(f"{reader} crashed on it or did not finish. {_UNKNOWN_CAUSE}")
    succeeded, result = pickle.loads(child.stdout)
    if isinstance(result, ImportError):
        package = (result.name or "").partition(".")[0]
        raise MissingExtraError(f"{reader} needs {package} for this file ({result}). Run `pip install {package}`.")
    if not succeeded:
        raise MeshError(f"{reader} cannot read it ({result[:300]}). {_UNKNOWN_CAUSE}")
    return result
