#!/usr/bin/env python3
"""Prints a made-up sheet-metal and machining plant, with its orders, as a JSON problem.

It has shifts, overtime, set-ups, machine rates and speeds, assemblies, releases and due dates. The due dates come from
a simple plan that is not in the problem, so at tightness 1 all can be met. The same flags give the same problem.
"""

from __future__ import annotations

import argparse
import json
import math
import random
from collections import Counter
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path

from plant_dispatch import DAY, DAYS, WEEK, dispatch, regular_hours
from shops import Json

MONDAY = "2027-01-04T00:00:00Z"
# Orders arrive at the pace that keeps the busiest work centre in use for this share of its regular time.
LOAD = 0.85
# Material arrives up to this long before the pace calls for it.
EARLY_RELEASE = 3 * DAY
ASSEMBLY_SHARE = 0.25
FAMILIES = ["steel-white", "steel-grey", "steel-black", "alloy-white", "alloy-blue", "stainless"]


def shift(begins: str, ends: str, days: list[str] = DAYS[:5], overtime: bool = False) -> Json:
    return {"days": days, "from": begins, "to": ends} | ({"overtime": True} if overtime else {})


SATURDAY = shift("07:00", "13:00", ["sat"], overtime=True)
ONE_SHIFT = [shift("07:00", "12:00"), shift("12:30", "16:00"), shift("16:00", "19:00", overtime=True), SATURDAY]
TWO_SHIFTS = [shift("06:00", "22:00"), SATURDAY]
WITH_NIGHTS = [shift("06:00", "22:00"), shift("22:00", "06:00", DAYS[:4]), SATURDAY]


@dataclass(frozen=True)
class WorkCentre:
    machines: int  # at size 1
    shifts: list[Json]
    rate: float  # for a minute, at speed 1
    lot_time: int  # the minutes that a usual lot takes
    setup_time: int = 0  # the mean, between two families


CENTRES = {
    "cutting": WorkCentre(2, WITH_NIGHTS, 1.6, 70, 10),
    "bending": WorkCentre(2, TWO_SHIFTS, 1.0, 85, 25),
    "turning": WorkCentre(3, TWO_SHIFTS, 1.2, 160, 20),
    "milling": WorkCentre(4, TWO_SHIFTS, 1.5, 190, 30),
    "drilling": WorkCentre(2, ONE_SHIFT, 0.7, 45),
    "welding": WorkCentre(3, ONE_SHIFT, 1.1, 115),
    "coating": WorkCentre(2, TWO_SHIFTS, 1.3, 45, 25),
    "assembling": WorkCentre(2, ONE_SHIFT, 0.9, 220),
}
PART_ROUTINGS = [
    ["cutting", "bending", "coating"],
    ["cutting", "bending", "welding", "coating"],
    ["cutting", "drilling", "bending", "welding", "milling", "coating"],
    ["cutting", "turning", "drilling"],
    ["cutting", "turning", "milling", "turning", "coating"],
    ["cutting", "milling", "drilling", "milling"],
]
ASSEMBLY_ROUTINGS = [["assembling"], ["welding", "coating", "assembling"]]


