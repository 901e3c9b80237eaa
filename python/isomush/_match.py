"""`isomush run`, for files or for meshes in memory."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Protocol

from numpy.typing import ArrayLike

from . import _ply
from ._command import Location, absolute, call, is_url
from ._run import Run

# In a run's folder: the meshes that came from memory, for as long as they are being matched.
INPUTS = "unfinished-inputs"


class HasVertices(Protocol):
    """Such as trimesh's `Trimesh`. Without `faces` it is a point cloud."""

    @property
    def vertices(self) -> Any: ...


Scan = tuple[ArrayLike, ArrayLike | None] | HasVertices


def match(
    scans: Location | Iterable[Location] | Mapping[str, Scan],
    out: Location | None = None,
    *,
    progress: bool = True,
    **options: object,
) -> Run:
    """Matches scans to each other. The same call again resumes an interrupted run.

    Args:
        scans: A folder, or files and folders, as paths or URLs; or names with `(vertices, faces)` or trimesh objects.
        out: The folder or URL that keeps the run. Without it, the run lasts as long as the returned object.
        progress: Whether the progress and the summary are printed to standard error.
        options: The flags of `isomush run`, such as `reference="anna"`, `partial=True` or `mirror=["a", "b"]`.

    Raises:
        Error: If the command fails. A file that is only left out gives a warning.
    """
    with ExitStack() as on_failure:
        is_temporary = out is None
        if out is None:
            out = tempfile.mkdtemp(prefix="isomush-")
            on_failure.callback(shutil.rmtree, out, ignore_errors=True)
        out = absolute(out)
        with _as_files(scans, out) as inputs:
            call("run", inputs, {**options, "out": out}, progress=progress)
        run = Run(out)
        on_failure.pop_all()
    if is_temporary:
        weakref.finalize(run, _delete_temporary, out, os.getpid())
    return run


def _delete_temporary(folder: str, owner: int) -> None:
    # A forked process has a copy of the object, and must leave the run to its parent.
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _as_files(scans: Location | Iterable[Location] | Mapping[str, Scan], out: str) -> Iterator[list[Location]]:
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
