"""A simple plan for a made-up plant: first come, first served, with no overtime. Times are minutes from a Monday."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import count

from shops import Json

Span = tuple[int, int]

DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAY = 24 * 60
WEEK = 7 * DAY


def regular_hours(shifts: list[Json]) -> list[Span]:
    """The regular shifts of the first week. They must not overlap, or reach into the next week."""

    def minutes(clock: str) -> int:
        return 60 * int(clock[:2]) + int(clock[3:])

    hours = []
    for shift in (shift for shift in shifts if not shift.get("overtime")):
        begins, ends = minutes(shift["from"]), minutes(shift["to"])
        for midnight in (DAY * DAYS.index(day) for day in shift["days"]):
            hours.append((midnight + begins, midnight + ends + (DAY if ends <= begins else 0)))
    return sorted(hours)


class Machine:
    """It takes each operation after all that it already has."""

    def __init__(self, described: Json, cell: Json) -> None:
        self.id: str = described["id"]
        self.speeds = {process: Fraction(str(speed)) for process, speed in described["processes"].items()}
        self.setups = {(rule["from"], rule["to"]): rule["time"] for rule in described.get("setups", [])}
        self.hours = regular_hours(described.get("shifts") or cell["shifts"])
        self.free = 0
        self.family: str | None = None

    def open_from(self, time: int) -> Iterator[Span]:
        for monday in count(time - time % WEEK, WEEK):
            yield from ((max(time, monday + a), monday + b) for a, b in self.hours if monday + b > time)

    def runs(self, time: int, work: int, pausable: bool = True) -> list[Span]:
        """Work that may not pause must fit into some shift."""
        runs: list[Span] = []
        openings = self.open_from(time)
        while work:
            opens, closes = next(openings)
            if pausable or closes - opens >= work:
                done = min(work, closes - opens)
                runs.append((opens, opens + done))
                work -= done
        return runs

    def try_out(self, job: Json, operation: Json, ready: int) -> Json:
        """The operation as a plan would list it, if this machine took it next."""
        changes = self.family not in (None, job["family"])
        change_over = self.setups.get((self.family, job["family"]), self.setups.get(("*", "*"), 0))
        setup = self.runs(self.free, change_over if changes else 0)
        each = min(time / self.speeds[name] for name, time in operation["work"].items() if name in self.speeds)
        work = operation["fixed"] + math.ceil(each * job["quantity"])
        runs = self.runs(max(ready, setup[-1][1] if setup else self.free), work, operation.get("pausable", True))
        listed = {name: spans for name, spans in [("setup", setup), ("runs", runs if runs[1:] else [])] if spans}
        return {"machine": self.id, "start": runs[0][0], "end": runs[-1][1], **listed}


def dispatch(cells: list[Json], jobs: list[Json]) -> list[Json]:
    """The jobs of a plan file. Cells take jobs in turn, and an operation goes to the machine that ends it first.

    A job may be a part of one assembly at most.
    """
    machines = [[Machine(machine, cell) for machine in cell["machines"]] for cell in cells]
    plan: list[Json] = [{"id": job["id"], "operations": []} for job in jobs]
    assembly_of = {part: place for place, job in enumerate(jobs) for part in job.get("after", [])}
    missing_parts = [len(job.get("after", [])) for job in jobs]
    may_start = [job["release"] for job in jobs]
    waiting = [(may_start[place], place) for place in range(len(jobs)) if not missing_parts[place]]
    heapq.heapify(waiting)
    while waiting:
        ready, place = heapq.heappop(waiting)
        job, planned, cell = jobs[place], plan[place], place % len(cells)
        operation = job["operations"][len(planned["operations"])]
        able = [machine for machine in machines[cell] if not machine.speeds.keys().isdisjoint(operation["work"])]
        tried = [(machine, machine.try_out(job, operation, ready)) for machine in able]
        machine, placed = min(tried, key=lambda pair: pair[1]["end"])
        machine.free, machine.family = placed["end"], job["family"]
        planned["operations"].append(placed)
        ready = placed["end"] + operation.get("wait", 0)
        if len(planned["operations"]) < len(job["operations"]):
            heapq.heappush(waiting, (ready, place))
            continue
        planned.update(cell=cells[cell]["id"], delivery=ready + cells[cell]["delivery_time"])
        if (assembly := assembly_of.get(job["id"])) is not None:
            may_start[assembly] = max(may_start[assembly], planned["delivery"])
            missing_parts[assembly] -= 1
            if not missing_parts[assembly]:
                heapq.heappush(waiting, (may_start[assembly], assembly))
    return plan
