#!/usr/bin/env python3
"""Runs `cellbid plan` on plants from plants.py, checks every plan, and prints a Markdown table. Needs Linux.

Figures are means over the search's seeds, and memory is the highest peak. With --processes, memory is that of the
largest process. Tardiness is weighted, and counts minutes.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import mean

from race import row
from scale import measure

# Each case, with the arguments of plants.py that make it.
CASES = {
    "150": "150",
    "600": "600",
    "2000": "2000 --size 2",
    "20000": "20000 --size 8",
    "overloaded": "600 --tightness 1.5",
    "small-overloaded": "150 --tightness 1.5",
    "four-cells": "2000 --cells 4",
}
VARIANTS = {
    "default": [],
    "edd": ["--algorithm", "edd"],
    "local-search": ["--algorithm", "local-search"],
    "one-thread": [],
    "processes": ["--processes"],
}


def figures(problem: Path, variant: str, args: argparse.Namespace) -> list[str]:
    threads = 1 if variant == "one-thread" else args.threads
    # On Linux a child's peak memory is at least its parent's, and reading a large plan raises that. So each run is
    # started by a fresh process.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        flags = [["--seed", str(seed), *VARIANTS[variant]] for seed in args.seeds]
        try:
            runs = [pool.submit(measure, args.binary, problem, args.time_limit, threads, *f).result() for f in flags]
        except SystemExit as failure:
            print(failure, file=sys.stderr)
            return ["failed", "", "", "", ""]
    late, tardiness, cost = (mean(run.figures[name] for run in runs) for name in ("late_jobs", "tardiness", "cost"))
    took, memory = mean(run.took for run in runs), max(run.memory for run in runs)
    return [f"{round(late, 1):,g}", f"{tardiness:,.0f}", f"{cost:,.0f}", f"{took:.1f} s", f"{memory:,.0f} MiB"]


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=["default", "edd"])
    parser.add_argument("--seeds", nargs="+", type=int, default=[1], help="of the search")
    parser.add_argument("--plant-seed", type=int, default=1, metavar="SEED")
    parser.add_argument("--time-limit", type=float, default=10, metavar="SECONDS")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--binary", type=Path, default=Path("target/release/cellbid"))
    return parser.parse_args()


def main() -> None:
    args = arguments()
    if not args.binary.exists():
        sys.exit(f"{args.binary} is missing; run cargo build --release")
    row("Plant", "Variant", "Late jobs", "Tardiness", "Cost", "Took", "Peak memory")
    row("---", "---", *["---:"] * 5)
    failed = False
    with tempfile.TemporaryDirectory() as folder:
        for case in args.cases:
            problem = Path(folder) / f"{case}.json"
            with problem.open("w") as file:
                generator = [sys.executable, str(Path(__file__).with_name("plants.py"))]
                subprocess.run([*generator, *CASES[case].split(), f"--seed={args.plant_seed}"], stdout=file, check=True)
            for variant in args.variants:
                found = figures(problem, variant, args)
                failed |= found[0] == "failed"
                row(case, variant, *found)
    sys.exit(int(failed))


if __name__ == "__main__":
    main()
