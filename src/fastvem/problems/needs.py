"""What a problem asks of a solver and of the memory, before anything is assembled."""

from fastvem_kernels.equations.stokes import Method

from ..discrete.kept import kept_bytes
from ..discrete.medium import Medium
from ..discrete.nodes import Nodes
from ..discrete.numbering import Numbering
from ..discrete.pattern import matrix_blocks
from ..discrete.slenderness import is_pinched, slender_share
from ..runtime.memory import require_memory
from ..runtime.team import Team
from ..solvers import BackEnd
from ..solvers.costs import Profile
from .statement import Statement

_BLOCK_BYTES = 76  # nine values and a column
_LEAST_BYTES = 130  # for each block of the matrix, with any solver


def profile_of(nodes: Nodes, method: Method, medium: Medium, is_reused: bool) -> Profile:
    topology, order = nodes.topology, nodes.order
    return Profile(
        nodes=nodes.count,
        boundary_nodes=order * len(topology.boundary),
        holes=len(topology.boundary.loop_areas) - 1,
        cell_nodes=nodes.of_corners.size / len(topology.areas),
        order=order,
        slender=slender_share(topology),
        is_pinched=is_pinched(topology),
        is_usual=not method.monomial and 0.1 <= method.alpha <= 10,
        is_reused=is_reused,
        jump=float(medium.viscosities.max() / medium.viscosities.min()) if nodes.twins else 1.0,
    )


class Room:
    """It refuses a problem that cannot fit: at once if no solver would do, and again when the factors are known."""

    def __init__(self, statement: Statement, inner: int, team: Team) -> None:
        mesh, order = statement.mesh, statement.method.order
        self._task = f"order {order} on {mesh.n_cells:,} cells"
        self._blocks = matrix_blocks(mesh.offsets, order, inner) / team.size
        self._kept = 0.0 if statement.materials.is_linear else kept_bytes(mesh.offsets, order) / team.size
        require_memory(_LEAST_BYTES * self._blocks, self._task, at_least=True)

    def require(self, back_end: BackEnd | None, numbering: Numbering, symmetric: bool) -> None:
        if back_end and back_end.own_bytes:
            beside = back_end.own_bytes(self._blocks, numbering.count)
        else:
            beside = _BLOCK_BYTES * (self._blocks + numbering.factor_blocks)
        require_memory((_BLOCK_BYTES * self._blocks + beside + self._kept) * (2 - symmetric), self._task)
