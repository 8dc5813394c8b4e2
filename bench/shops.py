"""One shop as the benchmarks see it: read from a file into whole ticks, and written back as a plan."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

Json = dict[str, Any]
Span = tuple[int, int]

ENDINGS = (".json", ".jsp", ".fjs")
UNKNOWN_TO_PEERS = {"shifts", "processes", "rate", "delivery_time", "quantity", "after", "wait", "pausable", "tick"}


@dataclass
class Machine:
    breaks: list[Span] = field(default_factory=list)
    setups: dict[tuple[str | None, str | None], int] = field(default_factory=dict)

    def setup(self, before: str | None, after: str | None) -> int:
        rules = [(before, after), (before, "*"), ("*", after), ("*", "*")]
        return 0 if before == after else next((self.setups[rule] for rule in rules if rule in self.setups), 0)

    def runs(self, start: int, work: int) -> list[Span]:
        """The stretches in which `work` gets done from `start` on."""
        runs = []
        for closes, opens in self.breaks:
            if work > 0 and opens > start:
                done = min(work, max(0, closes - start))
                runs += [(start, start + done)] if done else []
                start, work = opens, work - done
        return runs + ([(start, start + work)] if work else [])


@dataclass
class Job:
    id: str
    operations: list[dict[str, int]]  # for each, its time on each machine that can do it
    release: int
    earliest: int | None
    due: int | None
    early_weight: Fraction
    weight: Fraction
    family: str | None


@dataclass
class Run:
    """An operation's place in a plan."""

    machine: str
    start: int
    end: int
    runs: list[Span] = field(default_factory=list)
    setup: list[Span] = field(default_factory=list)


@dataclass
class Shop:
    id: str
    objective: str
    tick: Fraction
    machines: dict[str, Machine]
    jobs: list[Job]

    def is_plain(self) -> bool:
        return not any(machine.breaks or machine.setups for machine in self.machines.values())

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
            spans = {"runs": run.runs if len(run.runs) > 1 else [], "setup": run.setup}
            listed = {key: [[time(a), time(b)] for a, b in value] for key, value in spans.items() if value}
            return {"machine": run.machine, "start": time(run.start), "end": time(run.end), **listed}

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
    times += [setup["time"] for machine in cell["machines"] for setup in machine.get("setups", [])]
    times += [edge for part in [cell, *cell["machines"]] for span in part.get("closed", []) for edge in span]
    tick = Fraction(1, math.lcm(*(Fraction(time).denominator for time in times)))

    def machine(data: Json) -> Machine:
        closed = sorted((int(a / tick), int(b / tick)) for a, b in cell.get("closed", []) + data.get("closed", []))
        return Machine(
            closed, {(rule["from"], rule["to"]): int(rule["time"] / tick) for rule in data.get("setups", [])}
        )

    def job(data: Json) -> Job:
        return Job(
            id=data["id"],
            operations=[{name: int(time / tick) for name, time in step["work"].items()} for step in data["operations"]],
            release=int(data.get("release", 0) / tick),
            earliest=int(data["earliest"] / tick) if "earliest" in data else None,
            due=int(data["due"] / tick) if "due" in data else None,
            early_weight=Fraction(data.get("early_weight", 1)),
            weight=Fraction(data.get("weight", 1)),
            family=data.get("family"),
        )

    machines = {data["id"]: machine(data) for data in cell["machines"]}
    return Shop(cell["id"], problem["objective"], tick, machines, [job(data) for data in jobs])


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
