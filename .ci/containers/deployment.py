"""One Compose project made from deploy/, driven as its operator would drive it."""

import json
import os
import shlex
import ssl
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = 120


class Unmet(Exception):
    """A command failed, or something is not as it should be."""


def expect(found: object, wanted: object, what: str) -> None:
    if found != wanted:
        raise Unmet(f"{what}: {found!r}, and not {wanted!r}")


def eventually(check: Callable[[], None]) -> None:
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            return check()
        except Unmet:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.5)


def run(*command: str, settings: dict[str, str] | None = None) -> str:
    environment = os.environ | (settings or {})
    ended = subprocess.run(
        command,
        cwd=ROOT / "deploy",
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=3 * PATIENCE,
    )
    if ended.returncode:
        raise Unmet(f"{shlex.join(command)} exited {ended.returncode}:\n{ended.stdout}{ended.stderr}")
    return ended.stdout


class Deployment:
    def __init__(self, project: str, files: Path) -> None:
        self.project, self.files = project, files
        defaults = [line.partition("=")[0] for line in (ROOT / "deploy/.env").read_text().splitlines()]
        self.settings = {name: "0" for name in defaults if name.endswith("_PORT")} | {
            "COMPOSE_PROJECT_NAME": project,
            "COMPOSE_FILE": "compose.yaml",
            "FILES": str(files),
            "PUBLISH_ON": "127.0.0.1",
            "TZ": "Asia/Tokyo",
        }

    def compose(self, arguments: str) -> str:
        return run(*shlex.split(f"{os.environ['COMPOSE']} {arguments}"), settings=self.settings)

    def shell(self, line: str) -> None:
        """Runs a line of the manual, with this machine's Compose."""
        run("sh", "-c", line.replace("docker compose", os.environ["COMPOSE"]), settings=self.settings)

    def cli(self, arguments: str) -> str:
        return self.compose(f"run --rm -T cli {arguments}")

    def container(self, service: str) -> str:
        labels = [f"project={self.project}", f"service={service}", "oneoff=False"]
        return run("docker", "ps", "-aq", *(f"--filter=label=com.docker.compose.{label}" for label in labels)).strip()

    def inside(self, service: str, command: str) -> str:
        return run("docker", "exec", self.container(service), *shlex.split(command)).strip()

    def inspect(self, service: str) -> dict[str, Any]:
        return dict(json.loads(run("docker", "inspect", self.container(service)))[0])

    def kill(self, service: str) -> None:
        run("docker", "kill", self.container(service))

    def start(self, service: str) -> None:
        run("docker", "start", self.container(service))

    def cut_off(self, service: str) -> None:
        run("docker", "network", "disconnect", f"{self.project}_default", self.container(service))

    def heal(self, service: str) -> None:
        run("docker", "network", "connect", "--alias", service, f"{self.project}_default", self.container(service))

    def http_status(self, service: str, path: str, token: str | None = None) -> int:
        """Asks a service's published web port from outside, trusting only the deployment's authority."""
        port = self.inspect(service)["NetworkSettings"]["Ports"]["8080/tcp"][0]["HostPort"]
        trust = ssl.create_default_context(cadata=self.inside(service, "cat /tls/ca.crt"))
        opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=trust)
        )
        opener.addheaders = [("Authorization", f"Bearer {token}")] if token else []
        try:
            with opener.open(f"https://127.0.0.1:{port}{path}", timeout=PATIENCE) as response:
                return int(response.status)
        except urllib.error.HTTPError as refusal:
            return refusal.code


@contextmanager
def deployment(project: str) -> Iterator[Deployment]:
    """Shows the logs if anything goes wrong, and removes its containers, networks and volumes."""
    with tempfile.TemporaryDirectory() as files:
        os.chmod(files, 0o755)
        made = Deployment(project, Path(files))
        try:
            yield made
        except Exception:
            print(made.compose("logs --no-color --tail 40"), file=sys.stderr)
            raise
        finally:
            try:
                made.compose("--profile cli down --volumes --remove-orphans --timeout 5")
            except Unmet as failure:
                print(f"Something of {project} is left behind: {failure}", file=sys.stderr)
