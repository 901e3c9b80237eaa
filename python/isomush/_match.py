"""`isomush run`, for files or for meshes in memory."""

import os
import shutil
import tempfile
import weakref
from contextlib import ExitStack

from ._command import Location, absolute, call
from ._inputs import Scans, as_files
from ._run import Run


def match(
    scans: Scans,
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
        with as_files(scans, out) as inputs:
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
