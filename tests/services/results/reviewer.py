"""`isomush review`, and its page in a browser."""

import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from browser import Browser
from selenium.webdriver import ActionChains

# The chosen scan is in the large view, and every card in sight has its picture.
SCAN_IS_SHOWN = """document.querySelector("#pair .name")
    && document.querySelector("#pair .name").title === document.querySelector("#list .chosen")?.title"""
SHEET_IS_SHOWN = """document.querySelector("#list canvas")
    && !document.querySelector("#list .card:not(.unusable):not(:has(canvas))")"""


@contextmanager
def serving(binary: Path, folder: Path, line: str) -> Iterator[tuple[str, int]]:
    """Gives the page's address and the server's process number."""
    words = [str(binary.resolve()), "review", *line.split()]
    with subprocess.Popen(words, cwd=folder, stdout=subprocess.PIPE, text=True, env={}) as server:
        try:
            addresses = (found[0] for line in server.stdout or () if (found := re.search(r"http://\S+", line)))
            yield next(addresses), server.pid
        finally:
            server.terminate()


def visit(page: Browser, address: str) -> None:
    page.get(address)
    page.until(f"{SCAN_IS_SHOWN} && {SHEET_IS_SHOWN}")


def hit(page: Browser, keys: str) -> None:
    """Presses each key, and waits for the scan that it leads to."""
    for key in keys:
        ActionChains(page).send_keys(key).perform()
        page.until(f"{SCAN_IS_SHOWN} && !Number(document.body.dataset.unsaved)")
