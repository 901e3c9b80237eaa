"""The review page in headless Chromium, on shapes with planted faults."""

import csv
import json
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pytest
import trimesh
from browser import Browser
from conftest import Isomush
from numpy.typing import NDArray
from reviewer import SCAN_IS_SHOWN, SHEET_IS_SHOWN, hit, serving, visit
from selenium.webdriver import Keys
from test_report import pixels

BINARY = Path(os.environ.get("ISOMUSH_BINARY", ""))
SPHERE = trimesh.creation.icosphere(4)
SOUND = 40
# The six ends of the axes.
ENDS = np.concatenate([SPHERE.vertices.argmax(0), SPHERE.vertices.argmin(0)])


def gland(seed: int, *, leak: float = 0, is_turned: bool = False) -> NDArray[np.float64]:
    """An ellipsoid with two bumps. If they lie half a turn from their places, shape misleads the matcher."""
    random, around = np.random.default_rng(seed), SPHERE.vertices * ([-1, -1, 1] if is_turned else 1)

    def bump(direction: list[float], width: float) -> NDArray[np.float64]:
        apart = np.linalg.norm(around - np.array(direction) / np.linalg.norm(direction), axis=1)
        return np.asarray(np.exp(-((apart / width) ** 2)))

    height = 1 + 0.25 * bump([1, 0.6, 0.5], 0.5) + 0.2 * bump([-0.3, -1, 0.6], 0.4) + leak * bump([-0.5, 1, -1], 0.25)
    return np.asarray(SPHERE.vertices * height[:, None] * [24, 16, 11] * random.normal(1, 0.015, 3))


@pytest.fixture(scope="module")
def glands(isomush: Isomush, folder: Path) -> dict[str, NDArray[np.float64]]:
    shapes = {f"g{seed:02}": gland(seed) for seed in range(SOUND)}
    shapes |= {"leak": gland(50, leak=0.9), "z<b>copy": shapes["g07"] + 5, "turned": gland(51, is_turned=True) * 25.4}
    (folder / "glands").mkdir()
    for name, points in shapes.items():
        trimesh.Trimesh(points, SPHERE.faces, process=False).export(folder / f"glands/{name}.ply")
    (folder / "glands/broken.ply").write_text("ply")
    isomush("run glands --out glands-run --reference g00 --keep-sides --basis 40 --samples 300")
    rows = "".join(f"end{at},{x},{y},{z}\n" for at, (x, y, z) in enumerate(shapes["g00"][ENDS]))
    (folder / "ends.csv").write_text("label,x,y,z\n" + rows)
    (folder / "halves.txt").write_text("".join("front\n" if x > 0 else "back\n" for x in shapes["g00"][:, 0]))
    return shapes


@pytest.fixture
def page() -> Iterator[Browser]:
    with Browser() as browser:
        yield browser
        assert [line for line in browser.get_log("browser") if "GPU stall" not in line["message"]] == []
        events = [json.loads(line["message"])["message"] for line in browser.get_log("performance")]
        urls = [it["params"]["request"]["url"] for it in events if it["method"] == "Network.requestWillBeSent"]
        assert [url for url in urls if not url.startswith(("http://127.0.0.1:", "data:", "blob:", "chrome"))] == []


def listed(page: Browser) -> list[str]:
    script = """return [...document.querySelectorAll("#list > div > *")]
        .sort((a, b) => a.offsetTop - b.offsetTop || a.offsetLeft - b.offsetLeft).map((it) => it.title)"""
    return list(page.execute_script(script))


def ends_on(isomush: Isomush, folder: Path, scan: str) -> NDArray[np.float64]:
    isomush("transfer glands-run --from g00 --landmarks ends.csv --out all-ends.csv --force")
    with (folder / "all-ends.csv").open() as file:
        return np.array([[float(row[axis]) for axis in "xyz"] for row in csv.DictReader(file) if row["scan"] == scan])


