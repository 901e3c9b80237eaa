"""Makes the tutorial's pictures in docs/images: tutorial_picture.py PATH_OF_ISOMUSH"""

import io
import subprocess
import sys
import tempfile
from pathlib import Path

from browser import Browser
from PIL import Image
from reviewer import hit, serving, visit

IMAGES = Path(__file__).resolve().parents[3] / "docs/images"
COMMANDS = [
    "demo --out .",
    "run cohort --out matched",
    "report matched --table study.csv --regress age --adjust diet --keep-size --out age.html",
]
# A flat ground compresses well.
FLAT = 'document.querySelector("style").append(".view { background: none } body { background: #fff }")'


def save(screenshot: bytes, name: str) -> None:
    Image.open(io.BytesIO(screenshot)).convert("RGB").save(IMAGES / name, optimize=True)


def main(binary: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, Browser(1400, 800) as page:
        for line in COMMANDS:
            subprocess.run([binary, *line.split()], cwd=folder, check=True)
        page.open(Path(folder) / "age.html")
        page.execute_script(f'{FLAT}; document.querySelector("#groups").scrollIntoView()')
        page.settle()
        save(page.one("#groups .run-panels").screenshot_as_png, "regression.png")
        with serving(binary, Path(folder), "run") as (address, _):
            visit(page, address)
            page.execute_script(FLAT)
            hit(page, "aa")
            canvas = page.one("#pair canvas")
            page.point_at(canvas, canvas.size["width"] / 2, canvas.size["height"] / 2)
            save(page.get_screenshot_as_png(), "review.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
