#!/usr/bin/env python3
"""Prints a made-up network as a JSON problem. The same arguments give the same file.

Plants differ in their wage level and their distance, and in each a faster machine costs more for the same work. The
due dates can all be met: each lies a little past its job's delivery in a plan that takes the quickest way every time.
"""

from __future__ import annotations

import argparse
import json
import math
import random

from shops import Json

PROCESSES = ["cutting", "bending", "turning", "milling", "welding", "painting"]
SLACK = 0.2


def plant(number: int, chance: random.Random) -> Json:
    wages, machines = chance.uniform(0.7, 1.5), []
    for process in PROCESSES:
        for kind, speed in [("old", 1), ("new", 2)][: chance.choice([1, 2, 2])]:
            rate = round(wages * chance.uniform(0.8, 1.2) * speed**1.6, 2)
            machines.append({"id": f"{process}-{kind}", "processes": {process: speed}, "rate": rate})
    distance = chance.randint(0, 30)
    return {"id": f"plant-{number}", "delivery_time": distance, "delivery_cost": distance, "machines": machines}


def quickest_way(job: Json, cell: Json, free: dict[str, int]) -> tuple[int, dict[str, int]]:
    """The job's delivery behind the cell's other work, and when its machines are free then."""
    time, free = job["release"], dict(free)
    for operation in job["operations"]:
        ((process, work),) = operation["work"].items()
        time, machine = min(
            (max(time, free.get(machine["id"], 0)) + math.ceil(work / speed), machine["id"])
            for machine in cell["machines"]
            if (speed := machine["processes"].get(process))
        )
        free[machine] = time
    return time + cell["delivery_time"], free


def network(jobs: int, cells: int, seed: int, arrivals: int = 0, breakdowns: int = 0) -> Json:
    chance = random.Random(seed)
    plants = [plant(number + 1, chance) for number in range(cells)]
    free: list[dict[str, int]] = [{} for _ in plants]
    orders, now = [], 0
    for number in range(jobs + arrivals):
        now += math.ceil(chance.expovariate(cells / 60)) if number >= jobs else 0
        route = chance.sample(PROCESSES, chance.randint(3, 6))
        job: Json = {"release": now, "operations": [{"work": {process: chance.randint(10, 90)}} for process in route]}
        ways = [quickest_way(job, cell, ends) for cell, ends in zip(plants, free, strict=True)]
        winner = min(range(cells), key=lambda cell: ways[cell][0])
        delivery, free[winner] = ways[winner]
        orders.append(job | {"due": delivery + round((delivery - now) * chance.uniform(0, SLACK))})

    chance.shuffle(orders)
    orders = [{"id": f"job-{number + 1}"} | job for number, job in enumerate(orders)]
    events = [{"at": job["release"], "job": job} for job in orders if job["release"]]
    for _ in range(breakdowns):
        cell, at = chance.choice(plants), chance.randint(1, max(now, 1))
        down = {"cell": cell["id"], "machine": chance.choice(cell["machines"])["id"]}
        events.append({"at": at, "breakdown": down | {"until": at + chance.randint(20, 120)}})
    return {"cells": plants, "jobs": [job for job in orders if not job["release"]], "events": events}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("jobs", type=int)
    parser.add_argument("cells", type=int)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--arrivals", type=int, default=0, help="more jobs, as events")
    parser.add_argument("--breakdowns", type=int, default=0)
    print(json.dumps(network(**vars(parser.parse_args()))))


if __name__ == "__main__":
    main()
