"""Scans as files for the command, even those that are in memory."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

from numpy.typing import ArrayLike

from . import _ply
from ._command import Location, is_url

# In a run's folder: the meshes that came from memory, for as long as they are being matched.
INPUTS = "unfinished-inputs"


class HasVertices(Protocol):
    """Such as trimesh's `Trimesh`. Without `faces` it is a point cloud."""

    @property
    def vertices(self) -> Any: ...


Scan = tuple[ArrayLike, ArrayLike | None] | HasVertices
Scans = Location | Iterable[Location] | Mapping[str, Scan]


@contextmanager
def as_files(scans: Scans, out: str) -> Iterator[list[Location]]:
    if isinstance(scans, str | os.PathLike):
        yield [scans]
    elif not isinstance(scans, Mapping):
        paths = list(scans)
        if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
            raise ValueError("expected paths, or a dict of names to meshes")
        yield paths
    elif is_url(out):
        with tempfile.TemporaryDirectory(prefix="isomush-") as scratch:
            yield [_write(scans, Path(scratch))]
    else:
        # An interrupt leaves the files, since a run is resumed only with the files that it began with.
        folder = Path(out) / INPUTS
        try:
            yield [_write(scans, folder)]
        except Exception:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        shutil.rmtree(folder)


def _write(scans: Mapping[str, Scan], folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for stale in folder.glob("*.ply"):
        if stale.stem not in scans:
            stale.unlink()
    for name, scan in scans.items():
        if not isinstance(name, str) or not name or name.startswith(".") or set(name) & set("/\\\0"):
            raise ValueError(f"{name!r} cannot name a scan: it must be text that can be a file's name")
        file, contents = folder / f"{name}.ply", _encode(name, scan)
        if not file.exists() or file.read_bytes() != contents:
            file.write_bytes(contents)
    if len(list(folder.glob("*.ply"))) < len(scans):
        raise ValueError("some names differ only in case, which this file system does not tell apart")
    return folder


def _encode(name: str, scan: Scan) -> bytes:
    if isinstance(scan, tuple | list) and len(scan) == 2:
        vertices, faces = scan
    elif hasattr(scan, "vertices"):
        vertices, faces = scan.vertices, getattr(scan, "faces", None)
    else:
        raise TypeError(f"{name}: expected (vertices, faces) or a trimesh object, not {type(scan).__name__}")
    try:
        return _ply.encode(vertices, faces)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
