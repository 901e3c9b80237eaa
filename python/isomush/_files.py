"""Tables and arrays on their way to and from the command."""

import csv
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="isomush-") as folder:
        yield Path(folder)


def write_table(path: Path, rows: Iterable[Sequence[object]]) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    return path


def is_missing(value: Any) -> bool:
    """None, NaN, and pandas' NA and NaT."""
    return value is None or (value != value) is not False and str(value) in ("nan", "<NA>", "NaT")


def read_rows(path: Path) -> list[dict[str, str]]:
    """Text that a spreadsheet would take for a formula has a quote in front, which is taken off."""
    with path.open(newline="", encoding="utf-8") as file:
        return [{key: _unquoted(cell) for key, cell in row.items()} for row in csv.DictReader(file)]


def _unquoted(cell: str) -> str:
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@", "'\t", "'\r")) else cell


def read_column(cells: Sequence[str]) -> NDArray[Any]:
    """Of truth values, or else of numbers with NaN for an empty cell."""
    if set(cells) <= {"true", "false"}:
        return np.array([cell == "true" for cell in cells])
    return np.array([float(cell or "nan") for cell in cells])


def read_indices(path: Path) -> Indices:
    return np.loadtxt(path, np.int64, ndmin=1)


def read_floats(path: Path) -> Floats:
    return np.asarray(np.load(path), np.float64)
