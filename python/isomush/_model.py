"""The files of `isomush export model`, as arrays."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from . import _ply
from ._files import Floats, Indices, is_missing, read_column, read_floats, read_rows, write_table


class Columns(Protocol):
    """Such as a dict of lists, or a pandas table."""

    def keys(self) -> Iterable[Any]: ...

    def __getitem__(self, heading: Any, /) -> Any: ...


Table = Columns | str | os.PathLike[str]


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
    size_p: float = float("nan")
    """Of the same test of size alone."""


@dataclass(frozen=True, eq=False)
class Regression:
    """How shape changes with a measure."""

    share: float
    """Of the variance: what it explains, and the covariates do not."""
    p: float
    """Of a permutation test."""
    slope: Floats
    """n × 3: how each vertex moves for one unit."""
    q: Floats
    """n: the least false discovery rate at which each vertex moves."""
    size_slope: float
    """How size changes for one unit."""
    size_p: float
    """Of the same test of size alone."""


class Differences(dict[tuple[Any, Any], Difference]):
    """Each pair is listed once, and found in either order."""

    def __missing__(self, pair: tuple[Any, Any]) -> Difference:
        if (found := self.get(pair)) is None:
            raise KeyError(pair)
        return found

    def __contains__(self, pair: object) -> bool:
        return isinstance(pair, tuple) and self.get(pair) is not None

    def get(self, pair: tuple[Any, Any], default: Any = None, /) -> Any:
        return super().get(pair, super().get(pair[::-1], default))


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
    differences: dict[tuple[Any, Any], Difference]
    """For each pair of groups, in either order."""
    names: list[str] = field(default_factory=list)
    """The k scans of `scores` and `sizes`: all that are not rejected."""
    regressions: dict[str, Regression] = field(default_factory=dict)
    """For each column under `regress`."""
    residuals: dict[str, Floats] = field(default_factory=dict)
    """For each scan under `score_only`, n: how far each vertex lies outside the model's nearest shape."""
    evaluation: dict[str, Floats] = field(default_factory=dict)
    """With `evaluate`: `modes`, `compactness`, `generalisation` and `specificity`."""


def study_flags(
    folder: Path, groups: Mapping[str, Any] | None, table: Table | None, group_by: str | None
) -> tuple[dict[str, object], dict[str, Any]]:
    """Writes the tables into `folder`. Gives their flags, and the user's label for each group that they name."""
    flags: dict[str, object] = {"group_by": group_by}
    labels: dict[str, Any] = {}
    if groups is not None:
        known = {name: label for name, label in groups.items() if not is_missing(label)}
        # Numbered, so that any label can be found again among the files.
        labels = {f"g{at:03}": label for at, label in enumerate(sorted(set(known.values())))}
        number_of = {label: number for number, label in labels.items()}
        rows = [(name, number_of[label]) for name, label in known.items()]
        flags["groups"] = write_table(folder / "groups.csv", [("scan", "group"), *rows])
    if isinstance(table, str | os.PathLike):
        flags["table"] = Path(table)
    elif table is not None:
        columns = _columns(table)
        cells = [["" if is_missing(it) else str(it) for it in column] for column in columns.values()]
        flags["table"] = write_table(folder / "table.csv", [list(columns), *zip(*cells, strict=True)])
        labels |= {str(it).strip(): it for it in columns.get(group_by or "", [])}
    return flags, labels


def _columns(table: Columns) -> dict[str, list[Any]]:
    """With the scans first: a pandas table's index of names, the column `scan`, or the first column."""
    given = {str(heading): table[heading] for heading in list(table.keys())}
    if given and all(isinstance(column, Mapping) for column in given.values()):
        scans = list(dict.fromkeys(scan for column in given.values() for scan in column))
        return {"scan": scans} | {heading: [it.get(scan) for scan in scans] for heading, it in given.items()}
    columns = {heading: list(column) for heading, column in given.items()}
    if len({len(column) for column in columns.values()}) != 1:
        raise ValueError("the table needs columns, all of one length")
    index = list(getattr(table, "index", []))
    if "scan" not in columns and index and all(isinstance(it, str) for it in index):
        return {str(getattr(getattr(table, "index", None), "name", None) or "scan"): index} | columns
    return columns


def read_model(out: Path, labels: Mapping[str, Any]) -> Model:
    def rows(name: str) -> list[dict[str, str]]:
        return read_rows(out / name) if (out / name).exists() else []

    scans, evaluation = rows("scores.csv"), rows("evaluation.csv")
    variances = [float(row["variance"]) for row in rows("variances.csv")]
    distances = {(row["a"], row["b"]): float(row["distance"]) for row in rows("groups.csv")}
    differences, regressions = Differences(), {}
    for test in rows("tests.csv"):
        folder, p, size_p = out / test["folder"], float(test["p"]), float(test["size_p"])
        q, a, b = read_floats(folder / "q.npy"), test["a"], test["b"]
        if a:
            found = Difference(distances[a, b], p, read_floats(folder / "distance.npy"), q, size_p)
            differences[labels.get(a, a), labels.get(b, b)] = found
        else:
            slope, size_slope = read_floats(folder / "slope.npy"), float(test["size_slope"])
            regressions[test["variable"]] = Regression(float(test["share"]), p, slope, q, size_slope, size_p)
    return Model(
        mean=read_floats(out / "mean.npy"),
        faces=_ply.read(out / "mean.ply")[1],
        modes=read_floats(out / "modes.npy"),
        variances=np.array(variances),
        scores=np.array([[float(row[f"pc{at + 1}"]) for at in range(len(variances))] for row in scans]),
        sizes=np.array([float(row["size"]) for row in scans]),
        differences=differences,
        names=[row["scan"] for row in scans],
        regressions=regressions,
        residuals={file.stem: read_floats(file) for file in sorted(out.glob("residuals/*.npy"))},
        evaluation={key: read_column([row[key] for row in evaluation]) for first in evaluation[:1] for key in first},
    )
