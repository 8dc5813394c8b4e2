"""Headless Chromium, used as a person would use it: by what is written on the page. Each step waits for its element."""

import atexit
import functools
import os
import shutil
import time
import unittest
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from selenium import webdriver
from selenium.common import exceptions
from selenium.webdriver.common.by import By
from selenium.webdriver.remote.webelement import WebElement
from services import PATIENCE, Services

T = TypeVar("T")

# The one name that resolves, and to loopback: that of a site which has pointed its name at our address.
OTHER_SITE = "other.example"
FLAGS = [
    "--headless",
    # A container's root cannot have the sandbox.
    "--no-sandbox",
    "--disable-dev-shm-usage",
    "--disable-gpu",
    "--disable-background-networking",
    "--no-proxy-server",
    f"--host-resolver-rules=MAP {OTHER_SITE} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# The page is live, so an element may be replaced between being found and being used.
PASSING = (
    exceptions.StaleElementReferenceException,
    exceptions.ElementClickInterceptedException,
    exceptions.ElementNotInteractableException,
)
NAMED = """
const [selector, name, within] = arguments;
const root = document.querySelector('dialog[open]') ?? document.querySelector(within);
return [...(root?.querySelectorAll(selector) ?? [])].filter((it) => it.checkVisibility() && !it.disabled
  && (name === null || [it.ariaLabel, it.textContent.trim(), it.labels?.[0]?.textContent].includes(name)));
"""
PIXELS = """
const canvas = document.querySelector('.port canvas');
const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
const wanted = parseInt(arguments[0].slice(1), 16);
let count = 0;
for (let at = 0; at < data.length; at += 4) count += (data[at] << 16 | data[at + 1] << 8 | data[at + 2]) === wanted;
return count;
"""


class Browser:
    def __init__(self) -> None:
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium") or "chromium"
        # The services' authority is made anew for each test.
        options.accept_insecure_certs = True
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        for flag in FLAGS:
            options.add_argument(flag)
        self.driver = webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver") or "chromedriver"))
        atexit.register(self.driver.quit)

    def devtools(self, command: str, **parameters: object) -> None:
        self.driver.execute_cdp_cmd(command, parameters)

    def open(self, url: str, *, tablet: bool = False, dark: bool = False) -> None:
        width, height = (820, 1180) if tablet else (1440, 900)
        self.driver.get("about:blank")
        self.devtools(
            "Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=tablet
        )
        self.devtools("Emulation.setTouchEmulationEnabled", enabled=tablet)
        self.devtools("Emulation.setTimezoneOverride", timezoneId="Europe/Berlin")
        scheme = {"name": "prefers-color-scheme", "value": "dark" if dark else "light"}
        self.devtools("Emulation.setEmulatedMedia", features=[scheme])
        self.driver.get(url)

    def script(self, source: str, *arguments: object) -> Any:  # noqa: ANN401
        return self.driver.execute_script(source, *arguments)

    def until(self, what: str, condition: Callable[[], T | None]) -> T:
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            try:
                if result := condition():
                    return result
            except PASSING:
                pass
            time.sleep(0.05)
        raise AssertionError(f"{what} never came about. The page says:\n{self.text('body')}")

    def all(self, selector: str, name: str | None = None, within: str = "body") -> list[WebElement]:
        """Those that can be seen and used now, which while a dialog is open are only its own."""
        return list(self.script(NAMED, selector, name, within))

    def find(self, selector: str, name: str | None = None, within: str = "body", place: int = 0) -> WebElement:
        return self.until(f"{selector} {name or ''}", lambda: self.all(selector, name, within)[place:])[0]

    def press(self, name: str, within: str = "body") -> None:
        self.click("button", name, within)

    def click(self, selector: str, name: str | None = None, within: str = "body") -> None:
        def attempt() -> bool:
            self.find(selector, name, within).click()
            return True

        self.until(f"a click on {selector} {name or ''}", attempt)

    def write(self, name: str, text: str, place: int = 0) -> None:
        field = self.find("input", name, place=place)
        if field.get_attribute("type") == "datetime-local":
            # The keys for a date depend on the browser's language.
            self.script("arguments[0].value = arguments[1]", field, text)
        else:
            field.clear()
            field.send_keys(text)

    def keys(self, *keys: str) -> None:
        webdriver.ActionChains(self.driver).send_keys(*keys).perform()

    def text(self, selector: str) -> str:
        return " ".join(" ".join(it.text for it in self.driver.find_elements(By.CSS_SELECTOR, selector)).split())

    def see(self, selector: str, *words: str) -> None:
        self.until(f"{words} in {selector}", lambda: all(word in self.text(selector) for word in words))

    def pixels(self, colour: str) -> int:
        """How many of the chart's have exactly this colour."""
        return int(self.script(PIXELS, colour))

    def view(self) -> tuple[float, float]:
        """The first time that the chart has painted, and how long a stretch."""
        port = self.find(".port[data-from]")
        start, end = self.script("return [+arguments[0].dataset.from, +arguments[0].dataset.to]", port)
        return start, end - start

    def errors(self) -> list[str]:
        """What scripts have thrown and what the policy has blocked, since this was last asked."""
        entries = self.driver.execute("getLog", {"type": "browser"})["value"]
        return [entry["message"] for entry in entries if entry["source"] != "network"]


@functools.cache
def shared_browser() -> Browser:
    return Browser()


class PageTest(unittest.TestCase):
    """Fails if a page has reported an error. With PAGES_PICTURES set to a folder, it leaves a picture there."""

    def setUp(self) -> None:
        self.page, self.services = shared_browser(), Services()
        self.addCleanup(self.services.close)

    def tearDown(self) -> None:
        if folder := os.environ.get("PAGES_PICTURES"):
            self.page.driver.save_screenshot(Path(folder) / f"{self._testMethodName}.png")
        self.page.driver.get("about:blank")
        self.assertEqual(self.page.errors(), [])
