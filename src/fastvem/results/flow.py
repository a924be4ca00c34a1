"""The solution, and what is asked of it."""

from copy import copy
from functools import cached_property, partial
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastvem_kernels.arrays import Floats

from .. import io
from ..conditions.axis import axis_edges
from ..discrete.recovery import Polynomials
from ..discrete.solution import Solution, first_value, pressure, velocity, vorticity
from ..errors import ProblemError
from ..inputs.fields import checked
from ..inputs.options import check_path, one_of, whole_number
from ..io import notebook, pictures
from ..io.style import checked_style
from ..mesh import Mesh, from_parts, parts_of
from ..mesh.mesh import read_only
from ..mesh.names import Names
from ..mesh.polylines import outline
from . import drawing, on_edges, saved, tracers
from .estimate import Estimate, Indicators, indicators
from .files import write_flow
from .forces import nodal_forces
from .report import Report
from .resolution import coarseness
from .sampling import Pick, probe
from .stream import StreamFunction
from .verification import Errors, ExactFlow, divergence_error, measure_errors, velocity_integral
from .wall_shear import WallShear, wall_shear


class Flow:
    """A solved flow, which `Stokes.solve`, `NavierStokes.solve` and `NavierStokes.evolve` make, and `read_flow` opens.

    The `*_at` methods are fields themselves, so one flow can feed another problem. They evaluate the polynomial Π0 of
    a cell that holds the point, count the boundary as inside, and give NaN outside. So they show a jump sharply.
    Round an axis, u is the radial velocity and v the axial one, and integrals are those of the whole revolution.

    Example:
        Poiseuille flow, u = 4 y (1 − y).

        >>> import fastvem as fv
        >>> ends = {"left": fv.Inflow(1), "right": fv.Pressure(0)}
        >>> flow = fv.Stokes(fv.generate.hexagons(4), order=2, boundary=ends).solve()
        >>> print(f"{flow.velocity_at(0.5, 0.25)[0]:.6f}, {flow.mean_pressure('left'):.6f}")
        0.750000, 8.000000
        >>> flow.force("top").round(6)
        array([4., 4.])
    """

    def __init__(self, mesh: Mesh, solution: Solution, report: Report, writes: bool) -> None:
        self._mesh, self._solution, self._report, self._writes = mesh, solution, report, writes
        self._parts = parts_of(mesh)

    @property
    def mesh(self) -> Mesh:
        """The `Mesh` that the flow was solved on."""
        return self._mesh

    @property
    def report(self) -> Report:
        """How the solve went: `.solver`, `.unknowns`, `.residual`, `.seconds`, `.iterations`. It prints as a table.

        After a solve with a tolerance, `.rounds` has each round's `.cells`, `.unknowns`, `.estimate` and `.seconds`.
        After Newton's method, `.residuals` has one for each iterate. In a run, `.step` is the last one's length, and
        `.steps` and `.factorizations` count those so far.
        """
        return self._report

    @property
    def time(self) -> float | None:
        """The time of a flow from `NavierStokes.evolve`, or None for a steady one."""
        return self._report.time

    @property
    def velocity(self) -> Floats:
        """(n, 2): u and v at `mesh.points`."""
        return read_only(self._solution.values[: len(self._mesh.points), :2])

    @property
    def pressure(self) -> Floats:
        """(n,): the pressure at `mesh.points`. Where it jumps with the viscosity, the mean of the sides that meet."""
        nodes, count, pressures = self._solution.nodes, len(self._mesh.points), self._solution.values[:, 2]
        if not nodes.twins:
            return read_only(pressures[:count])
        sides, first = np.unique(nodes.sided[:, 0], return_index=True)
        sites = nodes.topology.sites[first]
        return read_only((np.bincount(sites, pressures[sides]) / np.bincount(sites))[:count])

    @cached_property
    def _stream(self) -> StreamFunction:
        return StreamFunction(self._solution, self._report.solver)

    @property
    def stream_function(self) -> Floats:
        """(n,), at `mesh.points`: u = ∂ψ/∂y, v = −∂ψ/∂x, and ψ = 0 at each piece's lowest, then leftmost, vertex.

        Round an axis it is Stokes's: x u = ∂ψ/∂y and x v = −∂ψ/∂x, so the flux between two of its values is 2π Δψ.
        """
        return read_only(self._stream.values[: len(self._mesh.points)])

    def _probe(self, pick: Pick, x: ArrayLike, y: ArrayLike) -> Any:
        return probe(self._parts.locator, self._solution.interior.polynomials, pick, x, y)

    def velocity_at(self, x: ArrayLike, y: ArrayLike) -> Any:
        """The velocity at points.

        Args:
            x, y: Numbers, or arrays whose shapes broadcast.

        Returns:
            u and v, as an array (2, ...); NaN outside the mesh.
        """
        return self._probe(velocity, x, y)

    def pressure_at(self, x: ArrayLike, y: ArrayLike) -> Any:
        """The pressure at points.

        Args:
            x, y: Numbers, or arrays whose shapes broadcast.

        Returns:
            A number or an array; NaN outside the mesh.
        """
        return self._probe(pressure, x, y)

    def vorticity_at(self, x: ArrayLike, y: ArrayLike) -> Any:
        """The vorticity ∂v/∂x − ∂u/∂y at points.

        Args:
            x, y: Numbers, or arrays whose shapes broadcast.

        Returns:
            A number or an array; NaN outside the mesh.
        """
        return self._probe(vorticity, x, y)

    def stress_at(self, x: ArrayLike, y: ArrayLike) -> Any:
        """The stress σ = ν(∇u + ∇uᵀ) − pI at points. On a wall, `wall_shear` and `force` are more accurate.

        Args:
            x, y: Numbers, or arrays whose shapes broadcast.

        Returns:
            σxx, σxy and σyy, as an array (3, ...); NaN outside the mesh.
        """
        return probe(self._parts.locator, self._stressed, self._solution.stress, x, y)

    @cached_property
    def _stressed(self) -> Polynomials:
        return self._solution.stressed(self._solution.interior)

    def stream_function_at(self, x: ArrayLike, y: ArrayLike) -> Any:
        """The `stream_function` at points.

        Args:
            x, y: Numbers, or arrays whose shapes broadcast.

        Returns:
            A number or an array; NaN outside the mesh.

        Raises:
            ProblemError: A hole has a net flux, so there is no stream function.
        """
        return probe(self._parts.locator, self._stream.polynomials, first_value, x, y)

    def trace(self, points: ArrayLike, time: float) -> list[Floats]:
        """The paths of tracers that move with `velocity_at`. A flow from a run stands still meanwhile.

        A tracer leaves only where fluid does. One that crosses a `Periodic` side goes on from the opposite one, so its
        path jumps there. In a coarse flow it may run into a wall: it then slides along it, and an `AccuracyWarning`
        says if more than 5% do.

        Args:
            points: (n, 2): where they start, in the fluid or on its boundary.
            time: For how long. A negative time traces upstream.

        Returns:
            For each an array (steps, 2), from its start to where it is at `time` or has left. There is a point in
            each cell on the way, so they are not evenly spaced in time.

        Raises:
            ProblemError: A point is outside the fluid, or the paths would fill the memory.

        Example:
            >>> import fastvem as fv
            >>> ends = {"left": fv.Inflow(1), "right": fv.Pressure(0)}
            >>> flow = fv.Stokes(fv.generate.hexagons(4), order=2, boundary=ends).solve()
            >>> [path[-1].round(6).tolist() for path in flow.trace([(0, 0.25), (0, 0.5)], 1.2)]
            [[0.9, 0.25], [1.0, 0.5]]
        """
        return tracers.paths(self._solution, self._parts.locator, points, time)

    def flux(self, name: Names) -> float:
        """The flow rate through a boundary, or across an interface.

        Args:
            name: A boundary's or an interface's name, or a tuple of names, which count as one group.

        Returns:
            The volume that passes in unit time, for each unit of depth or round the whole axis. It counts out of the
            domain, so it is negative at an inlet, and out of a closed interface. Across an open one it counts towards
            +x, or towards +y if the ends are farther apart in x than in y.
        """
        return on_edges.flux(self._solution, *self._parts.measured_edges(name))

    def mean_pressure(self, name: Names) -> float:
        """The pressure's mean along a boundary or an interface.

        Args:
            name: Its name, or a tuple of names.

        Returns:
            ∫ p dA over its area. Where the pressure jumps across an interface, the mean of both sides. On the axis,
            which has no area, the mean over its length.
        """
        return on_edges.mean_pressure(self._solution, *self._parts.measured_edges(name))

    def _nodal_forces(self, name: Names) -> tuple[Floats, Floats]:
        positions, forces = nodal_forces(self._solution, edges := self._parts.edges(name))
        if self._solution.nodes.axisymmetric:  # The force on a ring acts along the axis, and on it.
            positions[:, 0] = forces[:, 0] = 0
            if np.isin(edges, axis_edges(self._parts.topology)).all():  # The axis itself has no area.
                forces[:] = 0
        return positions, forces

    def force(self, name: Names) -> Floats:
        """The force of the fluid on a boundary, from the full stress ν(∇u + ∇uᵀ) − pI.

        Args:
            name: A boundary's name, or a tuple of names.

        Returns:
            (2,): its x and y components, for each unit of depth. Round an axis it is that on the whole body, so
            x is 0.
        """
        return np.asarray(self._nodal_forces(name)[1].sum(axis=0))

    def torque(self, name: Names, about: ArrayLike) -> float:
        """The torque of the fluid on a boundary.

        Args:
            name: A boundary's name, or a tuple of names.
            about: The point (x, y) that it is taken about.

        Returns:
            The counter-clockwise torque, for each unit of depth. Round an axis, that of the `force` along the axis.
        """
        if np.asarray(about, dtype=object).shape != (2,):
            raise ProblemError(f"about is {about!r}, but must be a point (x, y).")
        centre = checked("about", about, 2)
        positions, forces = self._nodal_forces(name)
        x, y = (positions - centre).T
        return float(x @ forces[:, 1] - y @ forces[:, 0])

    def wall_shear(self, name: Names) -> WallShear:
        """The shear stress along a boundary.

        Args:
            name: A boundary's name, or a tuple of names.

        Returns:
            A record of `.points` (n, 2), in order along the wall with the fluid on the left, and `.values` (n,): the
            fluid's pull on the wall along that order. Each edge has as many points as the order, and none at its ends.
            Separate stretches follow one another.

        Example:
            >>> import fastvem as fv
            >>> ends = {"left": fv.Inflow(1), "right": fv.Pressure(0)}
            >>> flow = fv.Stokes(fv.generate.squares(2), order=2, boundary=ends).solve()
            >>> flow.wall_shear("bottom").values.round(6)
            array([4., 4., 4., 4.])
        """
        return wall_shear(self._solution, self._parts.edges(name))

    def velocity_integral(self) -> Floats:
        """(2,): the integral of the velocity over the mesh, or the volume that it sweeps: what a permeability needs."""
        return velocity_integral(self._solution)

    def divergence_error(self) -> float:
        """‖div Π0u‖ / ‖∇Π0u‖: a sign of too coarse a mesh that needs no exact solution. 0 for a uniform flow."""
        return divergence_error(self._solution)

    @cached_property
    def _indicators(self) -> Indicators:
        return indicators(self._solution)

    def estimate(self) -> Estimate:
        """How far the flow is from the true one, estimated without knowing that. It is the same in any units.

        Returns:
            A record of `.relative`, the error of ∇u and p/ν over ‖∇u‖, in L2, and `.cells` (n_cells,), each cell's
            share: their squares add up to its square. It is 0 for fluid at rest or in uniform motion. Fluxes and
            forces are usually far more accurate, to about its square.

        Example:
            >>> import fastvem as fv
            >>> problem = fv.Stokes(fv.generate.hexagons(8), order=2, body_force=lambda x, y: (y, 0))
            >>> problem.solve().estimate().relative < 0.1
            True
        """
        return Estimate(self._indicators.relative, np.sqrt(self._indicators.cells))

    def errors(self, exact: ExactFlow) -> Errors:
        """The errors against a known flow. In a piece without an open end, both pressures' means are removed.

        Args:
            exact: An `ExactFlow`.

        Returns:
            A record of `.velocity_l2`, `.velocity_h1` and `.pressure_l2`: relative, or absolute where the exact norm
            is zero.
        """
        return measure_errors(self._solution, exact)

    def write(self, path: str | PathLike[str], refine: int = 0) -> None:
        """Write `velocity`, `pressure`, `vorticity`, `shear_rate` and each cell's estimated `error` for ParaView.

        Each cell's mean `viscosity` and `resistance` come too, if they vary. Where the pressure jumps, the points are
        doubled, and each has its own side's values. Under MPI, only rank 0 writes.

        Args:
            path: A .vtu or .vtk file. A failed write leaves the old one whole.
            refine: If above 0, even triangles show Π0: 4 ** refine for each one that the cells can be cut into.
                They follow curved walls, which ParaView otherwise shows as chords.
        """
        refine = whole_number("refine", refine, 0, 12)
        io.check_output(path, with_data=True)
        if self._writes:
            write_flow(path, self._parts, self._solution, self.estimate().cells, refine)

    def save(self, path: str | PathLike[str]) -> None:
        """Keep the flow and its mesh in a file that `read_flow` opens. Under MPI, only rank 0 writes.

        Args:
            path: The file's name, exactly; .flow is the usual extension. A failed write leaves the old file whole.
        """
        check_path(path)
        if self._writes:
            saved.save(path, self._parts, self._solution, self._report)

    def plot(
        self,
        field: str = "speed",
        ax: Any = None,
        *,
        limits: tuple[float | None, float | None] | None = None,
        levels: int | ArrayLike | None = None,
        cmap: Any = None,
        cells: bool | None = None,
    ) -> Any:
        """Draw the flow with Matplotlib.

        Args:
            field: "speed", "pressure", "vorticity", "shear_rate", "streamlines", or "error" for `estimate().cells` on
                a logarithmic scale. Eddies that are too weak for the evenly spaced streamlines get dashed ones, unless
                `limits` or a list of `levels` is given.
            ax: The axes to draw on, or None for a new figure.
            limits: (low, high) of the colours, or of the streamlines' stream function. An end may be None.
            levels: How many bands of colour or streamlines, or a list of the values that they lie at. By default
                colours are smooth, and there are 24 streamlines.
            cmap: A Matplotlib colour map, or its name.
            cells: Whether to draw the cells. By default, they are drawn on colours unless they would hide them.

        Returns:
            The axes.
        """
        is_lines = one_of("field", field, (*drawing.FIELDS, "streamlines", "error")) == "streamlines"
        style = checked_style(limits, levels, cmap, cells, least_levels=1 if is_lines else 2)
        ax = pictures.axes_for(outline(self._parts.topology), ax)
        if is_lines:
            drawing.draw_streamlines(ax, self._solution, lambda: self._stream, self.velocity_at, style)
        elif field == "error":
            drawing.draw_errors(ax, self._parts.topology, self.estimate().cells, style)
        else:
            drawing.draw_field(ax, self._solution, field, style)
        return ax

    def __repr__(self) -> str:
        return f"<Flow: order {self._solution.method.order} on {self._mesh.n_cells:,} cells>"

    def _repr_html_(self) -> str:
        title, cells = repr(self).strip("<>"), self._mesh.n_cells
        return notebook.view(title, self._summary(), cells, outline(self._parts.topology), partial(self.plot, "speed"))

    def _summary(self) -> dict[str, str]:
        report, speed = self._report, np.hypot(*self._solution.values[:, :2].T).max()
        rows = {"time": f"{self.time:g}"} if self.time is not None else {}
        rows |= {"largest speed": f"{speed:.4g}", "pressure": " to ".join(notebook.ends(self.pressure))}
        rows["estimated error"] = f"{self.estimate().relative:.1e}"
        rows["solve"] = f"{report.unknowns:,} unknowns, {report.solver}, {sum(report.seconds.values()):.3g} s"
        return rows | {"boundaries": notebook.listed(self._parts.named)}


