"""scripts/benchmark.py as a user runs it, with the real peers and the binary that ISOMUSH_BINARY names."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pytest
from numpy.typing import NDArray
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

Array = NDArray[Any]
BENCHMARK = Path(__file__).parents[2] / "scripts" / "benchmark.py"
BINARY = os.environ["ISOMUSH_BINARY"]
VERTICES, TRUE_POINTS = 700, 60
# The length of an edge in the units of the error. Random answers are about ten times as far off.
EDGE = 4
# The direction and the height of each knob. They differ, so that the shape has no symmetry.
KNOBS = [((1, 0, 0), 1.6), ((-0.6, 0.8, 0), 1.0), ((-0.48, -0.36, 0.8), 0.6)]


class Row(NamedTuple):
    error: str
    wrong_scans: str
    seconds: str
    ratio: str


def spiral(count: int) -> Array:
    """Evenly spread directions."""
    height, turn = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - np.sqrt(5))
    return np.column_stack([np.sqrt(1 - height**2) * np.cos(turn), np.sqrt(1 - height**2) * np.sin(turn), height])


def tuber(bend: float, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """The vertices, faces and truth of a ball with knobs. Its mesh, numbering, position and size are its own."""
    directions = rng.permutation(Rotation.random(rng=rng).apply(spiral(VERTICES)))
    truth = (spiral(TRUE_POINTS) @ directions.T).argmax(axis=1)
    directions[truth] = spiral(TRUE_POINTS)
    faces = ConvexHull(directions).simplices
    inward = np.linalg.det(directions[faces]) < 0
    faces[inward] = faces[inward, ::-1]
    radius = np.sum([height * np.exp(6 * (directions @ np.array(way) - 1)) for way, height in KNOBS], axis=0) + 1
    vertices = directions * radius[:, None]
    vertices[:, 2] += bend * vertices[:, 0] ** 2
    return Rotation.random(rng=rng).apply(vertices) * rng.uniform(1, 9) + rng.normal(size=3), faces, truth


def write_ply(path: Path, vertices: Array, faces: Array) -> None:
    header = ["ply", "format ascii 1.0", f"element vertex {len(vertices)}", *(f"property float {it}" for it in "xyz")]
    header += [f"element face {len(faces)}", "property list uchar int vertex_indices", "end_header"]
    rows = [f"{x} {y} {z}" for x, y, z in vertices] + [f"3 {a} {b} {c}" for a, b, c in faces]
    path.write_text("\n".join([*header, *rows, ""]))


def write_tubers(folder: Path, as_clouds: bool = False) -> Path:
    rng = np.random.default_rng(0)
    for part in ["shapes", "truth"] + ["inputs"] * as_clouds:
        (folder / part).mkdir(parents=True)
    for name, bend in {"a": 0, "b": 0.08, "c": -0.08, "d": 0.04}.items():
        vertices, faces, truth = tuber(bend, rng)
        write_ply(folder / "shapes" / f"{name}.ply", vertices, faces)
        np.savetxt(folder / "truth" / f"{name}.txt", truth, fmt="%d")
        if as_clouds:
            write_ply(folder / "inputs" / f"{name}.ply", vertices, faces[:0])
    return folder


@pytest.fixture
def tubers(tmp_path: Path) -> Path:
    return write_tubers(tmp_path / "tubers")


def benchmark(*words: str | Path, code: int = 0) -> dict[str, Row]:
    """The table's rows, by the first word of the method."""
    done = subprocess.run([sys.executable, BENCHMARK, "--binary", BINARY, *words], capture_output=True, text=True)
    print(done.stdout)
    assert done.returncode == code, done.stderr
    rows = [[cell.strip() for cell in line.split("|")[2:-1]] for line in done.stdout.splitlines()[2:]]
    return {method.split()[0].rstrip(","): Row(*cells) for method, *cells in rows}


