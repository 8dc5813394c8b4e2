"""What the Compose deployment must live through, with every job held once. .ci/compose runs it."""

import json
import os
import signal
import sys
import time
from collections import defaultdict

from deployment import ROOT, Deployment, deployment, eventually, expect

CELLS = ["east", "north", "south"]
LIVE = {"awarded", "running", "done"}


class Network:
    """A deployment, and the jobs that it has acknowledged."""

    def __init__(self, deployed: Deployment) -> None:
        self.deployed = deployed
        self.jobs: set[str] = set()

    def submit(self, name: str, flags: str = "") -> None:
        """Orders the demo's jobs, under ids of their own, and soon enough that no one cell can make them all."""
        jobs = json.loads((ROOT / "examples/demo.json").read_text())["jobs"]
        jobs = [job | {"id": f"{name}-{job['id']}", "due": job["due"] + 30 * len(self.jobs)} for job in jobs]
        file = self.deployed.files / f"{name}.json"
        file.write_text(json.dumps({"jobs": jobs}))
        file.chmod(0o644)
        self.deployed.cli(f"submit {file.name} {flags}")
        self.jobs |= {job["id"] for job in jobs}

    def status(self) -> dict[str, list[dict[str, str]]]:
        return dict(json.loads(self.deployed.cli("status --json")))

    def awards(self) -> dict[str, str]:
        return {job["id"]: job["cell"] for job in self.status()["jobs"] if job["state"] in LIVE}

    def until_healthy(self, *services: str) -> None:
        def check() -> None:
            for service in services:
                expect(self.deployed.inspect(service)["State"]["Health"]["Status"], "healthy", service)

        eventually(check)

    def until_connected(self, cells: list[str]) -> None:
        eventually(lambda: expect([c["id"] for c in self.status()["cells"] if c["connected"]], cells, "connected"))

    def until_each_job_is_held_once(self) -> None:
        def check() -> None:
            awards, holders = self.awards(), defaultdict(list)
            expect(set(awards), self.jobs, "the awarded jobs")
            for cell in CELLS:
                status = json.loads(self.deployed.inside(cell, "cellbid status --cell localhost:50051 --json"))
                for job in status["jobs"]:
                    if job["state"] in LIVE:
                        holders[job["id"]].append(cell)
            expect(dict(holders), {job: [cell] for job, cell in awards.items()}, "the cells that hold each job")

        eventually(check)


def comes_up_with_one_command(network: Network) -> None:
    network.deployed.compose("up -d")
    network.until_healthy("leader", *CELLS)
    network.until_connected(CELLS)


def no_service_is_root_or_has_another_key_than_its_own(network: Network) -> None:
    services, inside = ["leader", *CELLS], network.deployed.inside
    for service in services:
        expect(inside(service, "id -u"), "10001", f"the user of {service}")
        secrets = inside(
            service, "find / ( -path /proc -o -path /sys ) -prune -o ( -name *.key -o -name token ) -print"
        )
        expect(secrets, "/tls/tls.key", f"the secrets of {service}")
    expect(len({inside(service, "cat /tls/tls.key") for service in services}), len(services), "different keys")


def time_zones_need_no_files(network: Network) -> None:
    network.submit("first", "--wait")
    expect(network.deployed.inside("north", "find /usr /etc -name zoneinfo"), "", "zone files in the image")
    expect("Times are in Asia/Tokyo" in network.deployed.cli("status"), True, "status knows the zone")


def the_dashboard_takes_the_administrators_token(network: Network) -> None:
    token = network.deployed.compose("run --rm -T --entrypoint cat cli /tls/token").strip()
    expect(network.deployed.http_status("leader", "/", token), 200, "the dashboard")
    expect(network.deployed.http_status("leader", "/metrics", token), 200, "the metrics")
    expect(network.deployed.http_status("leader", "/metrics"), 401, "the metrics, to a stranger")
    for service in ["leader", *CELLS]:
        expect(network.deployed.http_status(service, "/readyz"), 200, f"the readiness of {service}")


def orders_go_on_while_a_cell_is_cut_off(network: Network) -> None:
    winners = list(network.awards().values())
    busiest = max(CELLS, key=winners.count)
    network.deployed.cut_off(busiest)
    network.submit("cut", "--wait")
    expect([job for job, cell in network.awards().items() if cell == busiest and "cut-" in job], [], "won from afar")
    network.until_connected([cell for cell in CELLS if cell != busiest])
    network.deployed.heal(busiest)
    network.until_connected(CELLS)
    network.until_each_job_is_held_once()


def a_killed_leader_takes_up_its_orders(network: Network) -> None:
    network.submit("killed")
    network.deployed.kill("leader")
    network.deployed.start("leader")
    network.until_connected(CELLS)
    network.until_each_job_is_held_once()


def a_backup_is_restored_as_the_manual_says(network: Network) -> None:
    manual = (ROOT / "docs/deploying.md").read_text().replace("monday.sqlite", f"{network.deployed.files}/monday")
    backup, restore = manual.split("### Backups")[1].split("```")[1].removeprefix("sh").strip().split("\n\n")
    network.deployed.shell(backup)
    network.submit("later", "--wait")
    network.deployed.shell(f"set -e\n{restore}")
    network.until_connected(CELLS)
    network.until_each_job_is_held_once()
    expect("was ordered after the backup" in network.deployed.cli("watch --after 0 --no-follow"), True, "the report")


def the_leader_moves_to_postgresql(network: Network) -> None:
    key = network.deployed.inside("north", "cat /tls/tls.key")
    network.deployed.settings["COMPOSE_FILE"] = "compose.yaml:compose.standby.yaml"
    network.deployed.compose("stop leader")
    network.deployed.compose("run --rm -T leader restore /data")
    network.deployed.compose("up -d")
    network.until_healthy("leader", "standby", *CELLS)
    network.until_connected(CELLS)
    network.until_each_job_is_held_once()
    expect(network.deployed.inside("north", "cat /tls/tls.key") == key, True, "the keys are kept")


def the_standby_takes_over(network: Network) -> None:
    def role(service: str) -> str:
        return network.deployed.inside(service, "cellbid health --standby-ok")

    eventually(lambda: expect(sorted(map(role, ["leader", "standby"])), ["serving", "standing by"], "the leaders"))
    old, new = sorted(["leader", "standby"], key=role)
    network.submit("before")
    network.deployed.kill(old)
    eventually(lambda: expect(role(new), "serving", new))
    network.until_connected(CELLS)
    network.submit("after", "--wait")
    network.deployed.start(old)
    eventually(lambda: expect(role(old), "standing by", old))
    network.until_each_job_is_held_once()


STORY = [
    comes_up_with_one_command,
    no_service_is_root_or_has_another_key_than_its_own,
    time_zones_need_no_files,
    the_dashboard_takes_the_administrators_token,
    orders_go_on_while_a_cell_is_cut_off,
    a_killed_leader_takes_up_its_orders,
    a_backup_is_restored_as_the_manual_says,
    the_leader_moves_to_postgresql,
    the_standby_takes_over,
]


def main(project: str) -> None:
    # So that a cancelled run cleans up too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with deployment(project) as deployed:
        network = Network(deployed)
        for step in STORY:
            began = time.monotonic()
            step(network)
            print(f"ok {time.monotonic() - began:4.0f} s  {step.__name__.replace('_', ' ')}", flush=True)
    print(f"With {os.environ['COMPOSE']}, each of {len(network.jobs)} jobs is held once.")


if __name__ == "__main__":
    main(sys.argv[1])
