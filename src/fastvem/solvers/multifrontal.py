"""Our own multifrontal solver: subtrees on separate threads, then the trunk on threaded BLAS."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.sparse.multifrontal import numeric, solve, unsymmetric
from fastvem_kernels.sparse.multifrontal.numeric import Scratch
from fastvem_kernels.sparse.multifrontal.symbolic import analyse
from fastvem_kernels.sparse.scatter import BlockMatrix

from ..errors import SolverError
from ..runtime.crew import Crew
from ..runtime.memory import require_memory
from ..runtime.parallel import run_parallel
from ..runtime.pools import limit_blas
from ..runtime.threads import thread_count
from .interface import Extras, Factors

_VALUES_AT_ONCE = 5_000_000  # of L, between two chances for Ctrl-C
_SERIAL_BELOW = 2000  # nodes: threads would only delay so small a system


class Multifrontal(Factors):
    def __init__(self, matrix: BlockMatrix) -> None:
        self._threads = thread_count() if len(matrix.starts) - 1 >= _SERIAL_BELOW else 1
        self._plan = analyse(matrix, self._threads)
        self._solving: Any = solve if matrix.symmetric else unsymmetric

    def factorise(self, matrix: BlockMatrix, extras: Extras) -> None:
        plan, nodes = self._plan, len(matrix.starts) - 1
        self._panels: Any = None  # The old ones make room.
        require_memory(plan.bytes + 8 * int(plan.fronts.panel_at[-1]) * (not matrix.symmetric), "factorising")
        fronts = plan.fronts
        self._largest = matrix.blocks.shape[1] * int((np.diff(fronts.own_at) + np.diff(fronts.border_at)).max())
        self._panels = np.zeros(fronts.panel_at[-1]) if matrix.symmetric else unsymmetric.empty_halves(matrix, fronts)
        factorise: Any = numeric.factorise if matrix.symmetric else unsymmetric.factorise
        updates, stopped = np.empty(plan.update_size), threading.Event()

        def work(group: Indices) -> None:
            scratch = Scratch(np.empty(nodes, np.int64), np.empty(self._largest, np.int64), np.zeros(1, np.int64))
            parts = np.cumsum(np.diff(fronts.panel_at)[group]) // _VALUES_AT_ONCE
            for part in np.split(group, np.flatnonzero(np.diff(parts)) + 1):
                if not stopped.is_set() and not factorise(matrix, fronts, part, self._panels, updates, scratch):
                    raise SolverError(
                        "the multifrontal solver met a pivot of the wrong sign, so the system is singular or too "
                        "ill-conditioned to factorise without pivoting. Try the default basis and stabilizations, "
                        "or solver='pardiso' or 'superlu'."
                    )

        self._on_branches(work, stopped.set)
        with limit_blas(self._threads):
            work(plan.trunk)

    def _on_branches(self, work: Callable[[Indices], None], on_failure: Callable[[], None]) -> None:
        if len(self._plan.branches) > 1:
            run_parallel(work, self._plan.branches, lambda _: None, on_failure)
        else:
            with limit_blas(1):
                work(self._plan.branches[0])

    def solve(self, rhs: Floats) -> Floats:
        fronts, panels, x = self._plan.fronts, self._panels, rhs.copy()
        passed = np.empty((len(fronts.border), x.shape[1]))

        branches, trunk = self._plan.branches, self._plan.trunk

        def up(group: Indices) -> None:
            self._solving.forward(fronts, group, panels, x, passed, np.empty(self._largest))

        def down(group: Indices) -> None:
            self._solving.backward(fronts, group, panels, x, np.empty(self._largest))

        # Threads that BLAS had woken for the trunk would spin beside ours. A pool would outweigh a small solve.
        with limit_blas(1), Crew(len(branches)) as crew:
            crew.each(lambda share: up(branches[share]), len(branches))
            up(trunk)
            down(trunk)
            crew.each(lambda share: down(branches[share]), len(branches))
        return x

    def close(self) -> None:
        self._panels = None
