"""The cells' operators that a step in time needs, packed so that one call takes them all."""

from typing import Any

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, starts_of
from fastvem_kernels.dense.lanes import Lanes, by_lane, in_lanes
from fastvem_kernels.equations.iterate import Dofs
from fastvem_kernels.equations.marching import Groups, step_interiors, step_loads
from fastvem_kernels.space.frame import AREA
from fastvem_kernels.space.workspace import lasting_shapes, polynomial_count, views_of

from ..inputs.cell_fields import CellField
from ..runtime.crew import Crew
from .assembly import Functional, zero_functional
from .kept import KeptBatch, KeptCells
from .numbering import Numbering
from .stokes_equation import force_values

_NO_FORCE = np.empty((0, 2, 0))
_LEAST_SHARE = 30_000  # lanes of operators: less is done before a thread has woken


def _by_cell(kept: Lanes, count: int) -> Floats:
    """(count, size), from (groups, ...)."""
    floats = by_lane(kept)
    return np.moveaxis(floats, -1, 1).reshape(len(floats) * floats.shape[-1], -1)[:count]


def _packed(batches: list[Floats], width: int) -> Lanes:
    """Arrays (cells, size), group after group. The last cell of each fills its group."""
    counts = [-(-len(each) // width) for each in batches]
    starts = starts_of(np.array([count * each.shape[1] for count, each in zip(counts, batches, strict=True)], np.int64))
    packed = in_lanes(0.0, (int(starts[-1]),), is_wide=True)
    for each, count, start, stop in zip(batches, counts, starts, starts[1:], strict=False):
        filled = each[np.minimum(np.arange(count * width), len(each) - 1)]
        by_lane(packed)[start:stop] = filled.reshape(count, width, -1).swapaxes(1, 2).reshape(-1, width)
    return packed


class Marching:
    """It takes the cells as they were last assembled, with a symmetric `FlowEquation`."""

    def __init__(self, numbering: Numbering, cells: KeptCells, densities: Floats, threads: int) -> None:
        self._numbering, self._batches, nodes = numbering, cells.batches, numbering.nodes
        self._width, stores = by_lane(in_lanes(0.0, (1,), is_wide=True)).shape[1], []
        self._tests: list[Floats] = []  # for each batch (cells, n_k, P): the q_i times the weights, without the depth
        for batch in self._batches:
            stores.append(self._operators(batch, densities[batch.ids]))
        table, row_sizes = self._table([store.shape[1] for store in stores])
        sided = np.concatenate([np.empty(0, np.int64), *(batch.nodes.ravel() for batch in self._batches)])
        origins = np.append(np.arange(nodes.count), nodes.twins.origins if nodes.twins else []).astype(np.int64)
        rows = np.array((sided, numbering.rows[origins[sided]], numbering.all_rows[sided]))
        ids = np.concatenate([np.empty(0, np.int64), *(batch.ids for batch in self._batches)])
        store, rows_at = _packed(stores, self._width), starts_of(row_sizes)
        self._groups = Groups(nodes.order, table, ids, rows, store, store[:0], rows_at)
        self.shares = int(np.clip(len(store) // _LEAST_SHARE, 1, threads))
        self._bounds = np.searchsorted(table[:, 5], np.linspace(0, len(store), self.shares + 1)).tolist()
        most = 8 * (polynomial_count(nodes.order) + int(table[:, 3:5].max(initial=0)))
        self._rooms = [in_lanes(0.0, (4, 2 * most), is_wide=True) for _ in range(self.shares)]
        self.refresh()

    def _operators(self, batch: KeptBatch, densities: Floats) -> Floats:
        """(cells, size), as `Groups.store` has them."""
        nodes, count = self._numbering.nodes, len(batch.ids)
        kept: Any = views_of(_by_cell(batch.kept.spaces, count), lasting_shapes(nodes.order, *batch.shape))
        inside, frames = batch.shape.points(nodes.order + 1), kept["frame"]
        values = kept["values"][:, : polynomial_count(nodes.order), :inside]
        (xi, eta) = kept["points"][..., :inside].swapaxes(0, 1)
        roots, areas = values[:, :1], frames[:, AREA, None]
        weights = areas * roots[:, 0] ** 2
        weights[:, inside - kept["flips"].shape[1] :] *= 1 + kept["flips"]
        basis = np.divide(values, roots, out=np.zeros_like(values), where=roots > 0)
        self._tests.append(basis * weights[:, None])
        x, _, a, b, c, d, _ = frames.T[:, :, None]
        weights *= nodes.depths(x + (d * xi - b * eta) / (a * d - b * c))
        scalars = densities[:, None] * np.column_stack((np.ones(count), weights.sum(axis=1)))
        parts = scalars, weights, basis, kept["zero"], kept["gradient"] / areas[:, None], kept["dofs"]
        return np.hstack([part.reshape(count, -1) for part in parts])

    def _table(self, store_sizes: list[int]) -> tuple[Indices, Indices]:
        """`Groups.table`, and the size of each group's rows."""
        columns = [np.empty((0, 5), np.int64)]
        for batch, size in zip(self._batches, store_sizes, strict=True):
            counts = np.minimum(len(batch.ids) - np.arange(0, len(batch.ids), self._width), self._width)
            same = (
                batch.nodes.shape[1],
                batch.shape.points(self._numbering.nodes.order + 1),
                size,
                batch.local.unit_rows.size,
            )
            columns.append(np.column_stack((counts, np.tile(same, (len(counts), 1)))))
        counts, nodes, points, sizes, row_sizes = np.vstack(columns).T
        cells_at, nodes_at, stored_at = (starts_of(each)[:-1] for each in (counts, counts * nodes, sizes))
        return np.column_stack((cells_at, counts, nodes_at, nodes, points, stored_at)), row_sizes

    def refresh(self) -> None:
        """After a new assembly."""
        rows = _packed([_by_cell(batch.kept.rows, len(batch.ids)) for batch in self._batches], self._width)
        self._groups = self._groups._replace(rows=rows)

    def moments(self, force: CellField) -> Floats:
        """(cells, 2, n_k)."""
        nodes = self._numbering.nodes
        moments = np.zeros((len(nodes.topology.areas), 2, polynomial_count(nodes.order)))
        for batch, tests in zip(self._batches, self._tests, strict=True):
            moments[batch.ids] = force_values(nodes, batch.ids, batch.shape, force) @ tests.swapaxes(1, 2)
        return self._numbering.team.sum(moments)

    def load(self, flow: Dofs, history: Dofs, rate: float, moments: Floats | None, crew: Crew) -> Functional:
        load, force = zero_functional(self._numbering, 3), _NO_FORCE if moments is None else moments

        def share(index: int) -> Floats:
            vector = np.zeros_like(load.vector) if index else load.vector
            first, stop = self._bounds[index : index + 2]
            step_loads(first, stop, self._groups, flow, history, rate, force, self._rooms[index], vector, load.interior)
            return vector

        for other in crew.each(share, self.shares)[1:]:
            load.vector[:] += other
        return Functional._make(map(self._numbering.team.sum, load))

    def fill_interiors(self, flow: Dofs, multipliers: Floats, crew: Crew) -> None:
        """After `load` and the solve. `flow.inner` is zero."""

        def share(index: int) -> None:
            step_interiors(
                self._bounds[index], self._bounds[index + 1], self._groups, multipliers, self._rooms[index], flow
            )

        crew.each(share, self.shares)
        self._numbering.team.sum(flow.inner)
