"""OR-Tools CP-SAT on a shop without set-ups or breaks, with the usual model of intervals that may not overlap."""

from __future__ import annotations

import math
from typing import TypeAlias

from ortools.sat.python import cp_model
from shops import Job, Json, Run, Shop

Time: TypeAlias = cp_model.LinearExpr | int
Operation = tuple[Time, Time, dict[str, cp_model.IntVar]]  # its start, its end, and whether it runs on each machine


class Model:
    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.model = cp_model.CpModel()
        work = sum(max(ways.values()) for job in shop.jobs for ways in job.operations)
        self.horizon = work + max(max(job.release, job.earliest or 0) for job in shop.jobs)
        self.queues: dict[str, list[cp_model.IntervalVar]] = {machine: [] for machine in shop.machines}
        self.jobs = [[self.add_operation(ways) for ways in job.operations] for job in shop.jobs]
        for queue in self.queues.values():
            self.model.add_no_overlap(queue)
        ends = []
        for job, operations in zip(shop.jobs, self.jobs, strict=True):
            ready: Time = job.release
            for start, end, _ in operations:
                self.model.add(start >= ready)
                ready = end
            ends.append(ready)
        self.model.minimize(self.objective(ends))

    def add_operation(self, ways: dict[str, int]) -> Operation:
        model = self.model
        start, end = model.new_int_var(0, self.horizon, ""), model.new_int_var(0, self.horizon, "")
        size = model.new_int_var_from_domain(cp_model.Domain.from_values(sorted(set(ways.values()))), "")
        whole = model.new_interval_var(start, size, end, "")
        chosen = {machine: model.new_bool_var("") for machine in ways}
        model.add_exactly_one(chosen.values())
        model.add(size == sum(time * chosen[machine] for machine, time in ways.items()))
        for machine, time in ways.items():
            if time > 0 and len(ways) == 1:
                self.queues[machine].append(whole)
            elif time > 0:
                self.queues[machine].append(
                    model.new_optional_fixed_size_interval_var(start, time, chosen[machine], "")
                )
        return start, end, chosen

    def objective(self, ends: list[Time]) -> Time:
        if self.shop.objective == "makespan":
            makespan = self.model.new_int_var(0, self.horizon, "")
            self.model.add_max_equality(makespan, ends)
            return makespan
        scale = math.lcm(*(weight.denominator for job in self.shop.jobs for weight in (job.weight, job.early_weight)))
        return sum(self.penalty(job, end, scale) for job, end in zip(self.shop.jobs, ends, strict=True))

    def penalty(self, job: Job, end: Time, scale: int) -> Time:
        penalty = 0 if job.due is None else int(job.weight * scale) * self.miss(end - job.due)
        if job.earliest is not None and self.shop.objective != "tardiness":
            penalty += int(job.early_weight * scale) * self.miss(job.earliest - end)
        return penalty

    def miss(self, by: Time) -> Time:
        if self.shop.objective == "window_misses":
            missed = self.model.new_bool_var("")
            self.model.add(by <= 0).only_enforce_if(~missed)
            return missed
        excess = self.model.new_int_var(0, self.horizon, "")
        self.model.add_max_equality(excess, [0, by])
        return excess


def solve(shop: Shop, seconds: float, threads: int, seed: int) -> Json | None:
    """The best plan in `seconds` of search. Building the model is free."""
    model, solver = Model(shop), cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = threads
    solver.parameters.random_seed = seed
    if solver.solve(model.model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None

    def run(start: Time, end: Time, chosen: dict[str, cp_model.IntVar]) -> Run:
        machine = next(machine for machine, runs_here in chosen.items() if solver.value(runs_here))
        return Run(machine, solver.value(start), solver.value(end))

    return shop.plan([[run(*operation) for operation in job] for job in model.jobs])