def machine(process: str, number: int, price_level: float, chance: random.Random) -> Json:
    """A faster machine costs more for each piece too. Every second mill can also drill."""
    centre, speed = CENTRES[process], chance.choice([0.8, 1, 1, 1.25, 1.5])
    rate = centre.rate * price_level * speed**1.4 * chance.uniform(0.9, 1.1)
    described: Json = {
        "id": f"{process}-{number}",
        "processes": {process: speed} | ({"drilling": 0.8} if process == "milling" and number % 2 == 0 else {}),
        "rate": round(rate, 2),
        "overtime_rate": round(1.5 * rate, 2),
    }
    if centre.shifts != TWO_SHIFTS:
        described["shifts"] = centre.shifts
    if process == "coating":
        times = range(centre.setup_time // 3, 5 * centre.setup_time // 3 + 1)
        described["setups"] = [{"from": a, "to": b, "time": chance.choice(times)} for a, b in permutations(FAMILIES, 2)]
    elif centre.setup_time:
        described["setups"] = [{"from": "*", "to": "*", "time": centre.setup_time}]
    return described


def cell(number: int, size: int, chance: random.Random) -> Json:
    price_level = chance.uniform(0.85, 1.15)
    return {
        "id": f"plant-{number}",
        "delivery_time": chance.choice([60, 120, 240]),
        "delivery_cost": chance.choice([10, 20, 30]),
        "shifts": TWO_SHIFTS,
        "machines": [
            machine(process, number + 1, price_level, chance)
            for process, centre in CENTRES.items()
            for number in range(size * centre.machines)
        ],
    }


def operation(process: str, quantity: int, chance: random.Random) -> Json:
    each = max(1, round(CENTRES[process].lot_time * chance.uniform(0.3, 1.7) / quantity))
    described: Json = {"work": {process: each}, "fixed": chance.choice([0, 5, 10, 15])}
    # Paint is put on in one go, and must then dry.
    return described | ({"pausable": False, "wait": 120} if process == "coating" else {})


def order(number: int, most_jobs: int, chance: random.Random) -> list[Json]:
    """One part, or several and then their assembly."""
    quantity, weight = chance.choice([2, 5, 10, 10, 20, 25]), chance.choice([1, 1, 1, 2, 4])

    def job(name: str, routings: list[list[str]]) -> Json:
        operations = [operation(process, quantity, chance) for process in chance.choice(routings)]
        return {"id": name, "quantity": quantity, "family": chance.choice(FAMILIES), "operations": operations}

    name, parts = f"order-{number}", chance.randint(2, 4)
    if parts >= most_jobs or chance.random() >= ASSEMBLY_SHARE:
        return [job(name, PART_ROUTINGS) | {"weight": weight}]
    jobs = [job(f"{name}-part-{part + 1}", PART_ROUTINGS) for part in range(parts)]
    return [*jobs, job(name, ASSEMBLY_ROUTINGS) | {"weight": weight, "after": [part["id"] for part in jobs]}]


def time_to_make(cells: list[Json], jobs: list[Json]) -> float:
    """The minutes that the busiest work centre needs, with its nights and weekends."""
    work: Counter[str] = Counter()
    for job in jobs:
        for step in job["operations"]:
            for process, each in step["work"].items():
                work[process] += step["fixed"] + each * job["quantity"] + CENTRES[process].setup_time

    def weeks(process: str) -> float:
        speeds = sum(float(machine["processes"].get(process, 0)) for cell in cells for machine in cell["machines"])
        return work[process] / speeds / sum(end - start for start, end in regular_hours(CENTRES[process].shifts))

    return WEEK * max(map(weeks, CENTRES))


def plant(jobs: int, seed: int = 1, cells: int = 1, size: int = 1, tightness: float = 1) -> tuple[Json, Json]:
    """A problem, and the plan that meets its dates at tightness 1."""
    chance = random.Random(seed)
    network = [cell(number + 1, size, chance) for number in range(cells)]
    orders: list[list[Json]] = []
    book: list[Json] = []
    while len(book) < jobs:
        orders.append(order(len(orders) + 1, jobs - len(book), chance))
        book += orders[-1]

    pace = time_to_make(network, book) / LOAD / len(orders)
    for place, its_jobs in enumerate(orders):
        release = max(0, int(place * pace) - chance.randrange(EARLY_RELEASE))
        for job in its_jobs:
            job["release"] = release - release % 60
    plan = dispatch(network, book)

    # Only what a customer gets has a date, which is the end of a day at tightness 1.
    delivery = {planned["id"]: planned["delivery"] for planned in plan}
    for *_, last in orders:
        last["due"] = math.ceil(math.ceil(delivery[last["id"]] / DAY) * DAY / tightness)
    for job in book:
        job["release"] = int(job["release"] / tightness)
    return {"objective": "cost", "start": MONDAY, "cells": network, "jobs": book}, {"jobs": plan}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", type=int, help="parts and assemblies together")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cells", type=int, default=1)
    machines = sum(centre.machines for centre in CENTRES.values())
    parser.add_argument("--size", type=int, default=1, help=f"each cell has this many times {machines} machines")
    parser.add_argument("--tightness", type=float, default=1, help="2 asks for the same work in half of the time")
    parser.add_argument("--plan", type=Path, metavar="FILE", help="also write the simple plan, for `cellbid check`")
    args = parser.parse_args()
    if min(args.jobs, args.cells, args.size, args.tightness) <= 0:
        parser.error("jobs, --cells, --size and --tightness must be above 0")
    if args.plan and args.tightness < 1:
        parser.error("--plan needs a tightness of 1 or more, because the plan does not keep later releases")
    problem, plan = plant(args.jobs, args.seed, args.cells, args.size, args.tightness)
    if args.plan:
        args.plan.write_text(json.dumps(plan))
    print(json.dumps(problem))


if __name__ == "__main__":
    main()
