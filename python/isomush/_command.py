"""Runs the command, and turns its log into progress, warnings and exceptions."""

import functools
import json
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from importlib.metadata import files
from pathlib import Path

Location = str | os.PathLike[str]

# The exit code of a run that has finished without some of its files.
INCOMPLETE = 4


class Error(Exception):
    """The command failed. The text is its own message."""

    def __init__(self, message: str, exit_code: int | None = None) -> None:
        super().__init__(message)
        self.exit_code = exit_code


def is_url(location: Location) -> bool:
    return "://" in os.fspath(location)


def absolute(location: Location) -> str:
    """A URL as it is, or a path that outlasts a change of directory."""
    return os.fspath(location) if is_url(location) else str(Path(location).expanduser().absolute())


def call(
    command: str,
    locations: Iterable[Location],
    options: Mapping[str, object],
    *,
    progress: bool = False,
    names: Iterable[str] = (),
) -> str:
    """Runs `isomush COMMAND --OPTION... LOCATION... NAME...` to its end, and returns its standard output."""
    words = [*command.split(), "--log-format=json", "--log-level=info", *_flags(options), "--"]
    words += [*map(absolute, locations), *names]
    # A variable such as ISOMUSH_ONE_BASED would change what the files that are read back mean.
    env = {name: it for name, it in os.environ.items() if command in ("run", "add") or not name.startswith("ISOMUSH_")}
    said: dict[str, list[str]] = {"ERROR": [], "WARN": [], "INFO": []}
    with tempfile.TemporaryFile() as output:
        with subprocess.Popen(
            [_binary(), *words], stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.PIPE, env=env
        ) as process:
            try:
                for line in process.stderr or ():
                    level, message = _event(line.decode(errors="replace").rstrip())
                    said.setdefault(level, []).append(message)
                    if progress and level == "INFO" and not message.startswith("Next: "):
                        print(message, file=sys.stderr, flush=True)
            except BaseException:
                # A notebook's interrupt reaches only Python. The same call resumes the run.
                process.terminate()
                process.wait()
                raise
        code = process.returncode
        if code not in (0, INCOMPLETE):
            raise Error("\n".join(said["ERROR"]).strip() or f"isomush {command} ended with code {code}", code)
        for message in said["WARN"]:
            _warn(message)
        output.seek(0)
        return output.read().decode()


def _warn(message: str) -> None:
    """Warns at the first line that is not this package's."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith((__package__ + ".", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def _flags(options: Mapping[str, object]) -> Iterable[str]:
    for name, given in options.items():
        flag = "--" + name.replace("_", "-")
        for value in given if isinstance(given, list | tuple | set) else [given]:
            if value is True:
                yield flag
            elif isinstance(value, os.PathLike):
                yield f"{flag}={absolute(value)}"
            elif value is not None and value is not False:
                yield f"{flag}={value}"


def _event(line: str) -> tuple[str, str]:
    """A line's level and message. A wrong flag is reported before the log begins, in plain text."""
    try:
        event = json.loads(line)
        return event["level"], event["message"]
    except (ValueError, KeyError, TypeError):
        return "ERROR", line.removeprefix("error: ")


@functools.cache
def _binary() -> Path:
    """The command that came with this package, whatever is on the PATH."""
    for file in files("isomush") or []:
        if file.name in ("isomush", "isomush.exe"):
            recorded = Path(str(file.locate()))
            # `pip install --target` moves the command after it has recorded its place.
            for path in (recorded, Path(__file__).parents[1] / recorded.parent.name / file.name):
                if path.is_file():
                    return path
    raise Error("the isomush command is missing from this installation; install the package again")
