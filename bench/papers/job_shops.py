"""Each method on its paper's own shop: with the paper's settings, under a time limit, and against the default."""

from __future__ import annotations

from statistics import mean

from laboratory import ROOT, Laboratory, heading, row, spread

PRINTED = ROOT / "examples/papers"

# The file, its objective, the method, the generations of one run, and the time limit.
TRIALS = [
    ("ft06.jsp", "makespan", ["ga"], 58, 2),
    ("he-10x10.jsp", "makespan", ["pso"], 2000, 5),
    ("he-yu-textile.json", "earliness_tardiness", ["parallel-ga"], 50, 2),
    ("he-yu-textile.json", "window_misses", ["parallel-ga"], 50, 1),
    ("mk01.fjs", "makespan", ["mode-l", "mode-nl"], 80, 5),
]


def repeat(lab: Laboratory) -> None:
    heading("Single shops", "Shop", "Objective", "Algorithm", "Run", "Seed 1", "Best", "Median", "Worst", "Seconds")
    for name, objective, methods, generations, seconds in TRIALS:
        file = PRINTED / name if (PRINTED / name).exists() else lab.benchmark(name)
        if file is None:
            continue
        counted, timed = f"--iterations {generations}", f"--time-limit {seconds}"
        for algorithm, limit in [*((method, counted) for method in methods), (methods[0], timed), ("memetic", timed)]:
            runs = lab.plans(file, f"--objective {objective} --algorithm {algorithm} {limit}")
            values, took = [run.figure(objective) for run in runs], mean(run.seconds for run in runs)
            row(name, objective, f"`{algorithm}`", f"`{limit}`", values[0], *spread(values), f"{took:.2f}")
