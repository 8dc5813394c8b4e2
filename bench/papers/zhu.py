"""Section 4 of Zhu et al.: jobs arrive and machines stop, and MODE_L replans against the dispatch rules.

They give the rates, the counts, the numbers of machines, the stops and the period. The jobs are drawn here.
"""

from __future__ import annotations

import random
from itertools import product
from pathlib import Path
from statistics import mean

from laboratory import Json, Laboratory, Run, heading, row
from variance import analyse

RATES = ["1/8", "1/4", "1/2", "1"]
# Each number of new jobs, with the machines of its size class.
MACHINES = {20: 4, 40: 4, 60: 6, 80: 6, 100: 10, 200: 10}
RIVALS = ["mode-nl", "spt", "lpt", "fifo", "lifo", "memetic"]
DISTURBANCES = ["robustness", "stability"]
FIRST_JOBS = 10
FLAGS = "--mtbf 45 --mttr 5 --replan-every 20m --time-limit 0.03 --improve 0"

Results = dict[tuple[str, int], list[Run]]


def shop(machines: int) -> Json:
    """Jobs of 2 to 4 operations, each with 1 to 3 machines that take 1 to 9 minutes. New jobs are copies of them."""
    chance, names = random.Random(machines), [f"M{number}" for number in range(1, machines + 1)]

    def operation() -> Json:
        return {"work": {name: chance.randint(1, 9) for name in chance.sample(names, chance.randint(1, 3))}}

    jobs = [
        {"id": f"J{n}", "operations": [operation() for _ in range(chance.randint(2, 4))]} for n in range(FIRST_JOBS)
    ]
    # With the objective makespan, each award would promise a date. Without dates, every job may move freely.
    return {"objective": "cost", "cells": [{"id": "shop", "machines": [{"id": name} for name in names]}], "jobs": jobs}


def play_all(lab: Laboratory, files: dict[int, Path], algorithm: str, replications: int) -> Results:
    def play(case: tuple[str, int, int]) -> Run:
        rate, count, seed = case
        flags = f"{FLAGS} --algorithm {algorithm} --arrival-rate {rate} --new-jobs {count} --seed {seed}"
        # The default search shortens the makespan only if that is the objective.
        return lab.run("simulate", files[count], flags + " --objective makespan" * (algorithm == "memetic"))

    cases, results = list(product(RATES, MACHINES, range(1, replications + 1))), Results()
    for (rate, count, _), run in zip(cases, lab.each(play, cases), strict=True):
        results.setdefault((rate, count), []).append(run)
    return results


def repeat(lab: Laboratory) -> None:
    files = {count: lab.write(f"machines-{machines}.json", shop(machines)) for count, machines in MACHINES.items()}
    own = play_all(lab, files, "mode-l", max(lab.replications, 2))
    results = {"mode-l": own} | {rival: play_all(lab, files, rival, 1) for rival in RIVALS}

    heading("Makespan with seed 1", "Rate", "New jobs", *(f"`{name}`" for name in results))
    for rate, count in own:
        row(rate, count, *(runs[rate, count][0].measure("makespan") for runs in results.values()))
    heading("Means over those 24 simulations", "Measure", *(f"`{name}`" for name in results))
    for measure in ["makespan", *DISTURBANCES, "seconds"]:
        means = (mean(runs[0].measure(measure) for runs in cases.values()) for cases in results.values())
        row(measure, *(f"{value:.2f}" if measure == "seconds" else f"{value:.0f}" for value in means))

    heading("Analysis of variance for `mode-l`", "Measure", "Factor", "Sum of squares", "Degrees of freedom", "F", "p")
    for measure in DISTURBANCES:
        cells = [[[run.measure(measure) for run in own[rate, count]] for count in MACHINES] for rate in RATES]
        for factor, effect in zip(["rate", "new jobs", "both together"], analyse(cells), strict=True):
            row(measure, factor, f"{effect.squares:.3g}", effect.freedom, f"{effect.f:.1f}", f"{effect.p:.1g}")
    draw(own, lab.charts / "arrivals.svg")


def draw(results: Results, path: Path) -> None:
    """Their figures 7 to 9. matplotlib is imported here, so that the tables do without it."""
    try:
        from matplotlib import pyplot
    except ImportError:
        print("\nThe curves are left out; pip install matplotlib to have them")
        return
    pyplot.rcParams["svg.fonttype"] = "none"
    figure, grid = pyplot.subplots(2, 2, figsize=(10, 7), layout="constrained")
    for (by_rate, by_count), measure in zip(grid, DISTURBANCES, strict=True):
        means = {case: mean(run.measure(measure) for run in runs) for case, runs in results.items()}
        for count in MACHINES:
            by_rate.plot(RATES, [means[rate, count] for rate in RATES], marker="o", label=f"{count} new jobs")
        for rate in RATES:
            by_count.plot(list(MACHINES), [means[rate, count] for count in MACHINES], marker="o", label=f"rate {rate}")
        for axes, label in [(by_rate, "arrivals a minute"), (by_count, "new jobs")]:
            axes.set(xlabel=label, ylabel=f"{measure}, summed (lower is calmer)", yscale="log")
            axes.legend(fontsize="small", ncols=2)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, metadata={"Date": None})
    print(f"\nThe curves are in {path}")
