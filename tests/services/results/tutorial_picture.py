"""Makes docs/images/groups.png from the demo's two groups: tutorial_picture.py PATH_OF_ISOMUSH"""

import io
import subprocess
import sys
import tempfile
from pathlib import Path

from browser import Browser
from PIL import Image

PICTURE = Path(__file__).resolve().parents[3] / "docs/images/groups.png"
COMMANDS = ["demo --out .", "run cohort --out matched", "report matched --groups groups.csv --out groups.html"]
# The score plot beside the difference, on a flat ground that compresses well.
SCRIPT = """document.querySelector("#groups .run-panels").append(document.querySelector("#scatter"));
document.querySelector("style").append(".view { background: none } body { background: #fff }");
document.querySelector("#groups").scrollIntoView()"""


def main(binary: str) -> None:
    with tempfile.TemporaryDirectory() as folder, Browser(1500, 1000) as page:
        for line in COMMANDS:
            subprocess.run([Path(binary).resolve(), *line.split()], cwd=folder, check=True)
        page.open(Path(folder) / "groups.html")
        page.execute_script(SCRIPT)
        page.press("#only-significant")
        picture = Image.open(io.BytesIO(page.one("#groups .run-panels").screenshot_as_png)).convert("RGB")
    picture.save(PICTURE, optimize=True)


if __name__ == "__main__":
    main(sys.argv[1])
