"""Section 4.2 of Wang et al.: eight jobs on three cells, and then an urgent one. They give no data, so these are the
demo's. A business with 150 order lines shows how their system scales."""

from __future__ import annotations

import json
from statistics import mean

from laboratory import ROOT, Laboratory, Run, heading, row, spread

WAYS = ["--negotiation paper", "--algorithm ga", "--negotiation default"]
URGENT_AT = 60


def repeat(lab: Laboratory) -> None:
    columns = ["Late jobs: best", "median", "worst", "Cost: best", "median", "worst", "Seconds"]
    heading("Networks", "Problem", "Planned by", *columns)
    for name, seconds, seeds in [("demo.json", 2, None), ("steel-furniture", 5, 2)]:
        for way in WAYS:
            runs = lab.plans(ROOT / "examples" / name, f"{way} --time-limit {seconds}", seeds)
            report(name, way, [run.figure("late_jobs") for run in runs], [run.figure("cost") for run in runs], runs)
    with_an_urgent_job(lab)


def with_an_urgent_job(lab: Laboratory) -> None:
    problem, urgent = (json.loads((ROOT / "examples" / name).read_text()) for name in ["demo.json", "demo-urgent.json"])
    problem["events"] = [{"at": URGENT_AT, "job": {**job, "due": URGENT_AT + job["due"]}} for job in urgent["jobs"]]
    file, jobs = lab.write("urgent.json", problem), len(problem["jobs"]) + len(urgent["jobs"])

    def play(flags: str) -> Run:
        return lab.run("simulate", file, f"{flags} --time-limit 2")

    for way in [WAYS[0], WAYS[-1]]:
        runs = lab.each(play, [f"{way} --seed {seed}" for seed in lab.seeds])
        late = [float(round(jobs * (1 - run.measure("on_time")))) for run in runs]
        report("demo.json, then demo-urgent.json", way, late, [run.measure("cost") for run in runs], runs)


def report(name: str, way: str, late: list[float], costs: list[float], runs: list[Run]) -> None:
    shown = (f"{cost:.2f}" for cost in spread(costs))
    row(name, f"`{way}`", *spread(late), *shown, f"{mean(run.seconds for run in runs):.2f}")
