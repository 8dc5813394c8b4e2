"""One shop as the benchmarks see it: read from a file into whole ticks, and written back as a plan."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

Json = dict[str, Any]

ENDINGS = (".json", ".jsp", ".fjs")
UNKNOWN_TO_PEERS = {"shifts", "processes", "rate", "delivery_time", "quantity", "after", "wait", "pausable", "tick"}


@dataclass
class Job:
    id: str
    operations: list[dict[str, int]]  # for each, its time on each machine that can do it
    release: int
    earliest: int | None
    due: int | None
    early_weight: Fraction
    weight: Fraction


@dataclass
class Run:
    """An operation's place in a plan."""

    machine: str
    start: int
    end: int


@dataclass
class Shop:
    id: str
    objective: str
    tick: Fraction
    machines: list[str]
    jobs: list[Job]
    is_plain: bool  # with no set-ups and no breaks

    def value(self, plan: Json) -> float:
        """The objective of a plan, from its deliveries."""
        deliveries = {job["id"]: Fraction(str(job["delivery"])) for job in plan["jobs"]}
        if self.objective == "makespan":
            return float(max(deliveries.values()))
        total = Fraction(0)
        for job in self.jobs:
            misses = [] if job.due is None else [(job.weight, deliveries[job.id] - job.due * self.tick)]
            if job.earliest is not None and self.objective != "tardiness":
                misses.append((job.early_weight, job.earliest * self.tick - deliveries[job.id]))
            total += sum(weight * (1 if self.objective == "window_misses" else by) for weight, by in misses if by > 0)
        return float(total)

    def plan(self, jobs: list[list[Run]]) -> Json:
        """The plan that `cellbid check` reads."""

        def operation(run: Run) -> Json:
            return {"machine": run.machine, "start": time(run.start), "end": time(run.end)}

        def time(ticks: int) -> float:
            return float(ticks * self.tick)

        return {
            "jobs": [
                {
                    "id": job.id,
                    "cell": self.id,
                    "delivery": time(runs[-1].end),
                    "operations": list(map(operation, runs)),
                }
                for job, runs in zip(self.jobs, jobs, strict=True)
            ]
        }


def read(path: Path) -> Shop:
    """A problem of one cell in JSON, an OR-Library job shop (`.jsp`) or a flexible one (`.fjs`)."""
    problem = json.loads(path.read_text(), parse_float=Fraction) if path.suffix == ".json" else from_text(path)
    cell, jobs = problem["cells"][0], problem["jobs"]
    operations = [operation for job in jobs for operation in job["operations"]]
    unknown = UNKNOWN_TO_PEERS & {
        key for part in [problem, cell, *cell["machines"], *jobs, *operations] for key in part
    }
    if unknown or len(problem["cells"]) > 1 or problem.get("objective", "cost") == "cost":
        raise SystemExit(f"{path}: the peers take one cell, no costs, and none of {sorted(UNKNOWN_TO_PEERS)}")

    times = [time for operation in operations for time in operation["work"].values()]
    times += [job[key] for job in jobs for key in ("release", "earliest", "due") if key in job]
    tick = Fraction(1, math.lcm(*(Fraction(time).denominator for time in times)))

    def job(data: Json) -> Job:
        return Job(
            id=data["id"],
            operations=[{name: int(time / tick) for name, time in step["work"].items()} for step in data["operations"]],
            release=int(data.get("release", 0) / tick),
            earliest=int(data["earliest"] / tick) if "earliest" in data else None,
            due=int(data["due"] / tick) if "due" in data else None,
            early_weight=Fraction(data.get("early_weight", 1)),
            weight=Fraction(data.get("weight", 1)),
        )

    machines = [data["id"] for data in cell["machines"]]
    is_plain = not any(part.get("closed") or part.get("setups") for part in [cell, *cell["machines"]])
    return Shop(cell["id"], problem["objective"], tick, machines, [job(data) for data in jobs], is_plain)


def from_text(path: Path) -> Json:
    """Machines count from 1 in a flexible shop, and from 0 in a job shop."""
    rows = [line.split() for line in path.read_text().splitlines() if line.strip() and not line.startswith("#")]
    flexible = path.suffix == ".fjs"
    jobs = []
    for number, row in enumerate(rows[1 : 1 + int(rows[0][0])], start=1):
        words = map(int, row)
        steps = range(next(words) if flexible else len(row) // 2)
        work = [{f"M{next(words)}": next(words) for _ in range(next(words) if flexible else 1)} for _ in steps]
        jobs.append({"id": f"J{number}", "operations": [{"work": ways} for ways in work]})
    machines = [{"id": f"M{number + flexible}"} for number in range(int(rows[0][1]))]
    return {"objective": "makespan", "cells": [{"id": "shop", "machines": machines}], "jobs": jobs}
