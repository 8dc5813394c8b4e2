"""Watching the schedule: on the live dashboard, and in the files that `plan` and `simulate` write."""

from pathlib import Path

from chromium import PageTest
from selenium.webdriver import ActionChains, Keys
from services import job, plant

# The light fills of chart/src/ink.rs, and the dark paper.
DOWN, LATE, MOVED, DARK = "#fdeeec", "#fbc9c3", "#c4b0f5", "#171c24"
CHART_HEIGHT = "return parseInt(document.querySelector('.sheet').style.height)"
JOBS = [job("shaft", 150, turning=60, milling=60), job("flange", 600, milling=90), job("bush", 900, turning=45)]


class Dashboard(PageTest):
    def test_a_breakdown_changes_the_chart(self) -> None:
        page, leader = self.page, self.services.leader()
        cell = self.services.cell(plant("north"), leader, "--share-schedule")
        self.services.award(leader, JOBS)
        page.open(leader.pages)
        page.see(".glance", "On time 3", "Late 0")
        page.view()
        self.assertEqual([page.pixels(colour) for colour in (DOWN, LATE, MOVED)], [0, 0, 0])

        self.services.run("floor", "down", "mill", "--for=4h", f"--cell={cell.grpc}")
        page.see(".glance", "On time 2", "Late 1", "mill down")
        page.until("the marks", lambda: all(page.pixels(colour) > 50 for colour in (DOWN, LATE, MOVED)))
        page.see(".note", "moved at 09:00, as a machine is down in north")
        page.see(".legend", "Down", "Late (!)", "Was here")
        page.see(".log", "the promise of shaft", "BROKEN")
        page.click("[data-key=late]")
        page.see(".bar", "1 of 3 jobs")
        page.click(".job")
        page.see(".details", "shaft", "After the last replanning it", "later", "Its promise is broken")

    def test_rounds_show_offers_and_rising_ceilings_and_a_private_cell_only_promises(self) -> None:
        page, leader = self.page, self.services.leader(rounds=30)
        for name, rate in [("cheap", 1), ("dear", 3)]:
            self.services.cell(plant(name, rate), leader)
        page.open(leader.pages)
        page.see(".cells", "cheap · 0 jobs Connected dear · 0 jobs Connected")
        self.services.award(leader, [job("a", 60, milling=60), job("b", 60, milling=60)])
        page.see(".negotiation", "2 jobs awarded, for 240.00", "Cost of the best plan 240.00")
        page.find("input", "Round").send_keys(Keys.HOME)
        page.see(
            ".negotiation", "Round 1 · meeting the dates", "Unplaced jobs 1", "dear Nothing under these ceilings", "→"
        )
        page.view()
        height = page.script(CHART_HEIGHT)
        page.find("select", "Cell").send_keys("dear")
        page.until("one cell's rows", lambda: page.script(CHART_HEIGHT) < height)
        page.click(".job")
        page.see(".details", "shows only its promises")

    def test_a_link_to_a_job_scrolls_to_its_machine(self) -> None:
        leader, machines = self.services.leader(), [{"id": f"m{number}"} for number in range(60)]
        self.services.cell({"id": "wide", "machines": machines}, leader, "--share-schedule")
        self.services.award(leader, [job("far down", 10, m59=60)])
        self.page.open(f"{leader.pages}/#job=far+down")
        self.page.see(".details", "far down", "50 min late")
        self.page.until("its bar", lambda: self.page.pixels(LATE) > 50)

    def test_the_page_says_what_is_missing_and_comes_back_with_its_leader(self) -> None:
        page, leader = self.page, self.services.leader()
        page.open(leader.pages, dark=True)
        page.see(".cover", "No cell is connected", "cellbid cell --plant")
        cell = self.services.cell(plant("north"), leader)
        self.services.award(leader, JOBS)
        page.see(".glance", "On time 3")
        page.until("dark paper", lambda: page.pixels(DARK) > 1000)

        for service in (leader, cell):
            service.stop()
        page.see(".banner", "The leader is out of reach", "how things stood at 09:00")
        page.see(".glance", "On time 3")
        self.services.leader(at=leader)
        page.see(".cells", "Out of reach")
        self.assertEqual(page.text(".banner"), "")
        page.press("Retire north")
        page.press("Retire the cell")
        page.see(".cover", "The leader keeps 3 jobs")


