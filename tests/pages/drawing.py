"""Measures how smoothly the dashboard draws 5,000 operations: PAGES_BINARY=cellbid python3 tests/pages/drawing.py

A real leader awards 1,000 jobs of five operations to a cell of ten machines, so that every row is in sight. Each frame
then gets one turn of the wheel, and the time from frame to frame is taken.
"""

import random
import statistics
import time

from chromium import Browser
from services import Services, job

MACHINES = [f"m{number}" for number in range(10)]
FRAMES = 300
TURN = """
const [wheel, frames] = arguments, port = document.querySelector('.port'), times = [];
const middle = { clientX: port.getBoundingClientRect().left + port.clientWidth / 2, cancelable: true };
return new Promise((resolve) => requestAnimationFrame(function turn() {
  const sign = Math.floor(times.push(performance.now()) / 10) % 2 ? 1 : -1;
  port.dispatchEvent(new WheelEvent('wheel', { ...middle, ...wheel, deltaY: sign * wheel.deltaY }));
  if (times.length <= frames) requestAnimationFrame(turn);
  else resolve(times.slice(1).map((time, place) => time - times[place]));
}));
"""
PAN, ZOOM = {"shiftKey": True, "deltaY": 3}, {"ctrlKey": True, "deltaY": 30}


def processor_time(page: Browser) -> float:
    """What the page's process has used, in milliseconds. Unlike a frame rate, it hardly depends on other load."""
    metrics = page.driver.execute_cdp_cmd("Performance.getMetrics", {})["metrics"]
    return 1000 * next(float(metric["value"]) for metric in metrics if metric["name"] == "ProcessTime")


def measure(page: Browser, what: str, wheel: dict[str, int]) -> None:
    before = processor_time(page)
    times = sorted(page.script(TURN, wheel, FRAMES))
    work = (processor_time(page) - before) / FRAMES
    rate, slow = 1000 / statistics.mean(times), times[len(times) * 95 // 100]
    print(f"| {what} | {rate:.0f} | {slow:.1f} ms | {work:.1f} ms |")


def main() -> None:
    services, page, chance = Services(), Browser(), random.Random(1)
    try:
        leader = services.leader("--policy=right-shift", rounds=1)
        services.cell({"id": "shop", "machines": [{"id": id} for id in MACHINES]}, leader, "--share-schedule")
        routes = [{machine: chance.randint(5, 60) for machine in chance.sample(MACHINES, 5)} for _ in range(1000)]
        services.award(leader, [job(f"J-{number}", 3000 + 25 * number, **work) for number, work in enumerate(routes)])
        began = time.monotonic()
        page.open(leader.pages)
        page.view()
        page.devtools("Performance.enable")
        print(f"The first chart came {time.monotonic() - began:.1f} s after the page was asked for.\n")
        print("| While | Frames a second | 95th percentile of a frame | Processor time a frame |\n|---|---:|---:|---:|")
        measure(page, "Panning, with all 5,000 in sight", PAN)
        measure(page, "Zooming in and out", ZOOM)
        page.find(".port").send_keys("0" + "+" * 7)
        measure(page, "Panning, close enough for labels", PAN)
    finally:
        services.close()


if __name__ == "__main__":
    main()
