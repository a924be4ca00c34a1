"""x = L⁻ᵀ S L⁻¹ b, up the tree and down again. A front writes only what is its own, so subtrees need no locks."""

from ...arrays import Floats, Indices
from ...dense.blas import PLAIN, TRANSPOSED, bind
from ...jit import kernel
from .numeric import LOWER, place, shape
from .symbolic import Fronts

_trsv, _gemv = bind("blas", "dtrsv"), bind("blas", "dgemv")


@kernel
def forward(fronts: Fronts, group: Indices, panels: Floats, x: Floats, passed: Floats, local: Floats) -> None:
    """x = S L⁻¹ x on these fronts' nodes. x (nodes, b); passed (all borders, b) goes to the parents."""
    size = x.shape[1]
    for front in group:
        (own, p, m), nodes = shape(fronts, front, size), fronts.own[fronts.own_at[front] :]
        for i in range(m // size):
            for a in range(size):
                local[place(i, a, own, size)] = x[nodes[i], a] if i < own else 0.0
        for child in fronts.children[fronts.children_at[front] : fronts.children_at[front + 1]]:
            for at in range(fronts.border_at[child], fronts.border_at[child + 1]):
                for a in range(size):
                    local[place(fronts.in_parent[at], a, own, size)] += passed[at, a]
        panel = panels[fronts.panel_at[front] :]
        _trsv(LOWER, PLAIN, PLAIN, p, panel, m, local, 1)
        _gemv(PLAIN, m - p, p, -1.0, panel[p:], m, local, 1, 1.0, local[p:], 1)
        for i in range(m // size):
            for a in range(size):
                if i < own:
                    x[nodes[i], a] = local[place(i, a, own, size)] * (1 if a < 2 else -1)
                else:
                    passed[fronts.border_at[front] + i - own, a] = local[size * i + a]


@kernel
def backward(fronts: Fronts, group: Indices, panels: Floats, x: Floats, local: Floats) -> None:
    """x = L⁻ᵀ x on these fronts' nodes, last front first."""
    size = x.shape[1]
    for index in range(len(group) - 1, -1, -1):
        front = group[index]
        (own, p, m), panel = shape(fronts, front, size), panels[fronts.panel_at[front] :]
        nodes, border = fronts.own[fronts.own_at[front] :], fronts.border[fronts.border_at[front] :]
        for i in range(m // size):
            for a in range(size):
                local[place(i, a, own, size)] = x[nodes[i] if i < own else border[i - own], a]
        _gemv(TRANSPOSED, m - p, p, -1.0, panel[p:], m, local[p:], 1, 1.0, local, 1)
        _trsv(LOWER, TRANSPOSED, PLAIN, p, panel, m, local, 1)
        for i in range(own):
            for a in range(size):
                x[nodes[i], a] = local[place(i, a, own, size)]
