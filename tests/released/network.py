"""Leaders, cells and clients of two versions, as real processes on loopback. `.ci/released` names the binaries.

Their clock stands still and a leader does a fixed amount of work, so no result depends on the time or on the load.
"""

import json
import os
import subprocess
import tempfile
import time
import unittest
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

RELEASED, NEW = (Path(os.environ[name]).resolve() for name in ("RELEASED_BINARY", "NEW_BINARY"))
# A Thursday. The work lasts over the weekend, when the clocks of the plants go forward.
NOW = "2027-03-25T05:00:00Z"
# Only a test that has already failed waits this long.
PATIENCE = 120

HERE = Path(__file__).resolve().parent
PLANT = HERE / "plant.json"
# North can make all of the pump. The valve needs a part that only south can make.
PUMP, VALVE = HERE / "pump.json", HERE / "valve.json"

Json = dict[str, Any]


@dataclass
class Service:
    process: subprocess.Popen[str]
    url: str
    pages: str

    def kill(self) -> None:
        with self.process:
            self.process.kill()


def jobs_of(*orders: Path) -> list[Json]:
    return [job for order in orders for job in json.loads(order.read_text())["jobs"]]


def in_minutes(value: object, field: str = "") -> object:
    """A cell's commitments, with their times as a plan file has them."""
    if isinstance(value, dict):
        return {name: in_minutes(inner, name) for name, inner in value.items() if inner != []}
    if isinstance(value, list):
        return [in_minutes(inner, field) for inner in value]
    if isinstance(value, str) and field in ("start", "end", "delivery", "runs", "setup"):
        return (datetime.fromisoformat(value) - datetime.fromisoformat(NOW)).total_seconds() / 60
    return value


class NetworkTest(unittest.TestCase):
    maxDiff = None

    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory(prefix="cellbid-released-")))

    def execute(self, binary: Path, *arguments: str | Path, code: int = 0) -> str:
        ended = subprocess.run(
            [binary, *arguments], cwd=self.folder, env={"TZ": "UTC"}, capture_output=True, text=True, timeout=PATIENCE
        )
        self.assertEqual(ended.returncode, code, f"{ended.args}:\n{ended.stdout}{ended.stderr}")
        return ended.stdout

    def ask(self, client: Path, leader: Service, *arguments: str | Path, code: int = 0) -> Json:
        answer: Json = json.loads(self.execute(client, *arguments, "--json", f"--leader={leader.url}", code=code))
        return answer

    def events(self, client: Path, leader: Service) -> list[Json]:
        lines = self.execute(client, "watch", "--after=0", "--no-follow", "--json", f"--leader={leader.url}")
        return [json.loads(line) for line in lines.splitlines()]

    def commitments(self, client: Path, cell: Service) -> list[Json]:
        jobs: list[Json] = json.loads(self.execute(client, "status", "--json", f"--cell={cell.url}"))["jobs"]
        return jobs

    def until(self, holds: Callable[[], bool], what: str) -> None:
        deadline = time.monotonic() + PATIENCE
        while not holds():
            self.assertLess(time.monotonic(), deadline, f"this never happened: {what}")
            time.sleep(0.05)

    def leader(self, binary: Path, *flags: str, data: str = "leader") -> Service:
        return self._serve(binary, "leader", f"--data={data}", "--iterations=12", f"--answer-within={PATIENCE}", *flags)

    def cell(self, binary: Path, name: str, leader: Service, *flags: str, data: str = "") -> Service:
        """Returns once the leader has it."""
        own = [f"--plant={PLANT}", f"--id={name}", f"--data={data or name}", "--threads=1"]
        cell = self._serve(binary, "cell", f"--leader={leader.url}", *own, *flags)
        self.until(
            lambda: any(c["id"] == name and c["connected"] for c in self.ask(binary, leader, "status")["cells"]),
            f"{name} connects",
        )
        return cell

    def assert_made(self, client: Path, cells: dict[str, Service], *orders: Path) -> None:
        """The cells are committed to each job once, and together keep every rule of the released checker."""

        def planned() -> list[Json]:
            return [job | {"cell": name} for name, cell in cells.items() for job in self.commitments(client, cell)]

        jobs = jobs_of(*orders)
        self.until(lambda: {job["id"] for job in planned()} >= {job["id"] for job in jobs}, "the cells commit")
        (self.folder / "problem.json").write_text(json.dumps(json.loads(PLANT.read_text()) | {"jobs": jobs}))
        (self.folder / "plan.json").write_text(json.dumps({"jobs": in_minutes(planned())}))
        self.execute(RELEASED, "check", "problem.json", "plan.json")

    def _serve(self, binary: Path, *arguments: str) -> Service:
        flags = ["--listen=127.0.0.1:0", "--web=127.0.0.1:0", f"--clock-at={NOW}", "--log-level=error"]
        process = subprocess.Popen(
            [binary, *arguments, *flags, "--stop-with-stdin"],
            cwd=self.folder,
            env={"TZ": "UTC"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        assert process.stdout
        url, pages = (process.stdout.readline().rpartition(" ")[2].strip() for _ in range(2))
        service = Service(process, url, pages)
        self.addCleanup(service.kill)
        self.assertTrue(pages, f"{process.args!r} did not start")
        return service
