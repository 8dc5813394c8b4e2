"""Leaders and cells as real processes on loopback. PAGES_BINARY names the `cellbid` to run.

Their clock stands still unless a test clears `clock`, and a leader does a fixed amount of work, so no result depends
on the time or on the load.
"""

import json
import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

NOW = "2027-03-22T08:00:00Z"
# Only a test that has already failed waits this long.
PATIENCE = 60

Json = dict[str, Any]


def plant(name: str, rate: int = 1) -> Json:
    """A cell with a mill and a lathe."""
    processes = {"mill": "milling", "lathe": "turning"}
    return {
        "id": name,
        "machines": [{"id": id, "processes": {does: 1}, "rate": rate} for id, does in processes.items()],
    }


def job(name: str, due: int, **work: int) -> Json:
    """A job with an operation for each process, and its times in minutes from NOW."""
    return {"id": name, "due": due, "operations": [{"work": {process: time}} for process, time in work.items()]}


@dataclass
class Service:
    process: subprocess.Popen[str]
    grpc: str
    pages: str

    def stop(self) -> None:
        with self.process:
            self.process.kill()


class Services:
    def __init__(self) -> None:
        self.binary = str(Path(os.environ["PAGES_BINARY"]).resolve())
        self.scratch = tempfile.TemporaryDirectory(prefix="cellbid-pages-")
        self.folder = Path(self.scratch.name)
        self.started: list[Service] = []
        self.clock = [f"--clock-at={NOW}"]

    def close(self) -> None:
        for service in self.started:
            service.stop()
        self.scratch.cleanup()

    def write(self, name: str, contents: str | Json) -> str:
        path = self.folder / name
        path.write_text(contents if isinstance(contents, str) else json.dumps(contents))
        return str(path)

    def run(self, *arguments: str) -> str:
        ended = subprocess.run(
            [self.binary, *arguments], cwd=self.folder, env={}, capture_output=True, text=True, timeout=5 * PATIENCE
        )
        if ended.returncode:
            raise AssertionError(f"cellbid {' '.join(arguments)}: {ended.stderr}")
        return ended.stdout

    def leader(self, *flags: str, at: Service | None = None, rounds: int = 6) -> Service:
        """With `at`, it takes the addresses and the data of one that has stopped."""
        patient = [f"--iterations={rounds}", f"--answer-within={PATIENCE}"]
        return self._start(["leader", "--data=leader", *patient, *flags], at)

    def cell(self, description: Json, leader: Service, *flags: str) -> Service:
        file = self.write(f"plant-{len(self.started)}.json", {"cells": [description]})
        return self._start(["cell", f"--plant={file}", f"--leader={leader.grpc}", "--threads=1", *flags], None)

    def award(self, leader: Service, jobs: list[Json], *flags: str) -> None:
        self.run("submit", self.write("order.json", {"jobs": jobs}), "--wait", f"--leader={leader.grpc}", *flags)

    def states(self, leader: Service, *flags: str) -> dict[str, str]:
        status = json.loads(self.run("status", "--json", f"--leader={leader.grpc}", *flags))
        return {job["id"]: job["state"] for job in status["jobs"]}

    def _start(self, arguments: list[str], at: Service | None) -> Service:
        listen, web = (url.partition("://")[2] for url in (at.grpc, at.pages)) if at else ["127.0.0.1:0"] * 2
        flags = [f"--listen={listen}", f"--web={web}", *self.clock, "--log-level=error", "--stop-with-stdin"]
        process = subprocess.Popen(
            [self.binary, *arguments, *flags],
            cwd=self.folder,
            env={},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        assert process.stdout
        grpc, pages = (process.stdout.readline().rpartition(" ")[2].strip() for _ in range(2))
        self.started.append(Service(process, grpc, pages))
        assert pages, f"{arguments} did not start"
        return self.started[-1]
