"""Breaks the method on purpose, one way at a time, and checks that the tests notice: `make mutations`.

The JIT is off, so nothing is compiled, and only tests on small meshes run.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parent.parent
TESTS = [
    *(
        "tests/problems/test_method.py",
        "tests/kernels",
        "tests/results/test_flow.py",
        "tests/conditions",
        "tests/discrete/test_curved.py",
        "tests/results/test_estimate.py",
        "tests/results/test_resolution.py",
    ),
    "-k",
    "(golden and interior and superlu) or closed_form or (horseshoe and boundary_integrals) or mismatch "
    "or (superlu and (round_holes or (half_a_channel and 0.7) or (three_sides and voronoi-2)"
    " or (partial_slip and periodic-0.1))) or straight_wall or (at_rest_stays and wall1-2)"
    " or any_condition or nodes_miss or more_cells_across",
]
# What is broken: the file, what it says, and what it is made to say.
MUTATIONS = {
    "the sign of B": (
        "equations/stokes.py",
        "place(-1.0, forms.divergence[axis],",
        "place(1.0, forms.divergence[axis],",
    ),
    "no |K| in C": ("forms.py", "forms.stabilization, basis.frame[AREA], 0.0)", "forms.stabilization, 1.0, 0.0)"),
    "C times ν": ("equations/stokes.py", "-method.alpha / method.viscosity", "-method.alpha * method.viscosity"),
    "half the stabilisation of A": (
        "forms.py",
        "projectors.defect, out[:n, :n], 1.0",
        "projectors.defect, out[:n, :n], 0.5",
    ),
    "β ignored": ("forms.py", "if beta != 0:", "if beta < 0:"),
    "the load always enhanced": ("equations/stokes.py", "if cell.method.enhanced else", "if True else"),
    "Π∇ fixed by the vertex mean": (
        "geometry.py",
        "ring[2, r] += edge[1, j] * length",
        "ring[2, r] += edge[1, j] * perimeter",
    ),
    "the bubble too stiff at order 1": (
        "stokes_order_one.py",
        "bubble = method.viscosity * area",
        "bubble = 2 * method.viscosity * area",
    ),
    "an edge's nodes not reversed": ("nodes.py", "along, along[::-1])", "along, along)"),
    "the pressure's mean kept": ("system.py", "solution[:, 2] -= (", "solution[:, 2] -= 0 * ("),
    "a net flux left at the pin": ("system.py", "multipliers = self.constraints.closed *", "multipliers = 0 *"),
    "the sign of an open end's pressure": ("values.py", "return edges, -evaluate(", "return edges, evaluate("),
    "a force without ∇uᵀ": ("forces.py", "edges, solution.medium.laplacian)", "edges, 0.0)"),
    "the neighbour's share at the wrong node": ("forces.py", "points)[end]", "points)[-1 - end]"),
    "a strain without its cross term": (
        "equations/stokes.py",
        "place(method.viscosity, forms.stiffness, velocity, other",
        "place(0.0, forms.stiffness, velocity, other",
    ),
    "friction times the slip length": (
        "conditions/constraints.py",
        "= 1 / entry.condition.length",
        "= entry.condition.length",
    ),
    "a pressure drop that no cell sees": ("jumps.py", "np.subtract.at(load.vector", "np.add.at(load.vector"),
    "an inlet left short": ("velocities.py", "given.net * ~given.is_wall -", "0.99 * given.net * ~given.is_wall -"),
    "a lens that always adds": ("geometry.py", "geometry.flips[p] = -2.0 if", "geometry.flips[p] = 0.0 if"),
    "pressure that pushes through a curved Slip": ("edge_terms.py", "2, :2] = work", "2, :2] = 0 * work"),
    "an estimate that takes f for −f": ("estimate.py", "residual += force", "residual -= force"),
    "an estimate blind to slip lengths": ("estimate.py", "left += solution.friction", "left += 0 * solution.friction"),
    "an estimate blind to missed velocities": ("estimate.py", "terms[_ERROR] + misfits", "terms[_ERROR]"),
    "a Stokes flow with the wrong pressure": ("misfit.py", "= -4 * weight *", "= 4 * weight *"),
    "the sign of ψ inside": ("equations/stream.py", "]] += u_q * gradient", "]] -= u_q * gradient"),
}

KERNEL = "equations/materials.py"
# The faults of materials and the axis, under the few tests that must catch them.
OF_MATERIALS = {
    ("tests/kernels/test_cells.py", "material_cell and dart-1 and 0.4-1.5"): {
        "one viscosity for a whole cell": ("weights.py", "start + stride * p]", "start]"),
        "half the way round the axis": ("weights.py", "2 * math.pi * where_above", "math.pi * where_above"),
        "a stabilisation without ν": (KERNEL, "(viscosity - material.laplacian) * (", "(1.0 - material.laplacian) * ("),
        "a stabilisation without the Laplacian's ν": (KERNEL, "weight = material.laplacian + ", "weight = "),
        "β without ν": (KERNEL, "set_multiple(depth * viscosity, out[i], out[i])", "pass"),
        "no resistance": (KERNEL, "add_mass(mass, space, product, out)", "pass"),
        "no stabilisation of σ": (KERNEL, "add_multiple(mass[0, 0],", "add_multiple(0.0,"),
        "bubbles without a mass": (KERNEL, "out[i, i] += mass", "out[i, i] += 0 * mass"),
        "a pressure blind to σ": (KERNEL, "+ DARCY * area", "+ 0 * area"),
        "ν∇uᵀ without its cross term": (KERNEL, "_viscous_mass(1.0, material.laplacian", "_viscous_mass(0.0, 0.0"),
        "all of ν in the strain form": (KERNEL, "add_multiple(-laplacian,", "add_multiple(0.0,"),
        "half the hoop stress": (KERNEL, "(2.0 * work.viscosity[p] -", "(work.viscosity[p] -"),
        "a plane divergence round the axis": (
            KERNEL,
            "_revolved_divergence(space, work, forms",
            "divergence(projectors, forms",
        ),
    },
    (
        "tests/problems/test_materials.py",
        "jumps_at_order_one or sheared_like or drives or (drive_nothing and patch-1)",
    ): {
        "no twin pressures": ("medium.py", "if is_cut.any():", "if False:"),
        "a cut cell at its mean viscosity": (
            "coefficients.py",
            "            if is_viscosity:",
            "            if False:",
        ),
        "an uneven end left free": ("conditions/constraints.py", "_UNEVEN = 2", "_UNEVEN = 2e9"),
        "a driving end unnoticed": ("end_work.py", "_MOST = 0.55", "_MOST = 5.5"),
    },
    (
        "tests/conditions/test_with_materials.py",
        "(any_end and pressures-layers-axis) or (spreads and axis) or (squeezed and True-porous-axis)",
    ): {
        "a force without the depth": ("stokes_equation.py", "values *= nodes.depths(x)", "pass"),
        "a traction without the depth": ("edge_rule.py", "(pull * self.weights)", "(pull * gauss(pull.shape[-1])[1])"),
        "friction without the depth": (
            "edge_terms.py",
            "coefficients * rule.weights",
            "coefficients * gauss(len(rule.shapes) + 1)[1]",
        ),
        "a Pressure that bends layers": ("problems/steps.py", "self._ends, excess)", "self._ends, 0 * excess)"),
        "an end without its hoop term": ("edge_terms.py", "blocks[..., 0] -= np", "blocks[..., 0] -= 0 * np"),
        "a stress without ν": (KERNEL, "weighted_mass(work.viscosity, space, work.mass)", "work.mass[:] = work.plain"),
    },
}

FLOW, THINNING = "equations/navier_stokes.py", "equations/thinning.py"
# The same for steady flows with inertia, and for viscosities of the shear rate.
MARCHING = "equations/marching.py"
OF_TIME = {
    ("tests/problems/test_evolve.py", "(forces_of_time and plain) or (shaken_box_feels_the_mass_of and 2)"): {
        "a history of first order": (
            "past.py",
            "(latest + guess / 2) / 1.5, guess",
            "(latest + guess / 2) / 1.5, latest",
        ),
        "Euler's steps": ("past.py", "1.5 / step, (latest + guess / 2) / 1.5", "1 / step, latest"),
        "a start without its past": ("run.py", "3.5 * first - 2.5 * second", "2 * first - second"),
        "a step without convection": (MARCHING, "p] - convection)", "p])"),
        "a step without the density": (MARCHING, "= density * weights[p] *", "= weights[p] *"),
        "a force that stays": ("steppers.py", "self._force.at_time(step.time))", "self._force.at_time(0.0))"),
        "conditions that stay": ("timed.py", "if self._known and not self._timed:", "if self._known:"),
        "a mass without the density": (
            "equations/navier_stokes.py",
            "(density * about.rate, m",
            "(about.rate + 0 * density, m",
        ),
    },
    ("tests/problems/test_evolve.py", "loads_the_cells"): {
        "a history without its stabilisation": (MARCHING, "add_multiple(mass, dofs", "add_multiple(0 * mass, dofs"),
    },
}
OF_NEWTON = {
    ("tests/kernels/test_cells.py", "newtons_step and both-axis-dart-1"): {
        "convection along x alone": (FLOW, "density, 1.0 * axis", "density * (1 - axis), 1.0 * axis"),
        "convection's derivative transposed": (FLOW, "U_X + 2 * trial + test", "U_X + 2 * test + trial"),
        "a stabilisation of A without inertia": (KERNEL, " + ADVECTION * advection", ""),
        "a pressure blind to inertia": (KERNEL, "viscosity + advection + DARCY", "viscosity + DARCY"),
        "stabilisations without derivatives": (
            FLOW,
            "_add_weights_change(self.base, stiffness, space, moving, local)",
            "pass",
        ),
        "a derivative that acts on the whole flow": ("iterate.py", "+= dot(block[i], dofs[trial])", "+= 0.0"),
        "a shear rate without the hoop": (THINNING, " + hoop * hoop", ""),
        "half a law's derivative": (THINNING, "settled * 2 * law[3]", "settled * law[3]"),
    },
    ("tests/problems/test_inertia.py", "stagnation"): {
        "an estimate blind to inertia": (FLOW, "fields[axis, p] - convection)", "fields[axis, p])"),
    },
    ("tests/problems/test_inertia.py", "enters_by"): {
        "backflow that brings momentum": ("edge_drag.py", "np.maximum(-outward, 0)", "np.maximum(outward, 0)"),
    },
    ("tests/problems/test_laws.py", "sheared_layers and number"): {
        "a power law of twice the exponent": ("laws.py", "exponent / 2)", "exponent)"),
        "a slip length at the wrong shear rate": ("edge_drag.py", "curve(along * per_length)", "curve(along)"),
    },
}


def survives(tests, mutation=None):
    with TemporaryDirectory() as folder:
        for package in ("src/fastvem", "kernels/fastvem_kernels"):
            shutil.copytree(
                ROOT / package, Path(folder, Path(package).name), ignore=shutil.ignore_patterns("__pycache__")
            )
        if mutation:
            name, right, wrong = mutation
            (path,) = Path(folder).rglob(name)
            text = path.read_text(encoding="utf-8")
            assert text.count(right) == 1, f"{name} no longer says {right!r} just once"
            path.write_text(text.replace(right, wrong), encoding="utf-8")
        environment = os.environ | {"PYTHONPATH": folder, "NUMBA_DISABLE_JIT": "1"}
        done = subprocess.run(
            [sys.executable, "-m", "pytest", "-xq", *tests],
            cwd=ROOT,
            env=environment,
            capture_output=True,
        )
    assert done.returncode in (0, 1), done.stdout.decode()
    return done.returncode == 0


if __name__ == "__main__":
    groups = [
        (TESTS, MUTATIONS),
        *(([path, "-k", names], faults) for (path, names), faults in (OF_MATERIALS | OF_NEWTON | OF_TIME).items()),
    ]
    missed, total = [], sum(len(faults) for _, faults in groups)
    for tests, faults in groups:
        assert survives(tests), "the tests must pass on the code as it is"
        missed += [name for name, mutation in faults.items() if survives(tests, mutation)]
    print(f"The tests caught {total - len(missed)} of {total} faults.")
    sys.exit(f"They missed: {', '.join(missed)}" if missed else 0)
