"""Starts services for a benchmark, and times what they do."""

from __future__ import annotations

import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Service:
    process: subprocess.Popen[str]
    url: str


def serve(stack: ExitStack, binary: Path, *arguments: str) -> Service:
    """Returns once it is ready. It is killed when the stack closes."""
    command = [str(binary), *arguments, "--listen=127.0.0.1:0", "--log-level=error"]
    process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
    stack.callback(process.kill)
    if not process.stdout or not (line := process.stdout.readline()):
        raise SystemExit(f"{arguments[0]} did not start")
    return Service(process, line.split()[-1])


@contextmanager
def timed(times: dict[str, float], step: str) -> Iterator[None]:
    began = time.monotonic()
    yield
    times[step] = time.monotonic() - began
