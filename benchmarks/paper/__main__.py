"""Runs the studies on all cores. Each result is saved as it comes, so an interrupted run goes on where it stopped."""

import argparse
import json
import os
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import suppress
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..pages import DOCS, markdown, replace_block
from . import convergence
from .tables import Table

STUDIES = ("conditioning", "convergence", "mini_element", "condensation", "dof_counts", "high_order")
BUILD = DOCS.parent / "build"


def _study(name: str) -> Any:
    return import_module(f".{name}", __package__)


def _saved(log: Path) -> dict[str, Any]:
    results = {}
    for line in log.read_text().splitlines() if log.exists() else ():
        with suppress(ValueError):  # An interruption may have cut a line short.
            results.update(json.loads(line))
    return results


def measure_all(cases: dict[str, list[dict[str, Any]]], log: Path) -> dict[str, Table]:
    keys = {name: [json.dumps([name, case]) for case in group] for name, group in cases.items()}
    results, total = _saved(log), sum(map(len, keys.values()))
    missing = [key for group in keys.values() for key in group if key not in results]
    # A process for each core is quicker than threads inside each case.
    os.environ.update(dict.fromkeys(("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    pool = ProcessPoolExecutor(min(os.cpu_count() or 1, 4), get_context("spawn"))
    try:
        pending = {}
        for key in missing:
            name, case = json.loads(key)
            pending[pool.submit(_study(name).measure, **case)] = key
        with log.open("a") as file:
            for done in tqdm(
                as_completed(pending), initial=total - len(missing), total=total, unit="case", mininterval=2
            ):
                results[pending[done]] = done.result()
                print("\n" + json.dumps({pending[done]: done.result()}), end="", file=file, flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    return {
        name: Table([case | results[key] for case, key in zip(cases[name], keys[name], strict=True)]) for name in cases
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="coarse meshes and low orders, written to build/ only")
    quick = parser.parse_args().quick
    work = BUILD / ("paper-quick" if quick else "paper")
    output = work if quick else DOCS / "paper"
    for folder in (work, output):
        folder.mkdir(parents=True, exist_ok=True)
    log = work / "results.jsonl"
    tables = measure_all({name: _study(name).cases(quick) for name in STUDIES}, log)
    rates = convergence.rates(tables["convergence"])
    rates.write(output / "rates.csv")
    for name, table in tables.items():
        table.write(output / f"{name}.csv")
        for title, figure in _study(name).figures(table).items():
            figure.savefig(output / f"{title}.png", dpi=80)
    if not quick:
        verdicts = {True: "yes", False: "**no**", None: "in part"}
        claims = [claim for name, table in tables.items() for claim in _study(name).claims(table)]
        rows = [(claim, measured, verdicts[agrees]) for claim, measured, agrees in claims]
        replace_block("paper.md", "claims", markdown(("the paper says", "we measure", "agree"), rows))
        replace_block("paper.md", "rates", convergence.rate_table(rates))
    log.replace(work / "finished.jsonl")  # The next run measures anew.
    print(f"Wrote the tables and figures to {output.relative_to(DOCS.parent)}.")
    if quick and (slow := convergence.too_slow(rates)):
        raise SystemExit(f"These rates are too low: {slow}")


if __name__ == "__main__":
    main()
