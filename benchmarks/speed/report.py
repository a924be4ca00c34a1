"""From pytest-benchmark's JSON to the tables and plots of docs/performance.md."""

import json
import sys
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..pages import DOCS, markdown, replace_block
from ..workloads import WORKLOADS

PEERS = {
    "ngsolve": "NGSolve",
    "ngsolve-minres": "NGSolve, MINRES",
    "fenicsx": "FEniCSx",
    "fenicsx-minres": "FEniCSx, MINRES",
    "skfem": "scikit-fem",
}
OURS = {"auto": '`"auto"`', "fastest": '`"fastest"`'}
NAMES = PEERS | OURS
SOLVERS = ("pardiso", "multifrontal", "multigrid")


class Results:
    def __init__(self, path: Path) -> None:
        data = json.loads(path.read_text())
        self.machine, self._runs = data["machine_info"], data["benchmarks"]

    def runs(self, test: str, **parameters: Any) -> list[dict[str, Any]]:
        """Each one's parameters, findings and least seconds."""
        chosen = [run for run in self._runs if run["name"].partition("[")[0] == f"test_{test}"]
        runs = [{**run["extra_info"], "seconds": run["stats"]["min"], "with": run["params"] or {}} for run in chosen]
        return [run for run in runs if parameters.items() <= run["with"].items()]

    def best(self, test: str, **parameters: Any) -> dict[str, Any]:
        return min(self.runs(test, **parameters), key=lambda run: run["seconds"])

    def seconds(self, test: str, **parameters: Any) -> float:
        return self.best(test, **parameters)["seconds"]

    def values(self, test: str, parameter: str) -> list[Any]:
        return list(dict.fromkeys(run["with"][parameter] for run in self.runs(test)))


def hardware(results: Results) -> str:
    cpu, system, python = (results.machine[key] for key in ("cpu", "system", "python_version"))
    return f"Measured on {cpu['count']} cores of an {cpu['brand_raw']}, {system}, Python {python}."


def workloads(results: Results) -> str:
    rows = []
    for name in WORKLOADS:
        peer = results.best("workload", name=name, contender="ngsolve")
        peers_memory = max(run["memory"] for run in results.runs("workload", name=name, contender="ngsolve"))
        quickest = min(
            run["seconds"] for run in results.runs("workload", name=name) if run["with"]["contender"] in PEERS
        )
        for contender in NAMES:
            if runs := results.runs("workload", name=name, contender=contender):
                times, memory = [run["seconds"] for run in runs], max(run["memory"] for run in runs)
                speed = (
                    f"{min(times):.1f}–{max(times):.1f}",
                    f"{peer['seconds'] / min(times):.2f}",
                    f"**{quickest / min(times):.2f}**",
                )
                errors = (f"{error:.2e}" for error in runs[0]["errors"])
                rows.append((name, NAMES[contender], *speed, f"{memory:.2f}", f"{memory / peers_memory:.2f}", *errors))
    heading = "seconds", "× faster than NGSolve", "than the best peer", "peak GB", "× NGSolve's"
    return markdown(("", "code", *heading, "velocity L2", "velocity H1", "pressure L2"), rows)


def pack(results: Results) -> str:
    rows, peer = [], results.seconds("pack", contender="ngsolve")
    for contender in results.values("pack", "contender"):
        runs = results.runs("pack", contender=contender)
        times, cpu, memory = ([run[key] for run in runs] for key in ("seconds", "cpu", "memory"))
        speed = f"{min(times):.2f}–{max(times):.2f}", f"**{peer / min(times):.2f}**", f"{min(cpu):.2f}"
        rows.append(("W5", NAMES[contender], *speed, f"{max(memory):.2f}", f"{runs[0]['error']:+.1e}"))
    return markdown(("", "code", "seconds", "× faster than NGSolve", "CPU seconds", "peak GB", "error of flux"), rows)


def wake(results: Results) -> str:
    rows = []
    for run in results.runs("wake"):
        name, contender, phases = run["with"]["name"], run["with"]["contender"], run["phases"]
        ratio = results.seconds("wake", name=name, contender="ngsolve") / run["seconds"]
        profile = ", ".join(f"{phase} {t:.2g}" for phase, t in phases.items() if t > 0.03 * sum(phases.values()))
        errors = (f"{error:+.1e}" for error in run["errors"])
        rows.append((name, NAMES[contender], f"{run['seconds']:.3g}", f"**{ratio:.2f}**", *errors, profile))
    return markdown(("", "code", "seconds", "× faster than NGSolve", "error of drag", "of lift", "seconds of"), rows)


def pack_growth(results: Results) -> str:
    rows = []
    for job in results.values("pack_growth", "job"):
        small, large = results.runs("pack_growth", job=job)
        rows.append((job, *(f"{1e6 * run['seconds'] / run['cells']:.1f}" for run in (small, large))))
    return markdown(("job", f"µs a cell, of {small['cells']:,}", f"of {large['cells']:,}"), rows)


