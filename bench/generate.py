#!/usr/bin/env python3
"""Writes the suite of shops with set-ups and breaks into a folder. The same files come out every time."""

from __future__ import annotations

import argparse
import json
import random
from pathlib import Path

from shops import Json

FAMILIES = "abcde"
SHIFT, BREAK = 480, 60

# Jobs, machines, the machines that each operation can choose among, and the objective.
SUITE = [
    (10, 10, 1, "makespan"),
    (20, 10, 1, "makespan"),
    (20, 15, 1, "makespan"),
    (50, 10, 1, "makespan"),
    (20, 5, 2, "makespan"),
    (30, 10, 2, "makespan"),
    (15, 10, 1, "tardiness"),
    (30, 10, 2, "tardiness"),
]


def job_shop(jobs: int, machines: int, choices: int, objective: str, chance: random.Random) -> Json:
    """Taillard's recipe: each job visits each machine once, in a random order, for 1 to 99 minutes."""
    names = [f"M{number}" for number in range(machines)]

    def operation(name: str) -> Json:
        others = chance.sample([other for other in names if other != name], choices - 1) if choices > 1 else []
        return {"work": {machine: chance.randint(1, 99) for machine in [name, *others]}}

    def job(number: int) -> Json:
        operations = [operation(name) for name in chance.sample(names, machines)]
        work = sum(min(step["work"].values()) for step in operations)
        dates = {"due": work * 3 // 2, "weight": chance.choice([1, 2, 2, 2, 4])} if objective == "tardiness" else {}
        return {"id": f"J{number}", "operations": operations, **dates}

    cell = {"id": "shop", "machines": [{"id": name} for name in names]}
    return {"objective": objective, "cells": [cell], "jobs": [job(number + 1) for number in range(jobs)]}


def add_setups_and_breaks(problem: Json, chance: random.Random) -> None:
    """Set-ups of 5 to 40 minutes between five families, and an hour's break in every eight on each machine."""
    for job in problem["jobs"]:
        job["family"] = chance.choice(FAMILIES)
    machines = problem["cells"][0]["machines"]
    horizon = 200 * (len(problem["jobs"]) + len(machines))
    for machine in machines:
        changes = [(before, after) for before in FAMILIES for after in FAMILIES if before != after]
        machine["setups"] = [{"from": before, "to": after, "time": chance.randint(5, 40)} for before, after in changes]
        machine["closed"] = [[start, start + BREAK] for start in range(chance.randint(60, SHIFT), horizon, SHIFT)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for seed, (jobs, machines, choices, objective) in enumerate(SUITE):
        chance = random.Random(seed)
        problem = job_shop(jobs, machines, choices, objective, chance)
        add_setups_and_breaks(problem, chance)
        name = f"{objective}-{jobs}x{machines}{'-flexible' if choices > 1 else ''}.json"
        (folder / name).write_text(json.dumps(problem))


if __name__ == "__main__":
    main()
