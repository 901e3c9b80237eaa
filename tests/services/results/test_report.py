"""The report in headless Chromium. Every test also checks the console and the network log."""

import base64
import io
import json
import shutil
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pytest
import trimesh
from browser import Browser
from conftest import Isomush
from numpy.typing import NDArray
from PIL import Image
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.remote.webelement import WebElement

NAME_CELLS = "#table td.name"


@pytest.fixture(scope="module")
def chromium() -> Iterator[Browser]:
    browser = Browser()
    yield browser
    browser.quit()


@pytest.fixture
def page(chromium: Browser, isomush: Isomush, folder: Path) -> Iterator[Browser]:
    chromium.get("about:blank")
    chromium.get_log("performance")
    chromium.open(folder / "demo/report.html")
    yield chromium
    # A software renderer warns of its own slowness.
    assert [line for line in chromium.get_log("browser") if "GPU stall" not in line["message"]] == []
    events = [json.loads(line["message"])["message"] for line in chromium.get_log("performance")]
    urls = [event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent"]
    assert urls
    assert all(url.startswith("data:") or (url.startswith("file:") and url.endswith(".html")) for url in urls), urls


def pixels(page: Browser, canvas: WebElement) -> NDArray[np.int64]:
    url = page.execute_script("return arguments[0].toDataURL()", canvas)
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(url.split(",")[1]))).convert("RGBA"), np.int64)


def marks(page: Browser) -> NDArray[np.float64]:
    """Each scan's mark, in pixels from its view's corner; NaN if it has none."""
    script = """return [...document.querySelectorAll("#gallery .mark")].map((mark) => {
        const [own, view] = [mark, mark.parentNode].map((node) => node.getBoundingClientRect());
        return mark.hidden ? [null, null] : [own.x + own.width / 2 - view.x, own.y + own.height / 2 - view.y];
    })"""
    return np.array(page.execute_script(script), float)