def read_flow(path: str | PathLike[str]) -> Flow:
    """Read a flow that `Flow.save` has written. The file holds only numbers and names, so no code is run.

    Args:
        path: The file.

    Returns:
        A `Flow` that answers every question as the saved one did, and can be the `initial` of a new run.

    Raises:
        MeshError: The file is missing, damaged, no saved flow, or from a later release.

    Example:
        >>> import fastvem as fv
        >>> import tempfile
        >>> ends = {"left": fv.Inflow(flux=2), "right": fv.Pressure(0)}
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fv.Stokes(fv.generate.squares(2), order=2, boundary=ends).solve().save(f"{folder}/channel.flow")
        ...     flow = fv.read_flow(f"{folder}/channel.flow")
        >>> round(flow.flux("right"), 9)
        2.0
    """
    check_path(path)
    parts, solution, report = saved.load(path)
    return Flow(from_parts(parts), solution, report, writes=True)


def indicators_of(flow: Flow) -> Indicators:
    """For the loops round a solve. These are functions, since every name on `Flow` itself is a promise to users."""
    return flow._indicators


def with_report(flow: Flow, report: Report) -> Flow:
    flow = copy(flow)
    flow._report = report
    return flow


def coarseness_of(flow: Flow) -> str | None:
    return coarseness(flow._parts, flow._solution)


def is_writer(flow: Flow) -> bool:
    return flow._writes


def solution_of(flow: Flow) -> Solution:
    return flow._solution
