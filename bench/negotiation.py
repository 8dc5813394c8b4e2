#!/usr/bin/env python3
"""Measures the negotiation on made-up networks, as Markdown tables. Needs Linux.

combining   what the leader's GA adds over taking each cell's latest offer
slow-links  what a delay between leader and cells costs
scale       1,000 and 10,000 jobs
"""

from __future__ import annotations

import argparse
import json
import tempfile
from itertools import product
from pathlib import Path
from statistics import mean

from networks import network
from race import row
from scale import Run, measure


def plan(args: argparse.Namespace, jobs: int, cells: int, seed: int, seconds: float, *flags: str) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder) / "network.json"
        problem.write_text(json.dumps(network(jobs, cells, seed)))
        return measure(args.binary, problem, seconds, args.threads, *flags)


def heading(*titles: str) -> None:
    print()
    row(*titles)
    row(*["---:"] * len(titles))


def late(runs: list[Run]) -> str:
    return str(sum(run.figures["late_jobs"] for run in runs))


def above(runs: list[Run], others: list[Run]) -> str:
    shares = [run.figures["cost"] / other.figures["cost"] - 1 for run, other in zip(runs, others, strict=True)]
    return f"{mean(shares):+.2%} (at most {max(shares):+.2%})"


def combining(args: argparse.Namespace) -> None:
    conditions = {
        "The first plan on time": (10, ["--improve", "0"]),
        "4 s, 50 ms each way": (4, ["--link-delay", "0.05"]),
        "2 s": (2, []),
    }
    heading("Jobs × cells", "Negotiation", "Cost without the GA", "Round trips with it", "Without it", "Late jobs")
    for (jobs, cells), (name, (seconds, flags)) in product([(60, 5), (200, 10)], conditions.items()):
        combined = [plan(args, jobs, cells, seed, seconds, *flags) for seed in args.seeds]
        latest = [plan(args, jobs, cells, seed, seconds, *flags, "--latest-offers") for seed in args.seeds]
        trips = (f"{mean(run.round_trips for run in runs):.0f}" for runs in (combined, latest))
        row(f"{jobs} × {cells}", name, above(latest, combined), *trips, f"{late(combined)} and {late(latest)}")


def slow_links(args: argparse.Namespace) -> None:
    heading("Delay each way", "Time limit", "Round trips, at most", "Cost against 10 s with no delay", "Late jobs")
    direct = [plan(args, 200, 10, seed, 10) for seed in args.seeds]
    for delay, seconds in [(0.05, 9), (0.1, 18)]:
        slow = [plan(args, 200, 10, seed, seconds, "--link-delay", str(delay)) for seed in args.seeds]
        trips = max(run.round_trips for run in slow)
        row(f"{delay * 1000:g} ms", f"{seconds} s", str(trips), above(slow, direct), late(slow))


def scale(args: argparse.Namespace) -> None:
    heading("Jobs × cells", "Time limit", "Took", "Late jobs", "Cost", "Peak memory")
    for jobs, cells, seconds in [(1000, 20, 2), (1000, 20, 10), (10_000, 100, 120)]:
        run = plan(args, jobs, cells, args.seeds[0], seconds)
        figures = (late([run]), f"{run.figures['cost']:,.0f}", f"{run.memory:.0f} MiB")
        row(f"{jobs:,} × {cells}", f"{seconds} s", f"{run.took:.1f} s", *figures)


def main() -> None:
    parts = {"combining": combining, "slow-links": slow_links, "scale": scale}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3], help="of the networks")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--binary", type=Path, default=Path("target/release/cellbid"))
    args = parser.parse_args()
    for part in args.only:
        parts[part](args)


if __name__ == "__main__":
    main()