def spots(picture: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    """Some (x, y) well inside a drawn shape."""
    solid = picture[..., 3] == 255
    inner = np.all([np.roll(solid, shift, axis) for shift in (-3, 0, 3) for axis in (0, 1)], axis=0)
    return np.random.default_rng(0).choice(np.argwhere(inner), count, replace=False)[:, ::-1]


def test_every_scan_is_drawn_in_every_look_and_turns_with_the_others(page: Browser) -> None:
    canvases = page.all("canvas")
    assert len(canvases) == 6 + 1
    seen = []
    for look in ("colours", "checker", "gap", "stretch", "doubt", "plain"):
        page.press(f"[data-look={look}]")
        seen.append([pixels(page, canvas) for canvas in canvases])
        assert all(0.03 < (picture[..., 3] > 0).mean() < 0.7 for picture in seen[-1])
    assert len({pictures[1].tobytes() for pictures in seen}) == 6
    ActionChains(page).drag_and_drop_by_offset(canvases[0], 60, 10).perform()
    page.settle()
    assert not any(np.array_equal(pixels(page, it), old) for it, old in zip(canvases, seen[-1], strict=True))


def test_pointing_marks_the_same_colour_on_the_other_scans(page: Browser) -> None:
    canvases = page.all("#gallery canvas")
    pictures = [pixels(page, canvas) for canvas in canvases]
    differences = []
    for x, y in spots(pictures[1], 12):
        page.point_at(canvases[1], x + 0.5, y + 0.5)
        found = marks(page)
        assert np.abs(found[1] - (x + 0.5, y + 0.5)).max() < 1.5
        # Shading scales a colour, and leaves its proportions.
        tints = [it[int(at[1]), int(at[0]), :3] for it, at in zip(pictures, found, strict=True)]
        tints = [tint / max(tint.sum(), 1) for tint in tints]
        for tint, mark in zip(tints, page.all("#gallery .mark"), strict=True):
            if "behind" not in str(mark.get_attribute("class")):
                differences.append(np.abs(tint - tints[1]).max())
    assert len(differences) > 40
    assert np.quantile(differences, 0.85) < 0.02
    page.point_at(canvases[1], 2, 2)
    assert np.isnan(marks(page)).all()


def test_a_pin_lies_at_one_place_on_moved_and_renumbered_copies(page: Browser, isomush: Isomush, folder: Path) -> None:
    original, random = trimesh.load_mesh(folder / "demo/scans/fox1.ply", process=False), np.random.default_rng(1)
    (folder / "copies").mkdir()
    for number in range(3):
        order = random.permutation(len(original.vertices))
        turn = trimesh.transformations.random_rotation_matrix(random.random(3))[:3, :3]
        points = original.vertices[order] @ turn * 10**number
        trimesh.Trimesh(points, np.argsort(order)[original.faces], process=False).export(
            folder / f"copies/{number}.ply"
        )
    isomush("run copies --out copies-run")
    isomush("report copies-run --out copies.html")
    page.open(folder / "copies.html")
    canvas = page.all("#gallery canvas")[2]
    for x, y in spots(pixels(page, canvas), 8):
        page.point_at(canvas, x, y, "mousePressed", "mouseReleased")
        page.point_at(canvas, 2, 2)
        assert np.abs(marks(page) - (x, y)).max() < 3


def test_the_table_starts_with_the_worst_and_sorts_and_filters(page: Browser, isomush: Isomush) -> None:
    scans = json.loads(isomush("status demo/run --json"))["scans"]
    confidence = {scan["name"]: scan["confidence"] for scan in scans}
    shown = [confidence[name] for name in page.texts(NAME_CELLS)]
    assert shown == pytest.approx(sorted(confidence.values()), abs=1e-3)
    for is_reversed in (False, True):
        page.press("#table th:first-child button")
        assert page.texts(NAME_CELLS) == sorted(confidence, reverse=is_reversed)
    page.one("#filter").send_keys("X4")
    assert page.texts(NAME_CELLS) == ["fox4"]
    page.press(f"{NAME_CELLS} button")
    assert page.texts(".chosen .name") == ["fox4"]


def test_pages_keep_the_template_and_the_pin_and_zoom_centres_it(page: Browser, isomush: Isomush, folder: Path) -> None:
    (folder / "eleven").mkdir()
    for number in range(11):
        shutil.copy(folder / f"demo/scans/fox{number % 6 + 1}.ply", folder / f"eleven/{number}.ply")
    isomush("run eleven --out eleven-run --basis 40 --samples 300")
    isomush("report eleven-run --out eleven.html")
    page.open(folder / "eleven.html")
    canvas, first = page.one("#gallery canvas"), page.texts("#gallery .name")
    ((x, y),) = spots(pixels(page, canvas), 1)
    page.point_at(canvas, x, y, "mousePressed", "mouseReleased")
    page.press("#gallery-pager button:last-child")
    second = page.texts("#gallery .name")
    assert second[0] == first[0]
    assert sorted(map(int, first + second[1:])) == list(range(11))
    for _ in range(5):
        page.press("#zoom-in")
    size = page.one("#gallery canvas").size
    assert np.abs(marks(page) - (size["width"] / 2, size["height"] / 2)).max() < 0.1 * size["width"]


def test_the_charts_hold_the_run_and_a_slider_moves_the_mean(page: Browser, isomush: Isomush) -> None:
    status = json.loads(isomush("status demo/run --json"))
    assert len(page.all("#objective circle")) == len(status["objective"])
    assert len(page.all(".stage")) == sum(time > 0 for time in status["seconds"].values())
    assert len(page.all("#scatter circle")) == 6
    canvas = page.one("#mean canvas")
    mean = pixels(page, canvas)
    page.one("#modes input").send_keys(Keys.END)
    page.settle()
    assert (pixels(page, canvas)[..., 3] != mean[..., 3]).mean() > 0.01
    page.press("#to-mean")
    assert np.array_equal(pixels(page, canvas), mean)


def test_names_stay_text(page: Browser, isomush: Isomush, folder: Path, odd_names: list[str]) -> None:
    isomush("report odd --out odd.html")
    page.open(folder / "odd.html")
    first, *others = page.texts(NAME_CELLS)
    assert (first, sorted(others)) == ("broken", sorted(odd_names))
    assert sorted(page.texts("#gallery .name")) == sorted(odd_names)
    assert "1 file could not be used" in page.one("#verdict").text
    assert page.all("img, b") == []


def blueness(picture: NDArray[np.int64]) -> NDArray[np.bool_]:
    return np.asarray(picture[..., 2] > picture[..., 0] + 60)


def test_groups_colour_the_scores_and_paint_their_difference(
    page: Browser, isomush: Isomush, folder: Path, cohort: list[str]
) -> None:
    assert not page.one("#groups").is_displayed()
    groups = {name: ["lean", "<b>fed", "lean too", "<b>fed"][at % 4] for at, name in enumerate(cohort[:-1])}
    (folder / "three.csv").write_text("scan,group\n" + "".join(f"{scan},{it}\n" for scan, it in groups.items()))
    isomush("report cohort --groups three.csv --out groups.html --keep-size")
    isomush("export model cohort --groups three.csv --out three --keep-size")
    page.open(folder / "groups.html")

    fills = [dot.value_of_css_property("fill") for dot in page.all("#scatter circle")]
    names = [groups.get(title.split()[0]) for title in page.texts("#scatter circle title")]
    assert len(set(fills)) == len(set(zip(names, fills, strict=True))) == 4
    assert page.texts(".key") == ["<b>fed", "lean", "lean too", "no group"]
    assert page.all("b") == []
    exported = np.loadtxt(folder / "three/tests.csv", delimiter=",", skiprows=1, usecols=(9, 11))
    shown = np.array(page.texts("#pairs td.number")).reshape(3, 4)
    assert shown[:, 1:3].astype(float) == pytest.approx(exported, rel=0.05)
    q = np.load(folder / "three/groups/_b_fed__lean/q.npy")
    assert float(shown[0, 3].rstrip("%")) == pytest.approx(100 * (q < 0.05).mean(), abs=0.06)
    largest = np.load(folder / "three/groups/_b_fed__lean/distance.npy").max()
    assert float(page.one("#largest").text) == pytest.approx(largest, rel=0.2), "it is mostly along the normal"

    canvas = page.one("#difference canvas")
    page.press("#only-significant")
    first = pixels(page, canvas)
    drawn, painted = np.nonzero(first[..., 3])[1], np.nonzero(blueness(first))[1]
    assert 0.03 < len(painted) / len(drawn) < 0.4
    assert abs(painted.mean() - drawn.mean()) < 0.1 * np.ptp(drawn), "the waist is in the middle"
    page.one("#between").send_keys(Keys.HOME)
    page.settle()
    assert (pixels(page, canvas)[..., 3] > 0).sum() > 1.02 * len(drawn), "the fed foxes are thicker"
    page.press("#pairs tr:last-child button")
    assert page.texts("#ends .swatch") == ["lean", "lean too"]
    assert not blueness(pixels(page, canvas)).any()
    page.press("#only-significant")
    assert blueness(pixels(page, canvas)).any()


def test_a_slope_has_a_sign_and_every_figure_can_be_saved(
    page: Browser, isomush: Isomush, folder: Path, cohort: list[str], tmp_path: Path
) -> None:
    isomush("report cohort --table demo/study.csv --regress age --adjust diet --keep-size --evaluate --out age.html")
    page.open(folder / "age.html")
    assert "adjusted for diet" in page.one("#design").text
    canvas = page.one("#difference canvas")
    picture = pixels(page, canvas)
    assert (picture[..., 0] > picture[..., 2] + 40).any()
    page.one("#between").send_keys(Keys.END)
    page.settle()
    assert (pixels(page, canvas)[..., 3] > 0).sum() > 1.05 * (picture[..., 3] > 0).sum(), "the old are taller"
    saved = Image.open(io.BytesIO(page.saved(page.one("#difference .save"), tmp_path / "The change of shape.png")))
    assert max(saved.size) == 2000
    assert (np.array(saved)[..., 3] > 0).mean() == pytest.approx((pixels(page, canvas)[..., 3] > 0).mean(), rel=0.1)
    assert len(page.all("#generalisation circle")) == len(cohort) - 1
    for chart in ("scatter", "objective", "stages", "compactness", "generalisation", "specificity"):
        svg = ET.fromstring(page.saved(page.one(f"#{chart} .save"), tmp_path / f"{chart}.svg"))
        assert all(text.attrib["fill"].startswith("rgb") for text in svg.findall(".//{*}text"))
        assert len(list(svg.iter())) == 1 + len(page.all(f"#{chart} svg *"))


def test_an_open_surface_is_seen_from_the_front_and_upright(page: Browser, isomush: Isomush, folder: Path) -> None:
    (folder / "masks").mkdir()
    ball, random = trimesh.creation.icosphere(5), np.random.default_rng(0)
    ball.update_faces(ball.triangles_center[:, 2] > 0.5)
    ball.remove_unreferenced_vertices()
    x, y, _ = ball.vertices.T
    # A nose that rises slowly from above, and a chin that is narrower than the brow.
    nose = 0.45 * np.exp(-((x / 0.16) ** 2) - (y / np.where(y > 0, 0.45, 0.06)) ** 2)
    for number in range(3):
        points = (ball.vertices + np.outer(nose, [0, 0, 1])) * np.c_[0.7 + 0.3 * y, 1 + 0 * y, 0.7 + 0 * y]
        turn = trimesh.transformations.random_rotation_matrix(random.random(3))[:3, :3]
        mask = trimesh.Trimesh(points * random.normal(1, 0.02, 3) @ turn, ball.faces, process=False)
        mask.export(folder / f"masks/{number}.ply")
    isomush("run masks --out masks-run --basis 40 --samples 300")
    isomush("report masks-run --out masks.html")
    page.open(folder / "masks.html")
    page.press("[data-look=plain]")
    for canvas in page.all("#gallery canvas"):
        picture = pixels(page, canvas)
        rows = np.nonzero(picture[..., 3])[0]
        assert np.median(picture[picture[..., 3] == 255][:, 0]) > 170, "the inside is darker"
        assert rows.mean() < (rows.min() + rows.max()) / 2 - 0.01 * np.ptp(rows), "the brow is at the top"
