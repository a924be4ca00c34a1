"""From pytest-benchmark's JSON to the tables and plots of docs/performance.md."""

import json
import sys
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..pages import DOCS, markdown, replace_block
from ..workloads import WORKLOADS

NAMES = {"ngsolve": "NGSolve", "skfem": "scikit-fem", "pardiso": "PARDISO", "multifrontal": "multifrontal"}
SOLVERS = ("pardiso", "multifrontal")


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
        for contender in NAMES:
            if runs := results.runs("workload", name=name, contender=contender):
                times, memory = [run["seconds"] for run in runs], max(run["memory"] for run in runs)
                speed = f"{min(times):.1f}–{max(times):.1f}", f"**{peer['seconds'] / min(times):.2f}**"
                errors = (f"{error:.2e}" for error in runs[0]["errors"])
                rows.append((name, NAMES[contender], *speed, f"{memory:.2f}", f"{memory / peers_memory:.2f}", *errors))
    heading = "seconds", "× faster than NGSolve", "peak GB", "× its memory", "velocity L2", "velocity H1", "pressure L2"
    return markdown(("", "code", *heading), rows)


def pack(results: Results) -> str:
    rows, peer = [], results.seconds("pack", contender="ngsolve")
    for contender in results.values("pack", "contender"):
        runs = results.runs("pack", contender=contender)
        times, cpu, memory = ([run[key] for run in runs] for key in ("seconds", "cpu", "memory"))
        speed = f"{min(times):.2f}–{max(times):.2f}", f"**{peer / min(times):.2f}**", f"{min(cpu):.2f}"
        rows.append(("W5", NAMES[contender], *speed, f"{max(memory):.2f}", f"{runs[0]['error']:+.1e}"))
    return markdown(("", "code", "seconds", "× faster than NGSolve", "CPU seconds", "peak GB", "error of flux"), rows)


def pack_growth(results: Results) -> str:
    rows = []
    for job in results.values("pack_growth", "job"):
        small, large = results.runs("pack_growth", job=job)
        rows.append((job, *(f"{1e6 * run['seconds'] / run['cells']:.1f}" for run in (small, large))))
    return markdown(("job", f"µs a cell, of {small['cells']:,}", f"of {large['cells']:,}"), rows)


def phases(results: Results) -> str:
    runs = {
        (name, s): results.best("workload", name=name, contender=s)["phases"] for name in WORKLOADS for s in SOLVERS
    }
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


def growth(results: Results) -> str:
    rows = []
    for solver in SOLVERS:
        sizes = [results.runs("growth", solver=solver, cells=cells) for cells in results.values("growth", "cells")]
        ratios = []
        for names in (("mesh", "conditions", "assembly"), ("ordering", "factorization", "solve")):
            small, large = (min(sum(run["phases"][name] for name in names) for run in runs) for runs in sizes)
            ratios.append(large / small)
        small, large = (runs[0] for runs in sizes)
        rows.append((NAMES[solver], *(f"{ratio:.1f}" for ratio in (*ratios, large["memory"] / small["memory"]))))
    return markdown(("solver", "mesh and assembly", "linear solve", "peak memory"), rows)


def size(results: Results) -> str:
    rows = [
        (
            f"{run['cells']:,} {run['with']['family']}",
            NAMES[run["with"]["solver"]],
            f"{run['seconds']:.1f}",
            f"{run['memory']:.1f}",
            f"{run['phases']['mesh'] / (run['seconds'] - run['phases']['mesh']):.1%}",
        )
        for run in results.runs("size")
    ]
    return markdown(("mesh", "solver", "seconds", "peak GB", "checking the mesh, of the rest"), rows)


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
    return markdown(("unknowns", "SuperLU, ms", "PARDISO, ms", "multifrontal, ms"), rows)


def flop_rate(results: Results) -> str:
    rates = {run["with"]["what"]: run["flops"] / run["seconds"] / 1e9 for run in results.runs("flop_rate")}
    rows = [("GFlop/s", *(f"{rate:.0f}" for rate in rates.values()))]
    rows.append(("share of DGEMM's", *(f"{rate / rates['dgemm']:.0%}" for rate in rates.values())))
    return markdown(("", *(name.upper() for name in rates)), rows)


def workloads_figure(table: str) -> Figure:
    """The least seconds and the peak memory in the table that `workloads` makes, so that the two always agree."""
    heading, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.strip().splitlines())
    codes = {"ngsolve": NAMES["ngsolve"]} | {solver: f"fastvem, {NAMES[solver]}" for solver in SOLVERS}
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    for ax, column in zip(figure.subplots(1, 2), ("seconds", "peak GB"), strict=True):
        for i, (code, label) in enumerate(codes.items()):
            texts = [row[heading.index(column)].partition("–")[0] for row in rows if row[1] == NAMES[code]]
            bars = ax.bar([x + (i - 1) * 0.28 for x in range(len(texts))], list(map(float, texts)), 0.28, label=label)
            ax.bar_label(bars, texts, size=7.5)
        ax.set(xticks=range(len(WORKLOADS)), xticklabels=list(WORKLOADS), ylabel=column)
        ax.margins(y=0.1)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def plot_orders(results: Results) -> None:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    ax = figure.subplots()
    for order in results.values("order", "order"):
        runs = results.runs("order", order=order)
        ax.loglog([run["seconds"] for run in runs], [run["error"] for run in runs], "o-", label=f"order {order}")
    ax.set(xlabel="seconds from arrays to solution", ylabel="relative H1 error of the velocity")
    ax.grid(alpha=0.3)
    ax.legend()
    figure.savefig(DOCS / "images" / "orders.png", dpi=110)


TABLES = (hardware, workloads, phases, kernels, growth, size, start, meshes, solvers, flop_rate, pack, pack_growth)


def main(path: Path, names: list[str]) -> None:
    """With `names`, only those tables are written, so the JSON may be of a part of the suite."""
    results, tables = Results(path), {table.__name__: table for table in TABLES}
    if not names:
        workloads_figure(workloads(results)).savefig(DOCS / "images" / "workloads.png", dpi=110)
        plot_orders(results)
    for name in names or tables:
        print(text := tables[name](results), end="\n\n")
        replace_block("performance.md", name, text)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
