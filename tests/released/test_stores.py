"""What the released binary has just stored opens whole in the new one, which then goes on with it.

The stores of `tests/stored` are tidy copies of one cell that is always open. These are data folders as a crash leaves
them, and backups, of a network with shifts.
"""

from typing import Any

from network import NEW, PUMP, RELEASED, VALVE, NetworkTest, Service

# No search runs by itself under this policy, so what is stored stays as it is.
STEADY = "--policy=right-shift"
NAMES = ["leader", "north", "south"]


class Stores(NetworkTest):
    def setUp(self) -> None:
        super().setUp()
        leader = self.leader(RELEASED, STEADY)
        cells = {name: self.cell(RELEASED, name, leader, STEADY) for name in NAMES[1:]}
        self.ask(RELEASED, leader, "submit", VALVE, "--key=valve", "--wait")
        self.assert_made(RELEASED, cells, VALVE)
        self.execute(RELEASED, "floor", "pin", "plate", "1", f"--cell={cells['south'].url}")
        maintenance = ["maintain", "booth", "--from=2027-04-20T06:00:00Z", "--for=1h"]
        self.execute(RELEASED, "floor", *maintenance, f"--cell={cells['north'].url}")
        self.was, self.logged = self.contents(leader, cells), self.events(RELEASED, leader)
        for name in NAMES:
            self.execute(RELEASED, "backup", f"{name}.backup", f"--data={name}")
        for service in [leader, *cells.values()]:
            service.kill()

    def test_the_folders_of_killed_services_open(self) -> None:
        self.opens_whole("{}")

    def test_backups_are_restored(self) -> None:
        for name in NAMES:
            self.execute(NEW, "restore", f"{name}.backup", f"--data=restored-{name}")
        self.opens_whole("restored-{}")

    def contents(self, leader: Service, cells: dict[str, Service]) -> dict[str, Any]:
        """The released client asks both versions, so that fields which are new do not show."""
        contents = {
            "jobs": self.ask(RELEASED, leader, "status")["jobs"],
            "explanation": self.ask(RELEASED, leader, "explain", "valve"),
        }
        for name, cell in cells.items():
            lists = self.execute(RELEASED, "floor", "list", "--json", f"--cell={cell.url}")
            contents[name] = self.commitments(RELEASED, cell), lists
        return contents

    def opens_whole(self, folder: str) -> None:
        leader = self.leader(NEW, STEADY, data=folder.format("leader"))
        cells = {name: self.cell(NEW, name, leader, STEADY, data=folder.format(name)) for name in NAMES[1:]}
        self.assertEqual(self.contents(leader, cells), self.was)
        # The words of an event may change.
        was, now = ([(e["sequence"], e["kind"]) for e in log] for log in (self.logged, self.events(RELEASED, leader)))
        self.assertEqual(now[: len(was)], was)

        self.assertTrue(self.ask(NEW, leader, "submit", VALVE, "--key=valve")["repeated"])
        self.assertEqual(self.ask(NEW, leader, "submit", PUMP, "--wait")["state"], "awarded")
        self.assert_made(NEW, cells, VALVE, PUMP)
