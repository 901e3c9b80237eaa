"""The binary, which ISOMUSH_BINARY names, and the runs that the tests share."""

import os
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

import pytest

Isomush = Callable[[str], str]


@pytest.fixture(scope="session")
def folder(tmp_path_factory: pytest.TempPathFactory) -> Path:
    return tmp_path_factory.mktemp("results")


@pytest.fixture(scope="session")
def isomush(folder: Path) -> Isomush:
    """Runs a command in the folder, in which `demo` has been made, and returns its output."""
    binary = Path(os.environ["ISOMUSH_BINARY"]).resolve()

    def call(line: str) -> str:
        done = subprocess.run([binary, *line.split()], cwd=folder, capture_output=True, text=True, env={}, check=False)
        # 4 is a run that finished without some files.
        assert done.returncode in (0, 4), done.stderr
        return done.stdout

    call("demo --out demo")
    return call


@pytest.fixture(scope="session")
def cohort(isomush: Isomush) -> list[str]:
    """Makes the run `cohort` of the demo's two groups: the lean foxes have odd numbers."""
    isomush("run demo/cohort --out cohort")
    return [f"fox{number:02}" for number in range(1, 17)]


@pytest.fixture(scope="session")
def odd_names(isomush: Isomush, folder: Path) -> list[str]:
    """Makes the run `odd`, whose names look like markup and formulas, with one unusable file."""
    names = ["<img src=x onerror=alert(1)>", "<!--<script>", "=1+1", 'a,"b" &amp; ü']
    (folder / "odd-scans").mkdir()
    for number, name in enumerate(names, 1):
        shutil.copy(folder / f"demo/scans/fox{number}.ply", folder / "odd-scans" / f"{name}.ply")
    (folder / "odd-scans/broken.off").write_text("OFF\n</script><b>\n")
    isomush("run odd-scans --out odd --basis 40 --samples 300")
    return names