def test_every_method_matches_easy_shapes(tubers: Path) -> None:
    rows = benchmark(tubers, "--rounds=1", "--", "--reference", "d")
    assert list(rows) == ["isomush", "pyFM", "CPD", "MeshMonk"]
    for row in rows.values():
        assert float(row.error) < EDGE
        assert row.wrong_scans == "0"


def test_the_score_is_that_of_eval(tubers: Path, tmp_path: Path) -> None:
    """With a truth that has gaps, and is wrong for one scan."""
    b, c = (tubers / "truth" / f"{name}.txt" for name in "bc")
    np.savetxt(b, np.where(np.arange(TRUE_POINTS) % 3, np.loadtxt(b, int), -1), fmt="%d")
    np.savetxt(c, np.loadtxt(c, int)[::-1], fmt="%d")
    run = tmp_path / "run"
    subprocess.run([BINARY, "run", tubers / "shapes", "--out", run, "--threads=1"], check=True)
    expected = json.loads(subprocess.check_output([BINARY, "eval", run, "--truth", tubers / "truth", "--json"]))
    found = benchmark(tubers, "--peers=none", "--rounds=1")["isomush"]
    assert float(found.error) == pytest.approx(expected["error"], abs=0.01)
    assert (found.wrong_scans, expected["wrong"]) == ("1", ["c"])


def test_releases_take_turns_with_the_same_flags(tubers: Path, tmp_path: Path) -> None:
    log = tmp_path / "log"
    for name in ("ours", "theirs"):
        script = f'#!/bin/sh\necho {name} "$@" >>{shlex.quote(str(log))}\nexec {shlex.quote(BINARY)} "$@"\n'
        (tmp_path / name).write_text(script)
        (tmp_path / name).chmod(0o755)
    binaries = [f"--binary={tmp_path / 'ours'}", f"--release={tmp_path / 'theirs'}"]
    rows = benchmark(tubers, *binaries, "--peers=none", "--rounds=2", "--", "--basis", "30")
    assert list(rows) == ["isomush", "release"]
    assert rows["isomush"].error == rows["release"].error
    runs = [words for words in map(str.split, log.read_text().splitlines()) if words[1] == "run"]
    assert [words[0] for words in runs] == ["ours", "theirs", "ours", "theirs"]
    assert all(words[-3:] == ["--threads=1", "--basis", "30"] for words in runs)


def test_a_peer_that_fails_is_shown_with_its_cause(tmp_path: Path) -> None:
    rows = benchmark(write_tubers(tmp_path / "clouds", as_clouds=True), "--rounds=1")
    for peer in ("pyFM", "MeshMonk"):
        assert rows[peer].error.startswith("failed: ") and "point cloud" in rows[peer].error
    assert float(rows["CPD"].error) < EDGE


def test_maps_of_other_vertices_are_not_scored(tmp_path: Path) -> None:
    folder = write_tubers(tmp_path / "clouds", as_clouds=True)
    vertices, faces, _ = tuber(0, np.random.default_rng(1))
    write_ply(folder / "shapes" / "b.ply", np.vstack([vertices, vertices[0]]), faces)
    rows = benchmark(folder, "--peers=none", "--rounds=1", code=1)
    assert rows["isomush"].error == "failed: it read 700 vertices of b, and the scorer 701"


def test_our_own_failure_fails_the_command(tubers: Path) -> None:
    rows = benchmark(tubers, "--peers=none", "--", "--reference", "nobody", code=1)
    assert rows["isomush"].error.startswith("failed: ") and "nobody" in rows["isomush"].error


def test_missing_packages_are_named() -> None:
    without_packages = [sys.executable, "-S", "-E", "-B"]
    done = subprocess.run([*without_packages, BENCHMARK, "--binary", BINARY], capture_output=True, text=True)
    assert done.returncode == 1
    assert all(it in done.stderr for it in ("cpdalp", "pyfmaps", "pip install -r", "peers/requirements.txt"))
