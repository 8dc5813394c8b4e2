"""Released and new leaders, cells and clients work with each other, on orders with assemblies and shifts."""

from pathlib import Path

from network import NEW, PUMP, RELEASED, VALVE, NetworkTest, Service, jobs_of


class MixedNetworks(NetworkTest):
    def test_a_new_leader_with_a_released_cell_alone(self) -> None:
        self.serves_orders(NEW, client=RELEASED, north=RELEASED)

    def test_a_new_leader_with_a_released_cell_that_assembles_a_part_from_a_new_one(self) -> None:
        self.serves_orders(NEW, client=RELEASED, north=RELEASED, south=NEW)

    def test_a_new_leader_with_a_new_cell_that_assembles_a_part_from_a_released_one(self) -> None:
        self.serves_orders(NEW, client=RELEASED, north=NEW, south=RELEASED)

    def test_a_new_client_and_leader_with_released_cells(self) -> None:
        self.serves_orders(NEW, client=NEW, north=RELEASED, south=RELEASED)

    def test_a_released_leader_with_a_new_cell_alone(self) -> None:
        self.serves_orders(RELEASED, client=RELEASED, north=NEW)

    def test_a_released_leader_with_a_new_cell_beside_a_released_one(self) -> None:
        self.serves_orders(RELEASED, client=RELEASED, north=RELEASED, south=NEW)

    def serves_orders(self, leader_binary: Path, client: Path, **cell_binaries: Path) -> None:
        leader = self.leader(leader_binary)
        cells = {name: self.cell(binary, name, leader) for name, binary in cell_binaries.items()}
        orders = [PUMP, VALVE] if "south" in cells else [PUMP]
        for order in orders:
            self.is_quoted_and_awarded(client, leader, order)
        self.assert_made(client, cells, *orders)

        jobs = self.ask(client, leader, "status")["jobs"]
        expected = {job["id"]: "south" if job["id"] == "plate" else "north" for job in jobs_of(*orders)}
        self.assertEqual({job["id"]: job["cell"] for job in jobs}, expected)
        for job in jobs:
            why = self.ask(client, leader, "explain", job["id"])
            self.assertEqual((why["cell"], why["price"]), (job["cell"], job["price"]))
        awarded = {event["job"] for event in self.events(client, leader) if event["kind"] == "awarded"}
        self.assertEqual(awarded, set(expected))

        self.assertEqual(self.ask(client, leader, "cancel", "pump")["cancelled"], ["pump"])
        self.until(
            lambda: all(
                j["id"] != "pump" or j["state"] == "cancelled" for j in self.commitments(client, cells["north"])
            ),
            "north gives up the pump",
        )

    def is_quoted_and_awarded(self, client: Path, leader: Service, order: Path) -> None:
        names = [job["id"] for job in jobs_of(order)]
        choices = {choice["aim"]: choice for choice in self.ask(client, leader, "quote", order)["choices"]}
        self.assertLessEqual({"on_time", "cheapest", "fastest"}, set(choices))
        self.assertCountEqual([job["id"] for job in choices["on_time"]["jobs"]], names)
        self.assertEqual(choices["on_time"]["late_jobs"], 0)

        award = self.ask(client, leader, "submit", order, "--wait")
        self.assertEqual((award["state"], award["late_jobs"]), ("awarded", 0))
        self.assertEqual([(job["id"], job["state"]) for job in award["jobs"]], [(name, "awarded") for name in names])
