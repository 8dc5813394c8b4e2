#!/usr/bin/env python3
"""Measures a live network under load: real processes, over gRPC on loopback, storing to a real disk.

    bench/network_load.py PROBLEM.json

It starts a leader and the problem's cells, has the problem's jobs awarded, and then measures

1. how long one more order takes to be promised,
2. a steady stream of orders, and
3. where the queue ends when no cell is left to empty it.

New orders are copies of the problem's jobs, whose times must be numbers. Their due dates move out as the work adds up,
so that the network stays as full as it was. Every time includes starting `cellbid submit`.
"""

import argparse
import asyncio
import json
import math
import random
import shlex
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice
from pathlib import Path

from shops import Json

Process = asyncio.subprocess.Process
PIPE = asyncio.subprocess.PIPE


@dataclass
class Submitted:
    seconds: float
    order: Json | None  # None if the queue was full


class Network:
    """A leader and its cells, and the orders sent to them."""

    def __init__(self, binary: str, folder: Path, problem: Json) -> None:
        self.binary, self.folder, self.problem = binary, folder, problem
        self.frame = {name: problem[name] for name in ("time_unit", "start") if name in problem}
        self.processes: list[Process] = []
        self.numbers = count()
        self.leader = ""

    async def start(self, leader_flags: list[str]) -> None:
        self.leader = await self.serve("leader", *leader_flags)
        for cell in self.problem["cells"]:
            await self.serve("cell", "--plant", self.write({"cells": [cell]}), "--leader", self.leader, "--threads=1")
        while sum(cell["connected"] for cell in (await self.status())["cells"]) < len(self.problem["cells"]):
            await asyncio.sleep(0.05)

    async def stop(self, keep: int = 0) -> None:
        """Stops all but the first `keep` processes, of which the leader is the first."""
        while len(self.processes) > keep:
            process = self.processes.pop()
            if process.returncode is None:
                process.terminate()
            await process.wait()

    async def submit(self, jobs: list[Json], *flags: str) -> Submitted:
        file = self.write({"jobs": jobs})
        began = time.monotonic()
        output, errors = await self.ask("submit", file, *flags)
        if not output and "RESOURCE_EXHAUSTED" not in errors:
            raise RuntimeError(errors)
        return Submitted(time.monotonic() - began, json.loads(output) if output else None)

    async def status(self) -> Json:
        output, errors = await self.ask("status")
        if not output:
            raise RuntimeError(errors)
        return dict(json.loads(output))

    async def ask(self, *arguments: str) -> tuple[str, str]:
        command = [self.binary, *arguments, "--json", "--leader", self.leader]
        output, errors = await (await asyncio.create_subprocess_exec(*command, stdout=PIPE, stderr=PIPE)).communicate()
        return output.decode(), errors.decode()

    async def serve(self, *arguments: str) -> str:
        data = self.folder / f"data-{next(self.numbers)}"
        command = [self.binary, *arguments, "--listen=127.0.0.1:0", f"--data={data}", "--log-level=error"]
        process = await asyncio.create_subprocess_exec(*command, stdout=PIPE)
        self.processes.append(process)
        if not process.stdout or not (line := await process.stdout.readline()):
            raise RuntimeError(f"{arguments[0]} did not start")
        return line.decode().split()[-1]

    def write(self, contents: Json) -> str:
        path = self.folder / f"file-{next(self.numbers)}.json"
        path.write_text(json.dumps(self.frame | contents))
        return str(path)


def more_jobs(jobs: list[Json], seed: int) -> Iterator[Json]:
    chance = random.Random(seed)
    templates = [job for job in jobs if "due" in job and not job.get("after")]
    horizon = max(job["due"] for job in templates)
    for number in count(1):
        job = chance.choice(templates)
        yield job | {"id": f"load-{number}", "due": job["due"] + math.ceil(horizon * number / len(jobs))}


def summary(submitted: list[Submitted]) -> str:
    orders = [one.order for one in submitted if one.order]
    jobs = [job for order in orders for job in order["jobs"]]
    times = sorted(one.seconds * 1000 for one in submitted if one.order) or [math.nan]
    p50, p95 = (times[math.ceil(share * len(times)) - 1] for share in (0.5, 0.95))
    return (
        f"{len(orders)} taken, {len(submitted) - len(orders)} refused; "
        f"{sum(job['cell'] is not None for job in jobs)} jobs awarded, {sum(job['late'] for job in jobs)} late, "
        f"in {len({job['negotiation'] for job in jobs} - {None})} negotiations; "
        f"promised in {p50:.0f} ms (p50), {p95:.0f} ms (p95), {times[-1]:.0f} ms (worst)"
    )


async def steady_stream(network: Network, jobs: Iterator[Json], rate: float, seconds: float) -> list[Submitted]:
    """Sends on time whether or not earlier orders have been answered, so that a slow leader cannot slow the load."""
    began, calls = time.monotonic(), []
    for number in range(round(rate * seconds)):
        await asyncio.sleep(began + number / rate - time.monotonic())
        calls.append(asyncio.create_task(network.submit([next(jobs)], "--wait")))
    print(f"  {len(calls)} orders sent in {time.monotonic() - began:.1f} s")
    return await asyncio.gather(*calls)


async def fill_queue(network: Network, jobs: Iterator[Json]) -> int:
    taken = 0
    for size in (1000, 100, 10, 1):
        while (await network.submit(list(islice(jobs, size)))).order:
            taken += size
    return taken


async def measure(args: argparse.Namespace, network: Network) -> None:
    await network.start(shlex.split(args.leader_flags))
    book = network.problem["jobs"]
    print(f"The order book, on {len(network.problem['cells'])} cells")
    print(f"  {summary([await network.submit(book, '--wait')])}")

    jobs = more_jobs(book, args.seed)
    print(f"One more order, {args.probes} times")
    print(f"  {summary([await network.submit([job], '--wait') for job in islice(jobs, args.probes)])}")

    print(f"{args.rate:g} orders a second for {args.seconds:g} s")
    print(f"  {summary(await steady_stream(network, jobs, args.rate, args.seconds))}")

    print("With every cell stopped")
    await network.stop(keep=1)
    print(f"  the queue takes {await fill_queue(network, jobs)} jobs, then answers RESOURCE_EXHAUSTED")


async def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problem", type=Path, help="a JSON problem with cells, and jobs that have due dates")
    parser.add_argument("--binary", default="target/release/cellbid")
    parser.add_argument("--leader-flags", default="", help="more flags for the leader, as --leader-flags='--improve 0'")
    parser.add_argument("--probes", type=int, default=100, help="how many single orders to time")
    parser.add_argument("--rate", type=float, default=50, help="orders a second in the stream")
    parser.add_argument("--seconds", type=float, default=60, help="how long the stream lasts")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()

    with tempfile.TemporaryDirectory(prefix="cellbid-load-") as folder:
        network = Network(args.binary, Path(folder), json.loads(args.problem.read_text()))
        try:
            await measure(args, network)
        finally:
            await network.stop()


if __name__ == "__main__":
    asyncio.run(main())
