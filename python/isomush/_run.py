"""A finished run's exports, as arrays."""

import csv
import html
import json
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _ply
from ._command import Location, absolute, call

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


class Meshes(NamedTuple):
    """The template of n vertices and f faces, fitted to each of k scans."""

    vertices: Floats
    """k × n × 3, in each scan's own coordinates."""
    faces: Indices
    """f × 3. They face inward on a scan that is mirrored."""


@dataclass(frozen=True, eq=False)
class Difference:
    """How two groups differ."""

    distance: float
    """The Procrustes distance of their means."""
    p: float
    """Of a permutation test of that distance."""
    distances: Floats
    """n: between the means at each vertex, in the scans' units."""
    q: Floats
    """n: the least false discovery rate at which each vertex differs."""


@dataclass(frozen=True, eq=False)
class Model:
    """A shape model with m modes. Scan i, aligned, is `mean + np.tensordot(scores[i], modes, 1)`."""

    mean: Floats
    """n × 3."""
    faces: Indices
    """f × 3."""
    modes: Floats
    """m × n × 3, orthonormal, the largest first."""
    variances: Floats
    """m."""
    scores: Floats
    """k × m."""
    sizes: Floats
    """k: each scan's root-mean-square distance from its centroid."""
    differences: dict[tuple[str, str], Difference]
    """For each pair of groups, if groups were given."""


class Run:
    """A matched collection. Rows are in the order of `names`; vertex numbers count from 0, and -1 is none.

    Attributes:
        path: The run's folder or URL.
        status: What `isomush status --json` said when the run was opened.
        names: The matched scans.
        doubtful: Those whose match may well be wrong.
    """

    def __init__(self, path: Location) -> None:
        self.path = absolute(path)
        self.status: dict[str, Any] = json.loads(call("status", [self.path], {"json": True}))
        matched = [scan for scan in self.status["scans"] if scan["state"] == "matched"]
        self.names: list[str] = [scan["name"] for scan in matched]
        self.doubtful: list[str] = [scan["name"] for scan in matched if scan["doubtful"]]
        if not matched:
            # Any export says why there are no results.
            _ = self.universe

    @cached_property
    def universe(self) -> Indices:
        """k × d: each scan's vertex at each universe point."""
        with self._output("export universe") as out:
            return np.array([_indices(out / f"{name}.txt") for name in self.names])

    def map(self, a: str, b: str) -> Indices:
        """For each vertex of `a`, the vertex of `b` that matches it."""
        with _table([("source", "target"), (a, b)]) as pairs, self._output("export maps", pairs=pairs) as out:
            [file] = out.iterdir()
            return _indices(file)

    def transfer(self, source: str, points: ArrayLike) -> Floats:
        """Carries p × 3 points on the scan `source` to every scan: k × p × 3, with NaN where a scan lacks the place."""
        given = np.asarray(points, np.float64)
        if given.ndim != 2 or given.shape[1] != 3:
            raise ValueError(f"the points must have the shape (p, 3), not {given.shape}")
        rows = [(f"p{at}", *point) for at, point in enumerate(given.tolist()) if not np.isnan(point).any()]
        found = np.full((len(self.names), *given.shape), np.nan)
        with (
            _table([("label", "x", "y", "z"), *rows]) as table,
            self._output("transfer", landmarks=table, **{"from": source}) as out,
        ):
            for scan, name in enumerate(self.names):
                for row in _rows(out / f"{name}.csv"):
                    if row["x"] not in ("", "NA"):
                        found[scan, int(row["label"][1:])] = [float(row[axis]) for axis in "xyz"]
        return found

    def meshes(self) -> Meshes:
        """Every scan in the template's triangulation."""
        is_mirrored = {scan["name"]: scan["mirrored"] for scan in self.status["scans"]}
        with self._output("export meshes") as out:
            vertices = np.array([_ply.read(out / f"{name}.ply")[0] for name in self.names])
            _, faces = _ply.read(out / f"{self.names[0]}.ply")
        return Meshes(vertices, faces[:, [0, 2, 1]] if is_mirrored[self.names[0]] else faces)

    def model(
        self,
        *,
        modes: int | None = None,
        keep_size: bool = False,
        skip_doubtful: bool = False,
        groups: Mapping[str, str] | None = None,
    ) -> Model:
        """The shape model, with the options of `isomush export model`. `groups` gives scans' groups by their names."""
        # Numbered, so that any label can be found again among the files.
        labels = sorted(set((groups or {}).values()))
        label_of = {f"g{at:03}": label for at, label in enumerate(labels)}
        number_of = {label: number for number, label in label_of.items()}
        rows = [(name, number_of[label]) for name, label in (groups or {}).items()]
        options = {"modes": modes, "keep_size": keep_size, "skip_doubtful": skip_doubtful}
        with (
            _table([("scan", "group"), *rows]) as table,
            self._output("export model", groups=None if groups is None else table, **options) as out,
        ):
            variances = [float(row["variance"]) for row in _rows(out / "variances.csv")]
            by_name = {row["scan"]: row for row in _rows(out / "scores.csv")}
            # A name that a spreadsheet would take for a formula has a quote in front.
            scans = [by_name.get(name) or by_name[f"'{name}"] for name in self.names]
            compared = [] if groups is None else _rows(out / "groups.csv")
            return Model(
                mean=_floats(out / "mean.npy"),
                faces=_ply.read(out / "mean.ply")[1],
                modes=_floats(out / "modes.npy"),
                variances=np.array(variances),
                scores=np.array([[float(row[f"pc{at + 1}"]) for at in range(len(variances))] for row in scans]),
                sizes=np.array([float(row["size"]) for row in scans]),
                differences={(label_of[row["a"]], label_of[row["b"]]): _difference(out, row) for row in compared},
            )

    def _repr_html_(self) -> str:
        """The report, in a frame that keeps its script and style from the notebook's."""
        with self._output("report") as out:
            page = html.escape(out.read_text(encoding="utf-8"))
        style = "width: 100%; height: 720px; border: 0"
        return f'<iframe title="isomush report" sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'

    def __repr__(self) -> str:
        return f"<isomush.Run of {len(self.names)} scans, {len(self.doubtful)} doubtful, at {self.path}>"

    @contextmanager
    def _output(self, command: str, **options: object) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="isomush-") as scratch:
            out = Path(scratch) / "out"
            call(command, [self.path], {**options, "out": out})
            yield out


def open(path: Location) -> Run:
    """Opens a run that has results, in a folder or a bucket."""
    return Run(path)


@contextmanager
def _table(rows: Iterable[Sequence[object]]) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="isomush-") as scratch:
        path = Path(scratch) / "given.csv"
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
        yield path


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _indices(path: Path) -> Indices:
    return np.loadtxt(path, np.int64, ndmin=1)


def _floats(path: Path) -> Floats:
    return np.asarray(np.load(path), np.float64)


def _difference(out: Path, row: Mapping[str, str]) -> Difference:
    pair = out / "groups" / f"{row['a']}__{row['b']}"
    return Difference(float(row["distance"]), float(row["p"]), _floats(pair / "distance.npy"), _floats(pair / "q.npy"))
