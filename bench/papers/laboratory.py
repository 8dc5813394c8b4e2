"""Runs the binary for the experiments, and prints their tables."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parents[2]
Json = dict[str, Any]
Case = TypeVar("Case")
Result = TypeVar("Result")


@dataclass
class Run:
    result: Json
    log: list[Json]
    seconds: float

    def figure(self, name: str) -> float:
        return float(self.result["figures"][name])

    def measure(self, name: str) -> float:
        """Of a simulation."""
        return float(self.result["policies"][0][name]["mean"])

    def logged(self, field: str) -> float:
        """The last value that the log gives for a field."""
        return float([entry[field] for entry in self.log if field in entry][-1])


@dataclass
class Laboratory:
    binary: Path
    folder: Path
    benchmarks: Path | None
    charts: Path
    seeds: range
    replications: int
    side_by_side: int

    def run(self, command: str, file: Path, flags: str) -> Run:
        line = [str(self.binary), command, str(file), "--json", "--log-format=json", "--threads=1", *flags.split()]
        began = time.perf_counter()
        ran = subprocess.run(line, capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - began
        if ran.returncode != 0:
            sys.exit(f"{' '.join(line)} failed:\n{ran.stderr}")
        return Run(json.loads(ran.stdout), [json.loads(entry) for entry in ran.stderr.splitlines()], seconds)

    def each(self, work: Callable[[Case], Result], cases: Iterable[Case]) -> list[Result]:
        with ThreadPoolExecutor(self.side_by_side) as pool:
            return list(pool.map(work, cases))

    def plans(self, file: Path, flags: str, most_seeds: int | None = None) -> list[Run]:
        return self.each(lambda seed: self.run("plan", file, f"{flags} --seed={seed}"), self.seeds[:most_seeds])

    def write(self, name: str, problem: Json) -> Path:
        (self.folder / name).write_text(json.dumps(problem))
        return self.folder / name

    def benchmark(self, name: str) -> Path | None:
        found = next(self.benchmarks.rglob(name), None) if self.benchmarks else None
        if found is None:
            print(f"{name} is left out; name a folder that has it with --benchmarks", file=sys.stderr)
        return found


def heading(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: str | float) -> None:
    print("|", " | ".join(cell if isinstance(cell, str) else f"{cell:.6g}" for cell in cells), "|", flush=True)


def spread(values: list[float]) -> tuple[float, float, float]:
    """The best, the median and the worst."""
    return min(values), median(values), max(values)
