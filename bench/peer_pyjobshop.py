"""PyJobShop on a shop with set-ups and breaks, for the makespan or the weighted tardiness.

PyJobShop lets a set-up run through a break, and Cellbid does not. So its sequences are timed again by Cellbid's rules,
as early as they allow, and the plan keeps PyJobShop's own, more lenient value under `claimed`.
"""

from __future__ import annotations

import math
from itertools import pairwise, permutations
from typing import Any

import pyjobshop
from shops import Json, Run, Shop

Step = tuple[int, int]  # a job's place in the shop, and an operation's in the job


def solve(shop: Shop, seconds: float, threads: int, seed: int) -> Json | None:
    """The best plan in `seconds` of search. Building the model is free."""
    if shop.objective not in ("makespan", "tardiness"):
        raise SystemExit(f"PyJobShop is not set up for {shop.objective}")
    scale = math.lcm(*(job.weight.denominator for job in shop.jobs)) if shop.objective == "tardiness" else 1
    model, steps = build(shop, scale)
    result = model.solve("ortools", time_limit=seconds, display=False, num_workers=threads, random_seed=seed)
    if not result.best.tasks:
        return None
    names = list(shop.machines)
    placed = sorted(
        (task.end, step, names[task.resources[0]]) for step, task in zip(steps, result.best.tasks, strict=True)
    )
    plan = shop.plan(retime(shop, [(step, machine) for _, step, machine in placed]))
    return plan | {"claimed": float(result.objective * shop.tick / scale)}


def build(shop: Shop, scale: int) -> tuple[Any, list[Step]]:
    model: Any = pyjobshop.Model()
    machines = {name: model.add_machine(breaks=machine.breaks) for name, machine in shop.machines.items()}
    visitors: dict[str, list[tuple[Any, str | None]]] = {name: [] for name in machines}
    steps = []
    for place, job in enumerate(shop.jobs):
        owner = model.add_job(weight=int(job.weight * scale), release_date=job.release, due_date=job.due)
        tasks = [model.add_task(owner, allow_breaks=True) for _ in job.operations]
        steps += [(place, step) for step in range(len(tasks))]
        for before, after in pairwise(tasks):
            model.add_end_before_start(before, after)
        for task, ways in zip(tasks, job.operations, strict=True):
            for name, time in ways.items():
                model.add_mode(task, machines[name], time)
                visitors[name].append((task, job.family))
    for name, machine in shop.machines.items():
        for (first, before), (second, after) in permutations(visitors[name], 2):
            if setup := machine.setup(before, after):
                model.add_setup_time(machines[name], first, second, setup)
    model.set_objective(**{"weight_makespan" if shop.objective == "makespan" else "weight_total_tardiness": 1})
    return model, steps


def retime(shop: Shop, order: list[tuple[Step, str]]) -> list[list[Run]]:
    jobs: list[list[Run]] = [[] for _ in shop.jobs]
    last: dict[str, tuple[int, str | None]] = {}
    for (place, step), name in order:
        job, machine = shop.jobs[place], shop.machines[name]
        free, family = last.get(name, (0, job.family))
        setup = machine.runs(free, machine.setup(family, job.family))
        ready = max(jobs[place][-1].end if step else job.release, setup[-1][1] if setup else free)
        runs = machine.runs(ready, job.operations[step][name])
        jobs[place].append(Run(name, runs[0][0], runs[-1][1], runs, setup))
        last[name] = runs[-1][1], job.family
    return jobs
