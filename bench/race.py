#!/usr/bin/env python3
"""Runs Cellbid and CP-SAT on a folder of shops, one after another with the same threads and time, checks every
plan with `cellbid check`, and prints the means over the seeds as a Markdown table.

Gaps are to the `value` column of the folder's `reference.csv`, or else to the best plan that any solver found.
"""

from __future__ import annotations

import argparse
import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import mean

import shops
from shops import Json, Shop

# Each variant of Cellbid, with the flags that make it.
VARIANTS = {"cellbid": [], "one-thread": ["--threads", "1"], "local-search": ["--algorithm", "local-search"]}
PEERS = ["cp-sat"]
NO_PLAN_GAP = 100.0


def plan_with(solver: str, path: Path, shop: Shop, seed: int, args: argparse.Namespace) -> Json | None:
    """CP-SAT is imported here, so that it is needed only if it runs."""
    if solver == "cp-sat":
        import peer_cpsat

        if not shop.is_plain:
            raise SystemExit(f"{path} has set-ups or breaks; use --solvers cellbid")
        return peer_cpsat.solve(shop, args.time_limit, args.threads, seed)
    flags = VARIANTS[solver] + ([] if "--threads" in VARIANTS[solver] else ["--threads", str(args.threads)])
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "plan.json"
        run(
            [args.binary, "plan", path, "--time-limit", str(args.time_limit), "--seed", str(seed), "--out", out, *flags]
        )
        plan: Json = json.loads(out.read_text())
    return plan


def run(command: list[str | Path]) -> None:
    ran = subprocess.run(command, capture_output=True, text=True, check=False)
    if ran.returncode != 0:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{ran.stdout}{ran.stderr}")


def checked_value(plan: Json, path: Path, shop: Shop, binary: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "plan.json"
        out.write_text(json.dumps(plan))
        run([binary, "check", path, out])
    return shop.value(plan)


def race(path: Path, args: argparse.Namespace) -> dict[str, list[float | None]]:
    """For each column of the table, the value for each seed."""
    shop = shops.read(path)
    columns: dict[str, list[float | None]] = {}
    for solver in args.solvers:
        plans = [plan_with(solver, path, shop, seed, args) for seed in args.seeds]
        columns[solver] = [checked_value(plan, path, shop, args.binary) if plan else None for plan in plans]
    return columns


def references(folder: Path) -> dict[str, float]:
    if not (folder / "reference.csv").exists():
        return {}
    with (folder / "reference.csv").open() as rows:
        return {row["file"]: float(row["value"]) for row in csv.DictReader(rows)}


def gap(values: list[float | None], reference: float) -> float:
    return mean(NO_PLAN_GAP if value is None else 100 * (value - reference) / (reference or 1) for value in values)


def cell(values: list[float | None], reference: float) -> str:
    found = [value for value in values if value is not None]
    if len(found) < len(values):
        return f"no plan in {len(values) - len(found)} of {len(values)}"
    return f"{mean(found):.6g} ({gap(values, reference):.2f}%)"


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--solvers", nargs="+", choices=[*VARIANTS, *PEERS], default=["cellbid", "cp-sat"])
    parser.add_argument("--only", nargs="+", default=[""], metavar="TEXT", help="files whose name has one of these")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--time-limit", type=float, default=10, metavar="SECONDS")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--binary", type=Path, default=Path("target/release/cellbid"))
    return parser.parse_args()


def main() -> None:
    args = arguments()
    paths = sorted(path for path in args.folder.glob("*") if path.suffix in shops.ENDINGS)
    paths = [path for path in paths if any(text in path.name for text in args.only)]
    if not paths or not args.binary.exists():
        sys.exit(f"{args.binary} is missing; run cargo build --release" if paths else f"no shops in {args.folder}")
    known = references(args.folder)
    gaps: dict[str, list[float]] = {}
    for path in paths:
        columns = race(path, args)
        if not gaps:
            row("Shop", "Reference", *columns)
            row("---", *["---:"] * (1 + len(columns)))
        found = [value for solver in args.solvers for value in columns[solver] if value is not None]
        reference = known.get(path.name, min(found, default=0))
        row(path.stem, f"{reference:.6g}", *(cell(values, reference) for values in columns.values()))
        for name, values in columns.items():
            gaps.setdefault(name, []).append(gap(values, reference))
    row("**Mean gap**", "", *(f"**{mean(column):.2f}%**" for column in gaps.values()))


if __name__ == "__main__":
    main()
