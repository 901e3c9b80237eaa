#!/usr/bin/env python3
"""Measures the commands that read or change a finished run, on runs of very many tiny scans. Linux only."""

import argparse
import math
import os
import random
import subprocess
import tempfile
from pathlib import Path

# A ball of rings between two poles: 62 vertices, just above the least that is matched.
RINGS, AROUND = 6, 10
METHOD = "--basis 10 --samples 30"
COMMANDS = [
    "status run --json",
    "report run --out report.html",
    "export universe run --out universe",
    "export meshes run --out meshes",
    "export arrays run --out arrays",
    "export model run --out model",
    "export model run --table study.csv --regress age --adjust sex --evaluate --out tested",
    "export quality run --out quality",
    "mark run scan000002 --reject",
    "remove run scan000001",
    "add run new",
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("counts", type=int, nargs="+", help="the number of scans in each run")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave each run there, under its number of scans")
    args = parser.parse_args()
    for count in args.counts:
        with tempfile.TemporaryDirectory(dir=args.keep) as scratch:
            folder = Path(scratch)
            for number in range(count + 1):
                file = folder / ("scans" if number < count else "new") / f"scan{number:06}.off"
                file.parent.mkdir(exist_ok=True)
                file.write_text(pebble(random.Random(number)))
            rows = (f"scan{number:06},{20 + number * 7 % 60},{'FM'[number % 2]}\n" for number in range(count))
            (folder / "study.csv").write_text("scan,age,sex\n" + "".join(rows))
            for command in [f"run scans --out run {METHOD}", *COMMANDS]:
                seconds, megabytes = measure([str(args.binary.resolve()), *command.split()], folder)
                print(f"{count:7} scans {seconds:8.2f} CPU s {megabytes:6.0f} MB  {command}", flush=True)
            if args.keep:
                (folder / "run").rename(args.keep / str(count))


def measure(words: list[str], folder: Path) -> tuple[float, float]:
    """A command's CPU time and peak memory."""
    with (folder / "log").open("w") as log:
        child = subprocess.Popen(words, cwd=folder, stdout=subprocess.DEVNULL, stderr=log)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{words} failed: {(folder / 'log').read_text()[-500:]}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def pebble(luck: random.Random) -> str:
    """An egg with a bent tip and proportions of its own, as an OFF file."""
    width, depth = luck.uniform(0.68, 0.72), luck.uniform(0.48, 0.52)
    rings = [(math.pi * (i + 1) / (RINGS + 1), math.tau * j / AROUND) for i in range(RINGS) for j in range(AROUND)]
    points = []
    for down, turn in [*rings, (0.0, 0.0), (math.pi, 0.0)]:
        height, girth = math.cos(down), math.sin(down) * (1 - 0.3 * math.cos(down))
        bend = 0.3 * max(height, 0) ** 2
        points.append(f"{width * girth * math.cos(turn) + bend} {depth * girth * math.sin(turn)} {height}")
    faces, last = [], (RINGS - 1) * AROUND
    for j in range(AROUND):
        k = (j + 1) % AROUND
        faces += [f"3 {len(rings)} {j} {k}", f"3 {len(rings) + 1} {last + k} {last + j}"]
        faces += [f"4 {i + j} {i + AROUND + j} {i + AROUND + k} {i + k}" for i in range(0, last, AROUND)]
    return "\n".join(["OFF", f"{len(points)} {len(faces)} 0", *points, *faces, ""])


if __name__ == "__main__":
    main()
