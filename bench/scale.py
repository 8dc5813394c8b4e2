#!/usr/bin/env python3
"""Shows how time, memory and plans grow from 1,000 to 100,000 operations, as a Markdown table. Needs Linux."""

from __future__ import annotations

import argparse
import json
import os
import random
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from race import row, run
from shops import Json

SIZES = [(50, 20), (200, 50), (1000, 100)]
FIRST_PLAN = 0.001


@dataclass
class Run:
    figures: Json
    round_trips: int
    took: float
    memory: float  # at its peak, in MiB


def job_shop(jobs: int, machines: int, objective: str, chance: random.Random) -> Json:
    """Taillard's recipe: each job visits each machine once, in a random order, for 1 to 99 minutes."""
    names = [f"M{number}" for number in range(machines)]

    def job(number: int) -> Json:
        operations = [{"work": {name: chance.randint(1, 99)}} for name in chance.sample(names, machines)]
        work = sum(min(step["work"].values()) for step in operations)
        dates = {"due": work * 3 // 2, "weight": chance.choice([1, 2, 2, 2, 4])} if objective == "tardiness" else {}
        return {"id": f"J{number}", "operations": operations, **dates}

    cell = {"id": "shop", "machines": [{"id": name} for name in names]}
    return {"objective": objective, "cells": [cell], "jobs": [job(number + 1) for number in range(jobs)]}


def measure(binary: Path, problem: Path, seconds: float, threads: int, *more_flags: str) -> Run:
    """One `cellbid plan`, checked."""
    out = problem.with_name("plan.json")
    flags = ["--time-limit", str(seconds), "--threads", str(threads), "--out", str(out), *more_flags]
    began = time.monotonic()
    child = subprocess.Popen([binary, "plan", problem, *flags], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    took = time.monotonic() - began
    if status != 0:
        raise SystemExit(f"{binary} plan failed on {problem.name}")
    run([binary, "check", problem, out])
    plan = json.loads(out.read_text())
    return Run(plan["figures"], plan.get("round_trips", 0), took, usage.ru_maxrss / 1024)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--objective", choices=["makespan", "tardiness"], default="makespan")
    parser.add_argument("--time-limits", nargs="+", type=float, default=[1, 3, 10], metavar="SECONDS")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--binary", type=Path, default=Path("target/release/cellbid"))
    args = parser.parse_args()

    row("Operations", "First plan", *(f"Limit {seconds:g} s" for seconds in args.time_limits), "Peak memory")
    row(*["---:"] * (3 + len(args.time_limits)))
    with tempfile.TemporaryDirectory() as folder:
        for jobs, machines in SIZES:
            problem = Path(folder) / f"{jobs}x{machines}.json"
            problem.write_text(json.dumps(job_shop(jobs, machines, args.objective, random.Random(1))))
            limits = [FIRST_PLAN, *args.time_limits]
            runs = [measure(args.binary, problem, seconds, args.threads) for seconds in limits]
            values = (f"{one.figures[args.objective]:,} in {one.took:.2f} s" for one in runs)
            row(f"{jobs * machines:,} ({jobs} × {machines})", *values, f"{max(one.memory for one in runs):.0f} MiB")


if __name__ == "__main__":
    main()