class Files(PageTest):
    def open(self, command: str, name: str, tablet: bool = False, **more: object) -> None:
        file = self.services.write("shop.json", {"cells": [plant("north")], "jobs": JOBS, **more})
        self.services.run(command, file, "--iterations=2", "--threads=1", f"--out={name}")
        self.page.open(Path(self.services.folder, name).as_uri(), tablet=tablet)

    def test_the_keyboard_alone_moves_the_chart_finds_a_job_and_follows_it(self) -> None:
        page = self.page
        self.open("plan", "plan.html")
        start, length = page.view()
        while page.driver.switch_to.active_element != page.find(".port"):
            page.keys(Keys.TAB)
        page.keys("+")
        page.until("zooming", lambda: page.view()[1] < length * 0.7)
        page.keys("0", Keys.RIGHT)
        page.until("panning", lambda: page.view()[0] > start and abs(page.view()[1] - length) < 1)
        page.keys("j")
        page.find(".details")
        page.keys(Keys.ESCAPE, "/", "lathe")
        page.see(".bar", "2 of 3 jobs")
        page.keys(" sha", Keys.ENTER)
        page.see(".details", "shaft", "Due 150", "turning on lathe")
        self.assertEqual(page.script("return performance.getEntriesByType('resource').length"), 0)

    def test_a_search_for_late_jobs_finds_no_plate(self) -> None:
        self.open("plan", "plan.html", jobs=[job("base plate", 900, milling=5), job("pin", 1, turning=9)])
        self.page.keys("/", "late")
        self.page.see(".bar", "1 of 2 jobs")
        self.page.see(".jobs", "pin")

    def test_the_mouse_picks_a_bar_and_drags_the_chart(self) -> None:
        page = self.page
        self.open("plan", "plan.html", jobs=[job("only", 100, milling=90)], start="2027-07-01T06:00:00+09:00")
        (start, _), port = page.view(), page.find(".port")
        # The first machine's row lies below the axis and the cell's name.
        to_the_bar = 44 + 28 + 16 - port.size["height"] // 2
        ActionChains(page.driver).move_to_element_with_offset(port, 0, to_the_bar).perform()
        page.see(".tip", "only", "Thu 1 Jul 06:00 – 07:30")
        ActionChains(page.driver).click().perform()
        page.see(".details", "10 min to spare")
        ActionChains(page.driver).drag_and_drop_by_offset(port, -200, 0).perform()
        page.until("panning", lambda: page.view()[0] > start)
        page.see(".details", "only")

    def test_one_finger_pans_and_two_zoom(self) -> None:
        page = self.page
        self.open("plan", "plan.html", tablet=True)
        (start, length), y = page.view(), page.find(".port").rect["y"] + 200

        def touch(*moves: list[int]) -> None:
            kinds = ["touchStart"] + ["touchMove"] * (len(moves) - 1) + ["touchEnd"]
            for kind, fingers in zip(kinds, [*moves, []], strict=True):
                points = [{"id": id, "x": x, "y": y} for id, x in enumerate(fingers)]
                page.devtools("Input.dispatchTouchEvent", type=kind, touchPoints=points)

        touch([600], [550], [450], [400])
        page.until("panning", lambda: page.view()[0] > start + length / 5)
        touch([400, 500], [350, 550], [300, 600], [250, 650])
        page.until("zooming", lambda: page.view()[1] < length / 2)

    def test_a_simulations_page_and_picture_show_its_breakdown(self) -> None:
        events = [{"at": 30, "breakdown": {"cell": "north", "machine": "mill", "until": 200}}]
        self.open("simulate", "run.svg", events=events)
        self.assertEqual(self.page.script("return document.querySelectorAll('g.down, parsererror').length"), 1)
        self.assertEqual(self.page.script("return document.querySelectorAll('g.late').length"), 2)
        self.open("simulate", "run.html", events=events)
        self.page.until("the marks", lambda: all(self.page.pixels(colour) > 50 for colour in (DOWN, LATE, MOVED)))
        self.page.press("Dark theme")
        self.page.until("dark paper", lambda: self.page.pixels(DARK) > 1000)
        self.page.press("Dark theme")
