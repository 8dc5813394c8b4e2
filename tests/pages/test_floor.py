"""A cell's floor page, on a tablet."""

from chromium import PageTest
from services import job, plant

MILL, LATHE = "[aria-label=mill]", "[aria-label=lathe]"
# The next report meets a silent connection, and `timePasses()` rings the long timers that were set meanwhile.
SILENCE = """
const [{ fetch, setTimeout }, timers] = [window, []];
window.setTimeout = (ring, wait) => (wait > 15000 ? timers.push(ring) : setTimeout(ring, wait));
window.timePasses = () => timers.forEach((ring) => ring());
window.fetch = (url, options) => {
  if (options.method !== 'POST') return fetch(url, options);
  window.fetch = fetch;
  return new Promise((_, reject) => options.signal?.addEventListener('abort', reject));
};
"""


class Floor(PageTest):
    def open(self) -> None:
        self.leader = self.services.leader()
        self.cell = self.services.cell(plant("north"), self.leader, "--follow-plan=false")
        self.services.award(self.leader, [job("shaft", 900, turning=60, milling=30)])
        self.page.open(self.cell.pages, tablet=True)

    def test_start_and_done_carry_a_job_through_its_machines(self) -> None:
        page = self.page
        # Work that is done the moment it starts is over only once the clock has moved on.
        self.services.clock.clear()
        self.open()
        page.see(MILL, "Idle", "shaft", "comes from lathe")
        sizes = [min(button.size.values()) for button in page.all("button")]
        self.assertGreaterEqual(min(sizes), 44)
        self.assertFalse(page.script("return document.documentElement.scrollWidth > innerWidth"))

        page.press("Start: shaft", MILL)
        page.see("dialog", "Its operation on lathe is still open")
        page.press("Go back")
        page.press("Start: shaft", LATHE)
        page.see(LATHE, "Running", " left")
        page.until("word to the leader", lambda: self.services.states(self.leader) == {"shaft": "running"})
        page.press("Done: shaft", LATHE)
        page.see(LATHE, "Nothing to do")
        page.press("Start: shaft", MILL)
        page.press("Done: shaft", MILL)
        page.until("word to the leader", lambda: self.services.states(self.leader) == {"shaft": "done"})

    def test_a_report_that_gets_no_answer_holds_no_other_up_and_is_told_of(self) -> None:
        page = self.page
        self.open()
        page.script(SILENCE)
        page.press("Machine down: mill")
        page.press("2 hours")
        page.press("Start: shaft", LATHE)
        page.see(".notices", "is started")
        page.script("timePasses()")
        page.see(".notices", "No answer came")
        page.press("Machine down: mill")
        page.press("2 hours")
        page.see(MILL, "Down since 09:00")

    def test_a_machine_goes_down_and_comes_up_with_no_leader_in_reach(self) -> None:
        page = self.page
        self.open()
        self.leader.stop()
        page.see(".heading", "No leader in reach")
        page.find("select", "Machine").send_keys("lathe")
        page.until("one machine", lambda: len(page.all(".machine")) == 1)
        self.assertTrue(page.driver.current_url.endswith("?machine=lathe"))
        page.press("Machine down: lathe")
        page.press("2 hours")
        page.see(LATHE, "Down since 09:00 until 11:00", "11:00 – 12:00")
        self.assertEqual(page.all("button", "Start: shaft"), [])
        page.press("Machine is up: lathe")
        page.find("button", "Start: shaft")
        self.cell.stop()
        page.see(".banner", "The cell is out of reach")
