#!/usr/bin/env python3
"""Takes real services through a year of orders, and shows that neither starting nor replanning slows down.

Each week a leader and three cells start on their data with the clock a week on, and take that week's order. Then a
machine breaks down, and one more job is ordered. The table has the medians of each quarter's weeks.
"""

from __future__ import annotations

import argparse
import json
import tempfile
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

from networks import network
from race import row, run
from services import serve, timed
from shops import Json

FIRST_WEEK = datetime(2035, 1, 1, tzinfo=UTC)
STEPS = ["Leader starts", "Cell starts", "Breakdown is repaired", "One more job is awarded"]


def week(binary: Path, folder: Path, problem: Json, number: int) -> dict[str, float]:
    start, times = (FIRST_WEEK + timedelta(weeks=number)).isoformat(), dict[str, float]()

    def start_service(*arguments: str) -> str:
        return serve(services, binary, *arguments, f"--clock-at={start}").url

    def order(jobs: list[Json], name: str) -> None:
        renamed = [job | {"id": f"{name}-{number}-{job['id']}", "due": 3 * job["due"]} for job in jobs]
        (folder / "order.json").write_text(json.dumps({"start": start, "jobs": renamed}))
        run([binary, "submit", folder / "order.json", "--wait", "--leader", leader])

    with ExitStack() as services:
        with timed(times, STEPS[0]):
            leader = start_service("leader", f"--data={folder}/leader", "--improve=0")
        for cell in problem["cells"]:
            flags = [f"--id={cell['id']}", f"--data={folder}/{cell['id']}", f"--leader={leader}", "--threads=1"]
            with timed(times, STEPS[1]):
                floor = start_service("cell", f"--plant={folder}/plants.json", *flags)
        order(problem["jobs"], "week")
        with timed(times, STEPS[3]):
            order(problem["jobs"][:1], "extra")
        with timed(times, STEPS[2]):
            run([binary, "floor", "down", problem["cells"][-1]["machines"][0]["id"], "--for=1h", "--cell", floor])
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--jobs", type=int, default=200, help="in each week")
    parser.add_argument("--binary", type=Path, default=Path("target/release/cellbid"))
    args = parser.parse_args()

    problem = network(args.jobs, 3, seed=1)
    row("Quarter", "Jobs by its end", *STEPS)
    row(*["---:"] * (2 + len(STEPS)))
    with tempfile.TemporaryDirectory(prefix="cellbid-year-") as name:
        (Path(name) / "plants.json").write_text(json.dumps({"cells": problem["cells"]}))
        for quarter in range(4):
            weeks = [week(args.binary, Path(name), problem, 13 * quarter + number) for number in range(13)]
            medians = (f"{1000 * median(times[step] for times in weeks):.0f} ms" for step in STEPS)
            row(str(quarter + 1), f"{13 * (quarter + 1) * (args.jobs + 1):,}", *medians)


if __name__ == "__main__":
    main()