def phases(results: Results) -> str:
    runs = {(name, s): results.best("workload", name=name, contender=s)["phases"] for name in WORKLOADS for s in OURS}
    rows = [(name, NAMES[solver], *(f"{t:.2f}" for t in times.values())) for (name, solver), times in runs.items()]
    return markdown(("", "solver", *next(iter(runs.values()))), rows)


def kernels(results: Results) -> str:
    rows = []
    for order in results.values("cells", "order"):
        runs = [results.best("cells", order=order, contender=who) for who in ("polydim", "one thread", "two threads")]
        peer, one, two = (run["cells"] / run["seconds"] for run in runs)
        rows.append(
            (order, f"{round(peer, -2):,.0f}", f"{round(one, -2):,.0f}", f"{one / peer:.1f}", f"{two / one:.2f}")
        )
    return markdown(("order", "PolyDiM, cells/s", "fastvem, cells/s", "× PolyDiM", "two threads, × one"), rows)


def viscosity(results: Results) -> str:
    rows, kinds = [], ("a field", "two layers")
    for run in results.runs("viscosity"):
        constant, mesh = run["kinds"]["constant"], f"{run['cells']:,} {run['with']['family']}"
        ratios = (f"{run['kinds'][kind] / constant:.2f}" for kind in kinds)
        rows.append((run["with"]["order"], mesh, f"{constant:.2f}", *ratios))
    return markdown(("order", "mesh", "constant, seconds", *(f"{kind}, × that" for kind in kinds)), rows)


def threads(results: Results) -> str:
    one, two = ([results.seconds("threads", name=name, threads=count) for name in WORKLOADS] for count in (1, 2))
    return markdown(
        ("", *WORKLOADS), [("two threads, × one", *(f"{a / b:.2f}" for a, b in zip(one, two, strict=True)))]
    )


def questions(results: Results) -> str:
    runs = {name: results.best("first_question", name=name)["steps"] for name in WORKLOADS}
    return markdown(("seconds", *runs["W1"]), [(name, *(f"{t:.2f}" for t in runs[name].values())) for name in runs])


def _by_size(results: Results, solver: str) -> list[dict[str, Any]]:
    sizes = [cells for cells in results.values("growth", "cells") if results.runs("growth", solver=solver, cells=cells)]
    return [results.best("growth", solver=solver, cells=cells) for cells in sizes]


def size(results: Results) -> str:
    runs = [("triangles", s, run) for s in SOLVERS for run in _by_size(results, s) if run["with"]["cells"] >= 10**6]
    rows = [
        (f"{run['cells']:,} {family}", solver, f"{run['seconds']:.1f}", f"{run['memory']:.1f}")
        for family, solver, run in (*runs, ("hexagons", "multigrid", results.best("hexagons")))
    ]
    return markdown(("mesh", "solver", "seconds", "peak GB"), rows)


def systems(results: Results) -> str:
    rows = []
    for name in results.values("system", "name"):
        rows.append([name])
        for factor in results.values("system", "factor"):
            runs = {run["with"]["solver"]: run for run in results.runs("system", name=name, factor=factor)}
            best = min(run["seconds"] for run in runs.values() if run["iterations"] is not None)
            choice, count = runs["multigrid"]["choice"], runs["multigrid"]["iterations"]
            rows[-1] += [count or "stalls", f"{choice}, {runs[choice]['seconds'] / best:.2f}"]
    return markdown(("", "iterations", '`"fastest"`, × the best time', "with 4 × the cells", '`"fastest"`'), rows)


def _rates(results: Results, test: str, work: str, unit: str) -> str:
    """Beside the first, which is the machine's own."""
    rates = {run["with"]["what"]: run[work] / run["seconds"] / 1e9 for run in results.runs(test)}
    first, peak = next(iter(rates.items()))
    rows = [(unit, *(f"{rate:.0f}" for rate in rates.values()))]
    rows.append((f"share of {first}'s", *(f"{rate / peak:.0%}" for rate in rates.values())))
    return markdown(("", *rates), rows)


def bandwidth(results: Results) -> str:
    return _rates(results, "bandwidth", "bytes", "GB/s")


def checking(results: Results) -> str:
    def share(cells: int, order: int) -> float:
        check, solve = (results.seconds("coarseness", cells=cells, order=order, what=w) for w in ("check", "solve"))
        return check / solve

    rows = [
        (f"{cells:,}", *(f"{share(cells, order):.1%}" for order in (1, 2, 3)))
        for cells in results.values("coarseness", "cells")
    ]
    return markdown(("cells", "order 1", "order 2", "order 3"), rows)


def images(results: Results) -> str:
    mesh, (two, three) = results.best("image_mesh"), (results.seconds("image_solve", order=k) for k in (2, 3))
    return (
        f"`from_image` takes {mesh['seconds']:.1f} s for 2,000² pixels with 3,000 grains. A solve on its "
        f"{mesh['cells']:,} cells takes {two:.1f} s at order 2, and {three:.1f} s at order 3."
    )


