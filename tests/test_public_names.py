"""What programs may rely on. Names and optional arguments may be added here; nothing may change or go."""

import inspect
import re
from dataclasses import fields

import pytest

import fastvem as fv
from support import public_names

BOX = "box=(0.0, 1.0, 0.0, 1.0)"
# Name: signature, or None for an attribute.
PUBLIC = {
    "read_mesh": "(path, boundaries=None)",
    "read_flow": "(path)",
    "Flow.save": "(path)",
    "Flow.trace": "(points, time)",
    "Mesh": "(points, cells, boundaries=None, regions=None)",
    "Mesh.from_offsets": "(points, connectivity, offsets, boundaries=None, regions=None)",
    "Mesh.from_meshio": "(mesh)",
    "Mesh.to_meshio": "()",
    "Mesh.write": "(path)",
    "Mesh.plot": "(ax=None)",
    "Mesh.with_boundary": "(name, where)",
    "Mesh.refine": "(cells=None)",
    "Mesh.slit": "(name)",
    "Mesh.dual": "()",
    "Mesh.curved": "()",
    "Mesh.make_periodic": "(a, b)",
    **dict.fromkeys(f"Mesh.{name}" for name in ("points", "connectivity", "offsets", "areas", "n_cells")),
    **dict.fromkeys(f"Mesh.{name}" for name in ("point_ids", "cell_ids", "regions", "boundaries", "interfaces")),
    **dict.fromkeys(("generate.triangles", "generate.squares", "generate.diamonds"), f"(n, *, {BOX})"),
    "generate.hexagons": f"(nx, ny=None, *, {BOX})",
    "generate.random_polygons": f"(cells, seed=0, *, {BOX})",
    "generate.from_image": "(fluid, pixel=1.0, size=None)",
    "generate.graded": "(domain, size=None, regions=None)",
    "generate.voronoi": "(cells, domain=None, lloyd=0, seed=0, *, box=None)",
    "Stokes": "(mesh, *, order=1, viscosity=1.0, body_force=None, boundary=None, resistance=0.0, axisymmetric=False, "
    "pressure_stabilization=1.0, bubble_stabilization=0.0, basis='orthonormal', load='standard')",
    "Stokes.mesh": None,
    "Stokes.solve": "(solver='auto', condense='interior', progress=None, *, tolerance=None)",
    "Stokes.assemble": "(condense='interior')",
    "Stokes.factorize": "(solver='auto')",
    "NavierStokes": "(mesh, *, density, order=1, viscosity=1.0, body_force=None, boundary=None, resistance=0.0, "
    "axisymmetric=False, pressure_stabilization=1.0, bubble_stabilization=0.0, basis='orthonormal', load='standard')",
    "NavierStokes.mesh": None,
    "NavierStokes.solve": "(initial=None, solver='auto', progress=None, *, tolerance=None)",
    "NavierStokes.evolve": "(end, step=None, every=None, initial=None, *, solver='auto', progress=None)",
    "PowerLaw": "(consistency, index)",
    "Carreau": "(zero_shear, infinite_shear, time, index)",
    "write_series": "(path, flows, refine=0)",
    "NoSlip": "()",
    "Velocity": "(field)",
    "Inflow": "(peak=None, *, flux=None)",
    "Pressure": "(field)",
    "Traction": "(field)",
    "Slip": "(length=None)",
    "Periodic": "(other, pressure_drop=0)",
    "ExactFlow": "(velocity, gradient, pressure, force=None)",
    **dict.fromkeys(f"Flow.{name}" for name in ("mesh", "velocity", "pressure", "stream_function", "report", "time")),
    **{f"Flow.{name}_at": "(x, y)" for name in ("velocity", "pressure", "vorticity", "stress", "stream_function")},
    **dict.fromkeys(("Flow.flux", "Flow.mean_pressure", "Flow.force", "Flow.wall_shear"), "(name)"),
    "Flow.torque": "(name, about)",
    "Flow.velocity_integral": "()",
    "Flow.divergence_error": "()",
    "Flow.estimate": "()",
    "Flow.errors": "(exact)",
    "Flow.write": "(path, refine=0)",
    "Flow.plot": "(field='speed', ax=None, *, limits=None, levels=None, cmap=None, cells=None)",
}
WITHOUT_SIGNATURE = {
    "AccuracyWarning",
    "Flow",
    "generate",
    "FastVEMError",
    "MeshError",
    "MeshWarning",
    "ProblemError",
    "SolverError",
}


def signature(thing):
    if not callable(thing):
        return None
    parameters = [
        p.replace(annotation=p.empty) for p in inspect.signature(thing).parameters.values() if p.name != "self"
    ]
    return str(inspect.Signature(parameters))


def test_names_and_signatures():
    found = {name: signature(thing) for name, thing in public_names().items() if name not in WITHOUT_SIGNATURE}
    assert found == PUBLIC
    assert set(fv.__all__) >= WITHOUT_SIGNATURE


def test_what_calls_return():
    problem = fv.Stokes(fv.generate.squares(2))
    with problem.factorize() as factors:
        assert (signature(factors.solve), signature(factors.close)) == ("(body_force=None, boundary=None)", "()")
        flow = factors.solve()
    records = problem.assemble(), flow.report, flow.errors(fv.ExactFlow((0, 0), (0, 0, 0, 0), 0)), flow.estimate()
    assert [" ".join(field.name for field in fields(record)) for record in records] == [
        "matrix rhs nullspace",
        "solver unknowns residual seconds iterations rounds residuals time step steps factorizations",
        "velocity_l2 velocity_h1 pressure_l2",
        "relative cells",
    ]


@pytest.mark.parametrize("name", public_names())
def test_help_says_what_it_is_and_names_each_argument(name):
    thing = public_names()[name]
    text = thing.__doc__ or ""
    assert text.strip()
    if PUBLIC.get(name):
        arguments = set(inspect.signature(thing).parameters) - {"self"}
        assert arguments - set(re.findall(r"\w+", text.partition("Args:")[2])) == set()
