"""The new binary has every command, flag, JSON field and metric of the released one, and they read each other's plans.

Settings files and the environment take their names from the flags.
"""

import json
import re
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

from network import NEW, PATIENCE, PLANT, PUMP, RELEASED, VALVE, NetworkTest, Service, jobs_of


def fields(value: object, path: str) -> set[str]:
    """The path of every field, and also its type unless it is null."""
    if isinstance(value, dict):
        return {path}.union(*(fields(inner, f"{path}.{name}") for name, inner in value.items()))
    if isinstance(value, list):
        return {path}.union(*(fields(inner, f"{path}[]") for inner in value))
    kind = {str: "text", bool: "boolean", int: "number", float: "number"}.get(type(value))
    return {path, f"{path}: {kind}"} if kind else {path}


def metrics(service: Service) -> set[str]:
    """The name and the type of each metric, and the names of its labels."""
    with build_opener(ProxyHandler({})).open(f"{service.pages}/metrics", timeout=PATIENCE) as response:
        text = response.read().decode()
    labelled = re.findall(r"^(\w+)\{(.*)\}", text, re.MULTILINE)
    labels = {f"{name} by {label}" for name, labels in labelled for label in re.findall(r'(\w+)="', labels)}
    return labels | set(re.findall(r"^# TYPE (.*)", text, re.MULTILINE))


class Interface(NetworkTest):
    def assert_kept(self, released: set[str], new: set[str], example: str) -> None:
        """`example` shows that the released names were found at all."""
        self.assertIn(example, released)
        self.assertEqual(sorted(released - new), [], "these were released, and are gone")

    def test_every_command_and_flag_is_still_there(self) -> None:
        self.assert_kept(self.usage(RELEASED), self.usage(NEW), "floor maintain --for")

    def test_every_json_field_and_metric_of_a_network_is_still_there(self) -> None:
        (released_fields, released_metrics), (new_fields, new_metrics) = self.outputs(RELEASED), self.outputs(NEW)
        self.assert_kept(released_fields, new_fields, "status.jobs[].price: number")
        self.assert_kept(released_metrics, new_metrics, "cellbid_jobs by state")

    def test_each_version_accepts_the_plan_file_of_the_other(self) -> None:
        problem = json.loads(PLANT.read_text()) | {"jobs": jobs_of(PUMP, VALVE)}
        (self.folder / "problem.json").write_text(json.dumps(problem))
        found = []
        for planner, checker in (RELEASED, NEW), (NEW, RELEASED):
            self.execute(planner, "plan", "problem.json", "--iterations=12", "--threads=1", "--out=plan.json")
            self.execute(checker, "check", "problem.json", "plan.json")
            found.append(fields(json.loads((self.folder / "plan.json").read_text()), "plan"))
        self.assert_kept(found[0], found[1], "plan.jobs[].operations[].setup[][]: number")

    def usage(self, binary: Path, *command: str) -> set[str]:
        text = self.execute(binary, *command, "-h")
        found = {" ".join([*command, flag]) for flag in re.findall(r"^ {2,6}(?:-\w, )?(--[\w-]+)", text, re.MULTILINE)}
        listed = text.partition("Commands:\n")[2].partition("\n\n")[0]
        inner = [name for name in re.findall(r"^  (\S+)", listed, re.MULTILINE) if name != "help"]
        return found.union(*(self.usage(binary, *command, name) for name in inner))

    def outputs(self, binary: Path) -> tuple[set[str], set[str]]:
        """The JSON fields and the metrics of a network that is all of one version."""
        version = "released" if binary is RELEASED else "new"
        leader = self.leader(binary, data=f"{version}-leader")
        cell = self.cell(binary, "north", leader, data=f"{version}-north")
        answers: dict[str, Any] = {"quote": self.ask(binary, leader, "quote", PUMP)}
        answers["submit"] = self.ask(binary, leader, "submit", PUMP, "--wait")
        self.assert_made(binary, {"north": cell}, PUMP)
        answers["status"] = self.ask(binary, leader, "status")
        answers["explain"] = self.ask(binary, leader, "explain", "pump")
        answers["watch"] = [event for event in self.events(binary, leader) if event["kind"] == "awarded"]
        answers["commitments"] = self.commitments(binary, cell)
        answers["floor"] = json.loads(self.execute(binary, "floor", "list", "--json", f"--cell={cell.url}"))
        measured = metrics(leader) | metrics(cell)
        # Exit codes: 1 for an order with a job that no cell can make, and 2 for a wrong argument.
        answers["rejected"] = self.ask(binary, leader, "submit", VALVE, "--wait", code=1)
        self.execute(binary, "cancel", "nothing", f"--leader={leader.url}", code=2)
        answers["cancel"] = self.ask(binary, leader, "cancel", "pump")
        return set().union(*(fields(answer, name) for name, answer in answers.items())), measured