def test_the_faults_come_first_and_are_rejected_or_mended(
    page: Browser, isomush: Isomush, folder: Path, glands: dict[str, NDArray[np.float64]], tmp_path: Path
) -> None:
    def error() -> float:
        return float(np.linalg.norm(ends_on(isomush, folder, "turned") - glands["turned"][ENDS], axis=1).mean() / 25.4)

    assert error() > 15
    with serving(BINARY, folder, "glands-run --from g00 --landmarks ends.csv") as (address, _):
        visit(page, address)
        first = listed(page)
        assert first[0] == "broken" and sorted(first[1:4]) == ["leak", "turned", "z<b>copy"]
        assert page.all("b") == [] and len(first) < SOUND
        assert page.texts("#pair .name") == ["leak", "g00"]
        assert "Unusual: " in page.one("#reasons").text or "Doubtful: " in page.one("#reasons").text
        hit(page, "a")
        assert page.texts("#pair .name")[0] == first[2]
        hit(page, "u")
        page.one("#note").send_keys("leaked into <i>fat", Keys.ENTER)
        hit(page, "r")

        page.one("#filter").send_keys("TURN", Keys.ENTER)
        page.until(SCAN_IS_SHOWN)
        assert listed(page) == ["turned"]
        # The user's landmarks show where each end is. On the turned scan, the true end is the opposite one.
        places = page.execute_script(
            """return [...document.querySelectorAll("#pair .view")].map((view) => [...view.querySelectorAll(".dot")]
                .map((dot) => [parseFloat(dot.style.left), parseFloat(dot.style.top)]))"""
        )
        hit(page, "m")
        for canvas, ends, chosen in zip(page.all("#pair canvas"), places, ([3, 4, 0, 1], [0, 1, 3, 4]), strict=True):
            middle = np.mean(ends, 0)
            for end in chosen:
                page.point_at(canvas, *(middle + 0.85 * (ends[end] - middle)), "mousePressed", "mouseReleased")
        assert page.one("#mend-note").text.startswith("4 pairs")
        saved = page.saved(page.one("#save-points"), tmp_path / "turned-landmarks.csv").decode().splitlines()
        clicked = np.array([row[2:] for row in csv.reader(saved) if row[0] == "turned"], float)
        assert np.linalg.norm(glands["turned"] - clicked[:, None], axis=2).min(1).max() < 1.5 * 25.4
        hit(page, Keys.ENTER)
        page.until('document.querySelector("#mend-note").textContent.includes("was matched again")')
        hit(page, "a")
        assert page.texts("#facts dd")[2:] == ["1", "1"]

    assert error() < 5
    scans = {it["name"]: it for it in json.loads(isomush("status glands-run --json"))["scans"] if it["verdict"]}
    assert {name: (it["verdict"], it["note"]) for name, it in scans.items()} == {
        "leak": ("rejected", "leaked into <i>fat"),
        "turned": ("accepted", None),
    }
    isomush("export model glands-run --out glands-model")
    assert {file.stem for file in folder.glob("glands-model/aligned/*")} == glands.keys() - {"leak"}
    isomush("report glands-run --out glands.html --scans leak g0[12]")
    page.get((folder / "glands.html").as_uri())
    assert sorted(page.texts("#gallery .name")) == sorted(page.texts("td.name")) == ["g00", "g01", "g02", "leak"]
    assert "leaked into <i>fat" in page.one("#table").text and "rejected" in page.texts("#gallery .tag")
    page.get_log("performance")


def test_the_sheet_and_the_table_hold_only_what_is_in_view(
    page: Browser, folder: Path, glands: dict[str, NDArray[np.float64]]
) -> None:
    with serving(BINARY, folder, "glands-run --from g00 --labels halves.txt") as (address, _):
        visit(page, address)
        page.press("[data-look=labels]")
        picture = pixels(page, page.one("#pair canvas"))
        drawn = picture[picture[..., 3] == 255]
        assert 0.3 < (drawn[:, 0] > drawn[:, 2]).mean() < 0.7, "one half is red, and the other blue"
        page.press("#headings .name button")
        page.until(SHEET_IS_SHOWN)
        seen, before = listed(page), page.texts("#facts dd")
        hit(page, "s")
        accepted = int(page.texts("#facts dd")[2]) - int(before[2])
        assert accepted > 10 and listed(page)[0] == seen[1 + accepted]
        hit(page, "u")
        assert page.texts("#facts dd") == before
        for layout in ("sheet", "table"):
            page.press(f"[data-layout={layout}]")
            page.execute_script('document.querySelector("#list").scrollTop = 1e6')
            page.settle()
            assert listed(page)[-1] == "z<b>copy" and seen[0] not in listed(page)
        assert seen == ["broken", *sorted(glands)][: len(seen)]
        page.get(str(page.one("#report").get_attribute("href")))
        assert page.one("#title").text == "glands-run"
