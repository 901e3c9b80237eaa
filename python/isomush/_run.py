"""A finished run: its exports as arrays, and the commands that change it."""

import html
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _ply
from ._command import Location, absolute, call
from ._files import Floats, Indices, read_column, read_floats, read_indices, read_rows, scratch, write_table
from ._inputs import Scans, as_files
from ._model import Model, Table, read_model, study_flags

Words = str | Iterable[str]

_VERDICTS = {"accepted": "accept", "accept": "accept", "rejected": "reject", "reject": "reject", None: "clear"}
_WORDY_COLUMNS = {"scan", "reason", "warnings", "repairs", "verdict", "note"}


class Meshes(NamedTuple):
    """One mesh of n vertices and f faces, fitted to each of k scans."""

    vertices: Floats
    """k × n × 3, in each scan's own coordinates."""
    faces: Indices
    """f × 3, or f × 4 if all are quads. They face inward on a scan that is mirrored."""


class Run:
    """A matched collection. Rows are in the order of `names`; vertex numbers count from 0, and -1 is none.

    Attributes:
        path: The run's folder or URL.
        status: What `isomush status --json` said when the run was opened, or last changed through this object.
        names: The matched scans.
        doubtful: Those whose match may well be wrong.
        rejected: Those that are marked as not to be used.
    """

    def __init__(self, path: Location) -> None:
        self.path = absolute(path)
        self._read_status()

    def _read_status(self) -> None:
        self.status: dict[str, Any] = json.loads(call("status", [self.path], {"json": True}))
        matched = [scan for scan in self.status["scans"] if scan["state"] == "matched"]
        self.names: list[str] = [scan["name"] for scan in matched]
        self.doubtful: list[str] = [scan["name"] for scan in matched if scan["doubtful"]]
        self.rejected: list[str] = [scan["name"] for scan in matched if scan["verdict"] == "rejected"]
        vars(self).pop("universe", None)
        if not matched:
            # Any export says why there are no results.
            _ = self.universe

    def add(self, scans: Scans, *, progress: bool = True, **options: object) -> None:
        """Matches further scans, given as to `match`. `options` are flags of `isomush add`, as `replace=True`."""
        with as_files(scans, self.path) as inputs:
            if isinstance(scans, Mapping):
                # Only files that are named are replaced even if they have not changed.
                inputs = [Path(inputs[0], f"{name}.ply") for name in scans]
            call("add", [self.path, *inputs], options, progress=progress)
        self._read_status()

    def remove(self, names: Words) -> None:
        """Takes scans out, and changes no other match."""
        call("remove", [self.path], {}, names=_listed(names))
        self._read_status()

    def mark(self, names: Words, verdict: Literal["accepted", "rejected"] | None, note: str | None = None) -> None:
        """Keeps a verdict on these scans in the run. `None` clears it."""
        if verdict not in _VERDICTS:
            raise ValueError(f'the verdict must be "accepted", "rejected" or None, not {verdict!r}')
        if listed := _listed(names):
            call("mark", [self.path], {_VERDICTS[verdict]: True, "note": note}, names=listed)
            self._read_status()

    @cached_property
    def universe(self) -> Indices:
        """k × d: each scan's vertex at each universe point."""
        with self._output("export universe") as out:
            return np.array([read_indices(out / f"{name}.txt") for name in self.names])

    def map(self, a: str, b: str) -> Indices:
        """For each vertex of `a`, the vertex of `b` that matches it."""
        with scratch() as given:
            pairs = write_table(given / "pairs.csv", [("source", "target"), (a, b)])
            with self._output("export maps", pairs=pairs) as out:
                [file] = out.iterdir()
                return read_indices(file)

    def transfer(self, source: str, points: ArrayLike) -> Floats:
        """Carries p × 3 points on the scan `source` to every scan: k × p × 3, with NaN where a scan lacks the place."""
        return self.consensus({source: points})[0]

    def consensus(self, points: Mapping[str, ArrayLike]) -> tuple[Floats, Floats]:
        """Carries the same p points from several scans. Gives their consensus, k × p × 3, and its spread, k × p."""
        given = {name: np.asarray(it, np.float64) for name, it in points.items()}
        shapes = {it.shape for it in given.values()}
        if len(shapes) != 1 or any(shape[1:] != (3,) for shape in shapes):
            raise ValueError(f"the points must have the shape (p, 3), not {' and '.join(map(str, shapes))}")
        rows = [
            (name, f"p{at}", *point)
            for name, own in given.items()
            for at, point in enumerate(own.tolist())
            if not np.isnan(point).any()
        ]
        found = np.full((len(self.names), shapes.pop()[0], 4), np.nan)
        with scratch() as folder:
            table = write_table(folder / "given.csv", [("scan", "label", "x", "y", "z"), *rows])
            with self._output("transfer", landmarks=table, **{"from": list(given)}) as out:
                for scan, name in enumerate(self.names):
                    for row in read_rows(out / f"{name}.csv"):
                        found[scan, int(row["label"][1:])] = [float(row.get(it, 0)) for it in (*"xyz", "spread")]
        return found[..., :3].copy(), found[..., 3].copy()

    def carry(self, source: str, values: ArrayLike, *, interpolate: bool = True) -> dict[str, NDArray[Any]]:
        """Carries a row for each vertex of `source` to each scan's own vertices.

        Labels need `interpolate=False`. Where there is no match, a number is NaN, and any other label None.
        """
        given = np.asarray(values)
        labels, numbers = (given, given) if interpolate else np.unique(given, return_inverse=True)
        with scratch() as folder:
            table = _write_values(folder / "given.csv", numbers.reshape(given.shape))
            with self._output("transfer", **{"from": source, "values" if interpolate else "labels": table}) as out:
                found = {name: _read_values(out / f"{name}.csv", given.shape) for name in self.names}
        if interpolate:
            return found
        is_numeric = np.issubdtype(labels.dtype, np.number)
        known = np.array([*labels.tolist(), np.nan if is_numeric else None], float if is_numeric else object)
        return {name: known[np.nan_to_num(it, nan=-1).astype(int)] for name, it in found.items()}

    def gather(self, values: Mapping[str, ArrayLike]) -> Floats:
        """Each scan's own measurements, a row for each of its vertices, at the n vertices of `meshes()`: k × n × ...

        It is NaN where a scan lacks the place, or has no measurements.
        """
        given = {name: np.asarray(it, np.float64) for name, it in values.items()}
        if unknown := sorted(given.keys() - set(self.names)):
            raise ValueError(f"the run has no match for {', '.join(unknown)}")
        with scratch() as folder:
            for name, own in given.items():
                _write_values(folder / f"{name}.csv", own)
            with self._output("export values", values=folder) as out:
                found = {name: _read_values(out / f"{name}.csv", it.shape) for name, it in given.items()}
        absent = np.full_like(next(iter(found.values())), np.nan)
        return np.array([found.get(name, absent) for name in self.names])

    def meshes(self, source: str | None = None) -> Meshes:
        """Every scan in the template's triangulation, or in the own mesh of the scan `source`."""
        is_mirrored = {scan["name"]: scan["mirrored"] for scan in self.status["scans"]}
        with self._output("export meshes", **{"from": source}) as out:
            vertices = np.array([_ply.read(out / f"{name}.ply")[0] for name in self.names])
            _, faces = _ply.read(out / f"{source or self.names[0]}.ply")
        return Meshes(vertices, faces[:, [0, 2, 1]] if source is None and is_mirrored[self.names[0]] else faces)

    def quality(self) -> dict[str, NDArray[Any]]:
        """The columns of `isomush export quality`, as `pandas.DataFrame` takes them."""
        with self._output("export quality") as out:
            rows = read_rows(out / "quality.csv")
        columns = {heading: [row[heading] for row in rows] for heading in rows[0]}
        return {it: np.array(cells) if it in _WORDY_COLUMNS else read_column(cells) for it, cells in columns.items()}

    def confidence(self) -> dict[str, Floats]:
        """For each scan, the confidence of each of its own vertices, from 0 to 1."""
        with self._output("export arrays") as out:
            return {name: read_floats(out / "scans" / name / "confidence.npy") for name in self.names}

    def model(
        self,
        *,
        modes: int | None = None,
        keep_size: bool = False,
        skip_doubtful: bool = False,
        groups: Mapping[str, Any] | None = None,
        table: Table | None = None,
        group_by: str | None = None,
        regress: Words = (),
        adjust: Words = (),
        subject: str | None = None,
        score_only: Words = (),
        evaluate: bool = False,
    ) -> Model:
        """The shape model and its tests, with the options of `isomush export model`.

        Args:
            groups: Scans' groups by their names, in place of `table` and `group_by`.
            table: A file, a dict of columns or a pandas table. None and NaN are missing values.
        """
        options = {"modes": modes, "keep_size": keep_size, "skip_doubtful": skip_doubtful, "evaluate": evaluate}
        lists = {"regress": _listed(regress), "adjust": _listed(adjust), "score_only": _listed(score_only)}
        with scratch() as given:
            flags, labels = study_flags(given, groups, table, group_by)
            with self._output("export model", subject=subject, **options, **lists, **flags) as out:
                return read_model(out, labels)

    def report(self, out: Location, *, table: Table | None = None, **options: object) -> None:
        """Saves the report. `options` are the flags of `isomush report`, with `groups` and `table` as for `model`."""
        if isinstance(groups := options.get("groups"), Mapping):
            table, options = {"group": groups}, {**options, "groups": None, "group_by": "group"}
        with scratch() as given:
            flags, _ = study_flags(given, None, table, None)
            call("report", [self.path], {**flags, **options, "out": absolute(out)})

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
        with scratch() as folder:
            out = folder / "out"
            call(command, [self.path], {**options, "out": out})
            yield out


def open(path: Location) -> Run:
    """Opens a run that has results, in a folder or a bucket."""
    return Run(path)


def _listed(words: Words) -> list[str]:
    return [words] if isinstance(words, str) else list(words)


def _write_values(path: Path, values: NDArray[Any]) -> Path:
    rows = values.astype(np.float64).reshape(len(values), -1)
    return write_table(path, [[f"value{at}" for at in range(rows.shape[1])], *rows.tolist()])


def _read_values(path: Path, given: tuple[int, ...]) -> Floats:
    """With rows of the shape that were `given`."""
    return np.loadtxt(path, delimiter=",", skiprows=1).reshape(-1, *given[1:])
