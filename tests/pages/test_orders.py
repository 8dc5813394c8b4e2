"""Ordering on the dashboard: by form and by file, with a quote, with faults, and taking it back."""

from chromium import PageTest
from services import job, plant

HEADER = "Job,Machine,Minutes per piece,Due"
# The next order arrives, the dialog is closed, and the answer is lost.
LOST_ANSWER = """
const { fetch } = window;
window.fetch = async (url, options) => {
  if (options.method !== 'POST') return fetch(url, options);
  window.fetch = fetch;
  document.querySelector('dialog.order').close();
  await fetch(url, options);
  throw new TypeError('lost');
};
"""


class Orders(PageTest):
    def setUp(self) -> None:
        super().setUp()
        products = [{"id": "wheel", "operations": [{"work": {"turning": 3}}]}]
        self.leader = self.services.leader("--catalogue", self.services.write("products.json", {"catalogue": products}))
        self.services.cell(plant("north", 2), self.leader, "--share-schedule")
        self.page.open(self.leader.pages)
        self.page.see(".cover", "No work is planned")

    def upload(self, path: str) -> None:
        field = self.page.find("input[type=file]")
        field.send_keys(path)
        # The page clears the field once it has read the file.
        self.page.until("the reading of the file", lambda: not field.get_attribute("value"))

    def test_an_order_that_is_filled_in_is_quoted_confirmed_and_awarded(self) -> None:
        page = self.page
        page.press("Place an order")
        page.press("Fill in jobs")
        page.press("Add an operation")
        for name, text in [("Job", "gear"), ("Quantity", "10"), ("Due", "2027-03-23T12:00")]:
            page.write(name, text)
        for place, (process, minutes) in enumerate([("turning", "3"), ("milling", "a while")]):
            page.write("Process", process, place)
            page.write("Minutes per piece", minutes, place)
        page.press("Get a quote")
        page.see("tr.fault", '"a while"', "is not a length of time")
        self.assertEqual(page.all("[aria-invalid]"), [page.find("input", "Minutes per piece", place=1)])

        page.write("Minutes per piece", "6", 1)
        page.press("Get a quote")
        page.see(".quote", "180.00", "gear north Mon 22 Mar 10:30", "Every date is met")
        self.assertEqual(self.services.states(self.leader), {})

        page.press("Confirm the order")
        page.see(".glance", "On time 1", "Cost of open jobs 180.00", "north · 1 job")
        self.assertEqual(self.services.states(self.leader), {"gear": "awarded"})
        page.see(".negotiation", "1 job awarded, for 180.00")
        page.click(".job")
        page.see(".details", "Due Tue 23 Mar 12:00", "gear goes to north", "turning on lathe", "milling on mill")

    def test_a_files_faults_point_at_their_rows_and_an_option_settles_one(self) -> None:
        page = self.page
        page.press("New order")
        self.upload(self.services.write("week.csv", f"{HEADER}\na,milling,5,\n\nb,milling,-5,\n"))
        page.press("Get a quote")
        page.see(".faults", "week.csv, row 4, column C", "b,milling,-5,")

        self.upload(self.services.write("week.csv", f"{HEADER}\na,milling,5,05/04/2027\nb,etching,5,\n"))
        page.press("Get a quote")
        page.see(".faults", "row 2, column D", "--date-order")
        page.find("[name=date_order]").send_keys("Day")
        page.press("Get a quote")
        page.see(".quote", "No cell can make 1 job", "week.csv, row 3", "etching")
        page.press("Confirm all the same")
        page.see(".glance", "On time 1", "Rejected 1")

    def test_products_are_ordered_from_the_catalogue(self) -> None:
        page = self.page
        page.press("New order")
        page.press("Fill in products")
        for name, text in [("Order", "SO-1"), ("Product", "whale"), ("Quantity", "4")]:
            page.write(name, text)
        page.press("Get a quote")
        page.see("tr.fault", "whale")
        page.write("Product", "wheel")
        page.press("Get a quote")
        page.see(".quote", "SO-1 north", "24.00")
        page.press("Confirm the order")
        page.see(".glance", "On time 1")

        page.press("New order")
        for name, text in [("Order", "SO-1"), ("Product", "wheel"), ("Quantity", "2")]:
            page.write(name, text)
        page.press("Get a quote")
        page.see("tr.fault", "belongs to an earlier job")

    def test_an_order_whose_answer_is_lost_behind_a_closed_dialog_is_told_of_and_stored_once(self) -> None:
        page = self.page
        page.press("New order")
        self.upload(self.services.write("week.csv", f"{HEADER}\nplate,milling,5,\n"))
        page.script(LOST_ANSWER)
        page.press("Order without a quote")
        page.see(".notices", "No answer came", "still under New order")
        page.press("New order")
        page.press("Get a quote")
        page.press("Send it again")
        page.until("the dialog's end", lambda: not page.all("dialog.order[open]"))
        self.assertEqual(list(self.services.states(self.leader)), ["plate"])

    def test_an_urgent_order_breaks_a_promise_only_once_its_quote_has_named_it(self) -> None:
        page = self.page
        self.services.award(self.leader, [job("usual", 60, milling=60)])
        page.press("New order")
        self.upload(self.services.write("rush.csv", f"{HEADER}\nrush,milling,60,2027-03-22 10:00\n"))
        page.click("input[type=checkbox]")
        page.press("Get a quote")
        page.see(".quote", "1 late job", "usual would arrive Mon 22 Mar 11:00, not by Mon 22 Mar 10:00")
        page.press("Confirm, and break promises")
        page.see(".jobs", "usual Late", "» rush On time")

    def test_a_workbook_is_read_too(self) -> None:
        self.services.run("init", "shop.xlsx")
        self.page.press("New order")
        self.upload(str(self.services.folder / "shop.xlsx"))
        self.page.press("Order without a quote")
        self.page.see(".notice", "Order O-1 is stored")
        self.assertGreater(len(self.services.states(self.leader)), 1)

    def test_a_job_gets_a_new_date_and_is_cancelled_only_once_that_is_confirmed(self) -> None:
        page = self.page
        self.services.award(self.leader, [job("shaft", 600, turning=120)])
        page.click(".job")
        page.press("Change date…")
        page.write("Due, in Europe/Berlin", "2027-03-22T10:00")
        page.press("Change the date")
        page.see(".details", "1 h late")

        page.press("Cancel job…")
        page.press("Keep it")
        page.press("Cancel job…")
        self.assertEqual(self.services.states(self.leader), {"shaft": "awarded"})
        page.press("Cancel the job")
        page.see(".details", "Cancelled")
        self.assertEqual(self.services.states(self.leader), {"shaft": "cancelled"})
