"""Times the review page on a run, and watches its memory: review_speed.py PATH_OF_ISOMUSH RUN. Linux only."""

import re
import statistics
import sys
import time
from pathlib import Path

from browser import Browser
from reviewer import SHEET_IS_SHOWN, hit, serving, visit

SCANS, SCREENS = 30, 40


def megabytes(page: Browser, server: int) -> str:
    page.execute_cdp_cmd("HeapProfiler.collectGarbage", {})
    heap = page.execute_cdp_cmd("Runtime.getHeapUsage", {})
    [resident] = re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{server}/status").read_text())
    return f"server {int(resident) / 1e3:.0f} MB, page {(heap['usedSize'] + heap['backingStorageSize']) / 1e6:.0f} MB"


def main(binary: Path, run: Path) -> None:
    with Browser(1500, 950) as page:
        started = time.monotonic()
        with serving(binary, run.parent, run.name) as (address, server):
            visit(page, address)
            meshes = page.execute_script('return performance.getEntriesByType("resource").length - 1')
            print(f"First screen: {time.monotonic() - started:.2f} s from the command, with {meshes} meshes")
            times = []
            for _ in range(SCANS):
                started = time.monotonic()
                hit(page, "j")
                times.append(time.monotonic() - started)
            print(f"Next scan: {statistics.median(times):.2f} s")
            for screen in range(1, SCREENS + 1):
                page.execute_script('document.querySelector("#list").scrollBy(0, 700)')
                page.settle()
                page.until(SHEET_IS_SHOWN)
                if screen in (SCREENS // 4, SCREENS):
                    print(f"After {screen} screens: {megabytes(page, server)}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]).resolve())
