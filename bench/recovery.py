#!/usr/bin/env python3
"""Measures how soon a leader is back: after a restart with many past jobs, and when a standby takes over."""

from __future__ import annotations

import argparse
import json
import random
import signal
import tempfile
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

from race import row, run
from services import serve, timed
from shops import Json

FIRST_WEEK = datetime(2020, 1, 6, tzinfo=UTC)
JOBS_IN_A_WEEK = 2000
PLANT = {"cells": [{"id": "north", "machines": [{"id": f"M{number}"} for number in range(20)]}]}


def jobs(name: str, count: int) -> list[Json]:
    return [{"id": f"{name}-{n}", "operations": [{"work": {f"M{n % 20}": 5}}]} for n in range(count)]


def submit(binary: Path, folder: Path, leader: str, order: list[Json]) -> None:
    (folder / "order.json").write_text(json.dumps({"jobs": order}))
    run([binary, "submit", folder / "order.json", "--wait", "--leader", leader])


def cell(folder: Path, leader: str) -> list[str]:
    return ["cell", f"--plant={folder}/plant.json", f"--data={folder}/cell", f"--leader={leader}"]


def restarts(binary: Path, folder: Path, past_jobs: int, tries: int) -> list[dict[str, float]]:
    """Each week's order is awarded by real services whose clock stands in that week, and each is ended by SIGKILL."""
    leader = ["leader", f"--data={folder}/leader", "--improve=0"]
    for week in range(past_jobs // JOBS_IN_A_WEEK):
        clock = f"--clock-at={(FIRST_WEEK + timedelta(weeks=week)).isoformat()}"
        with ExitStack() as stack:
            url = serve(stack, binary, *leader, clock).url
            serve(stack, binary, *cell(folder, url), clock)
            submit(binary, folder, url, jobs(f"week{week}", JOBS_IN_A_WEEK))
    results = [dict[str, float]() for _ in range(tries)]
    for number, times in enumerate(results):
        with ExitStack() as stack, timed(times, "SIGKILL, restart: a new order is awarded"):
            with timed(times, "SIGKILL, restart: the leader is ready"):
                url = serve(stack, binary, *leader).url
            serve(stack, binary, *cell(folder, url))
            submit(binary, folder, url, jobs(f"new{number}", 1))
    return results


def takeovers(binary: Path, folder: Path, database: str, tries: int) -> list[dict[str, float]]:
    results = [dict[str, float]() for _ in range(tries)]
    for number, times in enumerate(results):
        for fault in signal.SIGTERM, signal.SIGKILL, signal.SIGSTOP:
            with ExitStack() as stack:
                leader = ["leader", f"--database-url={database}", "--improve=0"]
                first = serve(stack, binary, *leader)
                # It may have to wait for the lease of the last try's leader.
                run([binary, "status", "--leader", f"{first.url},{first.url}"])
                both = f"{first.url},{serve(stack, binary, *leader).url}"
                serve(stack, binary, *cell(folder, both))
                submit(binary, folder, both, jobs(f"before-{fault.name}{number}", 1))
                time.sleep(random.random())
                first.process.send_signal(fault)
                with timed(times, f"{fault.name}, takeover: a new order is awarded"):
                    with timed(times, f"{fault.name}, takeover: the standby answers"):
                        run([binary, "status", "--leader", ",".join([both.split(",")[1]] * 2)])
                    submit(binary, folder, both, jobs(f"after-{fault.name}{number}", 1))
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--past-jobs", type=int, default=100_000)
    parser.add_argument("--database-url", help="an empty PostgreSQL database: measure takeovers in place of restarts")
    parser.add_argument("--tries", type=int, default=5)
    parser.add_argument("--binary", type=Path, default=Path("target/release/cellbid"))
    args = parser.parse_args()

    with tempfile.TemporaryDirectory(prefix="cellbid-recovery-") as name:
        folder = Path(name)
        (folder / "plant.json").write_text(json.dumps(PLANT))
        if args.database_url:
            results = takeovers(args.binary, folder, args.database_url, args.tries)
        else:
            results = restarts(args.binary, folder, args.past_jobs, args.tries)
    row("After", "Median", "Longest")
    row("---", "---:", "---:")
    for step in results[0]:
        row(step, *(f"{of([times[step] for times in results]):.2f} s" for of in (median, max)))


if __name__ == "__main__":
    main()
