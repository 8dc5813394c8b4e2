"""Who may use the pages: tokens and roles over TLS, names that stay text, and pages of other sites."""

import http.server
import threading
from functools import partial
from pathlib import Path

from chromium import OTHER_SITE, PageTest
from services import job, plant

POST = """
const [url, body, options] = arguments;
const sent = fetch(url, { method: 'POST', body: new TextEncoder().encode(body), ...options });
return sent.then((it) => it.status, () => -1);
"""
CANCEL = '{"action": "cancel", "job": "a"}'
AS_OUR_PAGE = {"cellbid-page": "1", "content-type": "application/json"}
# CancelJob of "a", in gRPC's framing.
CANCEL_CALL = "\0\0\0\0\x03\x0a\x01a"


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, format: str, *arguments: object) -> None:
        pass


class Access(PageTest):
    def token(self, name: str) -> str:
        return (self.services.folder / "tls" / name / "token").read_text().strip()

    def sign_in(self, token: str) -> None:
        self.page.write("Token", token)
        self.page.press("Sign in")

    def test_a_token_signs_in_over_tls_and_a_viewer_can_only_look(self) -> None:
        page, services = self.page, self.services
        services.run("certs", "tls", "--leader=hq", "--cell=north", "--client=vera=view", "--client=paul=submit")
        leader = services.leader("--tls=tls/hq")
        cell = services.cell(plant("north"), leader, "--tls=tls/north")
        services.award(leader, [job("a", 900, milling=30)], "--tls=tls/paul")

        page.open(leader.pages)
        self.sign_in("cellbid_guessed")
        page.see(".gate", "This token is unknown here")
        self.assertNotIn("north", page.driver.page_source)
        self.sign_in(self.token("vera"))
        page.see(".top", "vera · may only view")
        page.click(".job")
        page.see(".details", "a goes to north")
        self.assertEqual(page.all("button", "New order") + page.all("button", "Cancel job…"), [])
        headers = {**AS_OUR_PAGE, "authorization": f"Bearer {self.token('vera')}"}
        self.assertEqual(page.script(POST, "api/action", CANCEL, {"headers": headers}), 403)

        page.press("Sign out")
        self.sign_in(self.token("paul"))
        page.press("Cancel job…")
        page.press("Cancel the job")
        page.see(".details", "Cancelled")
        services.run("certs", "tls", "--revoke=paul")
        page.see(".gate", "has been revoked")
        self.assertEqual(page.text("main"), "")

        page.open(cell.pages, tablet=True)
        self.sign_in(self.token("vera"))
        page.see(".machines", "mill")
        self.assertEqual(page.all(".machines button"), [])

    def test_names_stay_text_on_every_page(self) -> None:
        page, leader, name = self.page, self.services.leader(), "</script><img src=x onerror=alert(1)>"
        marked = {"id": name, "machines": [{"id": name, "processes": {name: 1}}]}
        cell = self.services.cell(marked, leader, "--share-schedule")
        jobs = [job(name, 900, **{name: 30})]
        self.services.award(leader, jobs)
        file = self.services.write("shop.json", {"cells": [marked], "jobs": jobs})
        self.services.run("plan", file, "--iterations=1", "--out=plan.html")
        for url in (leader.pages, Path(self.services.folder, "plan.html").as_uri(), cell.pages):
            page.open(url)
            if url != cell.pages:
                page.click(".job")
            page.see("h3", name)
            self.assertEqual(page.script("return document.images.length"), 0)

    def test_a_page_of_another_site_can_do_nothing_even_under_a_rebound_name(self) -> None:
        page, leader = self.page, self.services.leader()
        self.services.cell(plant("north"), leader)
        self.services.award(leader, [job("a", 900, milling=30)])
        self.services.write("index.html", f'<iframe src="{leader.pages}"></iframe>')
        site = http.server.ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=self.services.scratch.name))
        threading.Thread(target=site.serve_forever, daemon=True).start()
        self.addCleanup(site.server_close)
        self.addCleanup(site.shutdown)

        page.open(f"http://127.0.0.1:{site.server_port}")
        action, blind = f"{leader.pages}/api/action", {"mode": "no-cors"}
        self.assertEqual(page.script(POST, action, CANCEL, {"headers": AS_OUR_PAGE}), -1)
        page.script(POST, action, CANCEL, blind)
        page.script(POST, f"{leader.pages}/api/submit", "Job,Machine,Minutes\nb,milling,5", blind)
        page.script(POST, f"{leader.grpc}/cellbid.v1.LeaderService/CancelJob", CANCEL_CALL, blind)
        page.driver.switch_to.frame(0)
        self.assertNotIn("Cellbid", page.text("body"))
        page.driver.switch_to.default_content()

        # Once its name leads here, the other site's script counts as of the same origin.
        page.open(leader.pages.replace("127.0.0.1", OTHER_SITE))
        page.see("body", "answers to no public name")
        self.assertEqual(page.script(POST, "api/action", CANCEL, {"headers": AS_OUR_PAGE}), 403)
        page.open(leader.grpc.replace("127.0.0.1", OTHER_SITE))
        self.assertEqual(page.script(POST, "cellbid.v1.LeaderService/CancelJob", CANCEL_CALL, {}), 403)
        self.assertEqual(self.services.states(leader), {"a": "awarded"})
        # The browser has logged what it refused to do.
        page.errors()
