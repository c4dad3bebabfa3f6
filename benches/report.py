"""Times how long a report takes to open from the disk, and to show a far place in full.

    python benches/report.py OUTPUT_FOLDER

It needs what the report's tests need: see .ci/python.
"""

import statistics
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "python/tests/report"))
from browsers import Page, start  # noqa: E402

REPEATS = 3


def seconds(name: str, report: Path) -> tuple[float, float]:
    """In a browser that has just started: until all is drawn, and for a zoom and a readout."""
    with start(name) as driver:
        began = time.perf_counter()
        page = Page(driver, report)
        page.settle()
        opened = time.perf_counter()
        page.move("wipe", (0.83, 0.71), press=True)
        page.canvas("wipe").send_keys("+++++")
        if len(page.readout()) <= 3:
            raise RuntimeError("the page shows no values")
        return opened - began, time.perf_counter() - opened


for browser in ("chromium", "firefox"):
    turns = [seconds(browser, Path(sys.argv[1], "report.html")) for _ in range(REPEATS)]
    opening, zooming = map(statistics.median, zip(*turns, strict=True))
    print(f"{browser}: opens in {opening:.2f} s, and shows a place in full in {zooming:.2f} s")