def tracers(results: Results) -> str:
    rows = []
    for order in results.values("tracers", "order"):
        solve, trace = (results.best("tracers", order=order, what=what) for what in ("solve", "trace"))
        times = f"{solve['seconds']:.2f}", f"{trace['seconds']:.2f}", f"{trace['seconds'] / solve['seconds']:.2f}"
        rows.append((order, f"{solve['cells']:,}", f"{trace['steps']:,}", *times))
    return markdown(("order", "cells", "points of the paths", "solve, seconds", "trace", "× the solve"), rows)


def start(results: Results) -> str:
    rows = [(k, *(f"{results.seconds('start', order=k, cache=c):.1f}" for c in ("cold", "warm"))) for k in (1, 2)]
    return markdown(("order", "first time, seconds", "later"), rows)


def meshes(results: Results) -> str:
    rows = []
    for job in results.values("mesh_growth", "job"):
        small, large = (run["seconds"] for run in results.runs("mesh_growth", job=job))
        rows.append((job, f"{large:.2f}", f"{large / small:.1f}"))
    share = results.seconds("mesh_growth", job="voronoi", cells=100_000) / results.seconds("scipy_voronoi")
    return (
        markdown(("job", "seconds for 100,000 cells", "× the time for 10,000"), rows)
        + f"\n\n`voronoi` takes {share:.2f} times as long as SciPy's `Voronoi` on the same seeds. "
        + f"A million probes on 20,000 cells take {results.seconds('probes'):.2f} s."
    )


def solvers(results: Results) -> str:
    rows = []
    for cells in results.values("crossover", "cells"):
        runs = [results.best("crossover", cells=cells, solver=solver) for solver in ("superlu", *SOLVERS)]
        rows.append((f"{runs[0]['unknowns']:,}", *(f"{1000 * run['seconds']:.1f}" for run in runs)))
    return markdown(("unknowns", "SuperLU, ms", "PARDISO, ms", "multifrontal, ms", "multigrid, ms"), rows)


def flop_rate(results: Results) -> str:
    return _rates(results, "flop_rate", "flops", "GFlop/s")


def workloads_figure(table: str) -> Figure:
    """The least seconds and the peak memory in the table that `workloads` makes, so that the two always agree."""
    heading, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.strip().splitlines())
    codes = {"NGSolve": "NGSolve", "FEniCSx": "FEniCSx"} | {
        code: f"fastvem, {code.strip('`')}" for code in OURS.values()
    }
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    for ax, column in zip(figure.subplots(1, 2), ("seconds", "peak GB"), strict=True):
        for i, (code, label) in enumerate(codes.items()):
            found = [[row for row in rows if row[0] == name and row[1].startswith(code)] for name in WORKLOADS]
            best = [min(some, key=lambda row: float(row[2].partition("–")[0])) for some in found if some]
            texts = [row[heading.index(column)].partition("–")[0] for row in best]
            bars = ax.bar([x + (i - 1.5) * 0.22 for x in range(len(texts))], list(map(float, texts)), 0.22, label=label)
            ax.bar_label(bars, texts, size=6.5)
        ax.set(xticks=range(len(WORKLOADS)), xticklabels=list(WORKLOADS), ylabel=column)
        ax.margins(y=0.1)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return figure


def _save_curves(name: str, curves: dict[str, list[tuple[float, float]]], **labels: str) -> str:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    ax = figure.subplots()
    for label, points in curves.items():
        ax.loglog(*zip(*points, strict=True), "o-", label=label)
    ax.set(**labels)
    ax.grid(alpha=0.3)
    ax.legend()
    figure.savefig(DOCS / "images" / f"{name}.png", dpi=110)
    return f"![{labels['ylabel'].capitalize()} against {labels['xlabel']}](images/{name}.png)"


def orders(results: Results) -> str:
    curves = {
        f"order {order}": [(run["seconds"], run["error"]) for run in results.runs("order", order=order)]
        for order in results.values("order", "order")
    }
    return _save_curves("orders", curves, xlabel="seconds from arrays to solution", ylabel="relative error of ∇u")


def growth(results: Results) -> str:
    curves = {solver: [(run["cells"], run["seconds"]) for run in _by_size(results, solver)] for solver in SOLVERS}
    return _save_curves("growth", curves, xlabel="triangles, at order 1", ylabel="seconds from arrays to solution")


TABLES = (
    *(hardware, workloads, phases, threads, questions, pack, pack_growth, wake, orders, solvers, systems, bandwidth),
    *(flop_rate, kernels, viscosity, growth, size, meshes, images, checking, tracers, start),
)


def main(path: Path, names: list[str]) -> None:
    """With `names`, only those tables are written, so the JSON may be of a part of the suite."""
    results, tables = Results(path), {table.__name__: table for table in TABLES}
    for name in names or tables:
        print(text := tables[name](results), end="\n\n")
        replace_block("performance.md", name, text)
        if name == "workloads":
            workloads_figure(text).savefig(DOCS / "images" / "workloads.png", dpi=110)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
