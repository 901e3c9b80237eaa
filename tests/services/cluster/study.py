"""The collection that every test matches, and what an undisturbed run makes of it."""

import hashlib
import itertools
import json
import math
import tempfile
from collections.abc import Mapping
from pathlib import Path

from processes import binary, call

# Small, since the tests are about faults and not about accuracy.
METHOD = {"ISOMUSH_BASIS": "30", "ISOMUSH_SAMPLES": "200", "ISOMUSH_MAX_ITERATIONS": "2"}


class Study:
    def __init__(self, folder: Path) -> None:
        call(binary(), "demo", "--out", folder, env={})
        self.scans = folder / "scans"
        # An object of another kind gets every start, and stays out of the sums.
        (self.scans / "ring.off").write_text(ring())
        names = sorted(file.stem for file in self.scans.iterdir())
        self._pairs = folder / "pairs.txt"
        self._pairs.write_text("".join(f"{a} {b}\n" for a, b in itertools.pairwise(names)))

        run = folder / "undisturbed"
        call(binary(), "run", self.scans, "--out", run, env=METHOD)
        self.run_bytes = sum(file.stat().st_size for file in run.rglob("*") if file.is_file())
        seconds = json.loads(call(binary(), "status", run, "--json", env={}))["seconds"]
        self.stages = {stage for stage, time in seconds.items() if time > 0}
        self.exports = self.export(run, {})
        assert len(self.exports) > 3 * len(names)

    def export(self, run: str | Path, env: Mapping[str, str]) -> dict[str, str]:
        """The digest of each file that a run exports."""
        with tempfile.TemporaryDirectory() as scratch:
            out = Path(scratch)
            for kind in ("universe", "meshes", "arrays"):
                call(binary(), "export", kind, run, "--out", out / kind, env=env)
            call(binary(), "export", "maps", run, "--pairs", self._pairs, "--out", out / "maps", env=env)
            files = (file for file in out.rglob("*") if file.is_file())
            return {str(file.relative_to(out)): hashlib.sha256(file.read_bytes()).hexdigest() for file in files}


def ring(around: int = 40, across: int = 20) -> str:
    """An uneven torus, as an OFF file."""
    points, faces = [], []
    for i, j in itertools.product(range(around), range(across)):
        u, v = math.tau * i / around, math.tau * j / across
        tube = 0.35 + 0.1 * math.sin(u) + 0.05 * math.cos(3 * u)
        radius = 1 + tube * math.cos(v)
        points.append(f"{1.3 * radius * math.cos(u)} {radius * math.sin(u)} {tube * math.sin(v)}")
        corners = ((i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1))
        faces.append("4 " + " ".join(str(a % around * across + b % across) for a, b in corners))
    return "\n".join(["OFF", f"{len(points)} {len(faces)} 0", *points, *faces, ""])
