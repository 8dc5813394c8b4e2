"""Tables 1 and 2 of He and Yu: islands against one population on six random shops, and the time to communicate."""

from __future__ import annotations

import random
import subprocess
from pathlib import Path
from statistics import mean

from laboratory import Json, Laboratory, heading, row

SIZES = [(30, 6), (50, 4), (60, 5), (80, 10), (80, 20), (100, 20)]
PENALTY = "earliness_tardiness"


def shop(jobs: int, machines: int) -> Json:
    """By the recipe of section 4.1.1, with two decimal places."""
    chance = random.Random(jobs * machines)

    def between(least: float, most: float) -> float:
        return round(chance.uniform(least, most), 2)

    names = [f"M{number}" for number in range(1, machines + 1)]
    times = [{name: between(1, machines) for name in names} for _ in range(jobs)]
    shortest, longest = min(min(own.values()) for own in times), max(max(own.values()) for own in times)
    turn, last = shortest * jobs / machines, (shortest + longest) / 2 * jobs / machines

    def job(number: int, work: dict[str, float]) -> Json:
        window = {"earliest": between(shortest, turn), "due": between(turn + 0.01, last)}
        weights = {"early_weight": between(0.1, 0.99), "weight": between(1, 1.49)}
        return {"id": f"J{number}", "operations": [{"work": work}], **window, **weights}

    cell = {"id": "shop", "machines": [{"id": name} for name in names]}
    return {"objective": PENALTY, "cells": [cell], "jobs": [job(*numbered) for numbered in enumerate(times, 1)]}


def repeat(lab: Laboratory) -> None:
    files = {
        f"{jobs} × {machines}": lab.write(f"{jobs}x{machines}.json", shop(jobs, machines)) for jobs, machines in SIZES
    }
    columns = ["One population: best", "mean", "Four islands: best", "mean", "Default, 1 s"]
    heading("Islands against one population, after 100 generations", "Jobs × machines", *columns)
    for size, file in files.items():
        cells = []
        for algorithm in ["serial-ga", "parallel-ga"]:
            runs = lab.plans(file, f"--algorithm {algorithm} --iterations 100")
            cells += [mean(run.figure(PENALTY) for run in runs), mean(run.logged("mean") for run in runs)]
        cells.append(mean(run.figure(PENALTY) for run in lab.plans(file, "--time-limit 1", most_seeds=2)))
        row(size, *(f"{cell:.2f}" for cell in cells))
    communication(lab, files)


def communication(lab: Laboratory, files: dict[str, Path]) -> None:
    """Two processes need two cores, so these runs go one after another."""
    heading("Two islands in two processes, over gRPC", "Jobs × machines", "Communication, ms", "Total, ms")
    command = [str(lab.binary), "island", "--log-level=warn", "--stop-with-stdin"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as island:
        url = island.stdout.readline().split()[-1] if island.stdout else ""
        flags = f"--algorithm parallel-ga --iterations 100 --islands 1 --remote-island {url}"
        for size, file in files.items():
            runs = [lab.run("plan", file, f"{flags} --seed {seed}") for seed in lab.seeds]
            if any(run.logged("lost") for run in runs):
                raise SystemExit(f"the island at {url} was lost, so there is no communication to measure")
            times = (mean(run.logged(field) for run in runs) for field in ["communication_seconds", "seconds"])
            row(size, *(f"{1000 * seconds:.1f}" for seconds in times))
