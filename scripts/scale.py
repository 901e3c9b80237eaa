#!/usr/bin/env python3
"""Measures a coordinator with single-thread worker processes, on loopback and a local folder. Linux only.

A collection is a folder with shapes/, truth/ (as `isomush eval` reads it) and pairs.txt.
"""

import argparse
import json
import os
import socket
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

# True points scored on each pair; more change the mean by little, and take long.
POINTS = 250
# This order of one and two processes cancels a steady drift in the machine's speed.
TURNS = (1, 2, 2, 1)


@dataclass
class Usage:
    cpu_seconds: float
    peak_megabytes: float


@dataclass
class Measurement:
    run: Path
    scans: int
    seconds: float
    coordinator: Usage
    workers: list[Usage]

    @property
    def cpu_per_scan(self) -> float:
        return sum(it.cpu_seconds for it in [self.coordinator, *self.workers]) / self.scans


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--out", type=Path, required=True, help="a new folder for the runs and their logs")
    parser.add_argument("--memory", default="1GB", help="each worker's --memory (default: %(default)s)")
    modes = parser.add_subparsers(dest="mode", required=True)
    sizes = modes.add_parser("growth", help="accuracy, CPU and memory on each collection, with two workers")
    sizes.add_argument("collections", type=Path, nargs="+", help="CPU per scan is compared with the first")
    pace = modes.add_parser("speedup", help="one worker against two; needs two idle cores")
    pace.add_argument("collection", type=Path)
    args = parser.parse_args()
    if args.out.exists():
        parser.error(f"{args.out} exists, and a run that resumes measures nothing")
    args.out.mkdir(parents=True)
    if args.mode == "growth":
        growth(args.binary.resolve(), args.collections, args.out, args.memory)
    else:
        speedup(args.binary.resolve(), args.collection, args.out, args.memory)


def growth(binary: Path, collections: list[Path], out: Path, memory: str) -> None:
    first = None
    for collection in collections:
        done = measure(binary, collection, out / collection.resolve().name, 2, memory)
        first = first or done
        status = ask(binary, "status", done.run)
        truth, pairs = collection / "truth", collection / "pairs.txt"
        score = ask(binary, "eval", done.run, "--truth", truth, "--pairs", pairs, f"--points={POINTS}")
        scored = {line.split()[0] for line in pairs.read_text().splitlines() if line.strip()}
        stored = sum(file.stat().st_size for file in done.run.rglob("*") if file.is_file())
        print(
            f"{done.run}: {done.scans} scans, {status['iterations']} iterations, {done.seconds:.0f} s",
            f"  error                {score['error']:.2f}",
            f"  wrong                {json.dumps(score['wrong'])} of {len(scored)} scored scans",
            f"  doubtful             {json.dumps(status['doubtful'])}",
            f"  CPU per scan         {done.cpu_per_scan:.3f} s, {done.cpu_per_scan / first.cpu_per_scan:.2f}x",
            f"  coordinator's CPU    {done.coordinator.cpu_seconds:.1f} s",
            f"  coordinator's peak   {done.coordinator.peak_megabytes:.0f} MB",
            f"  workers' peaks       {', '.join(f'{it.peak_megabytes:.0f} MB' for it in done.workers)}",
            f"  stored per scan      {stored / done.scans / 1e6:.1f} MB",
            sep="\n",
            flush=True,
        )


def speedup(binary: Path, collection: Path, out: Path, memory: str) -> None:
    seconds, loops = {1: 0.0, 2: 0.0}, {1: 0.0, 2: 0.0}
    for turn, workers in enumerate(TURNS):
        done = measure(binary, collection, out / f"{turn}-workers-{workers}", workers, memory)
        seconds[workers] += done.seconds
        busy = done.cpu_per_scan * done.scans / done.seconds
        print(f"{done.run}: {done.seconds:.1f} s, {done.cpu_per_scan:.3f} CPU s per scan, {busy:.2f} cores", flush=True)
        for copies in TURNS * 3:
            loops[copies] += spin(copies)
    print(f"Two workers are {seconds[1] / seconds[2]:.2f}x as fast as one.")
    print(f"Two loops that share nothing are {2 * loops[1] / loops[2]:.2f}x as fast as one on this machine.")


def spin(copies: int) -> float:
    began = time.monotonic()
    loop = [sys.executable, "-S", "-c", "sum(range(50_000_000))"]
    for child in [subprocess.Popen([*on_core(copy), *loop]) for copy in range(copies)]:
        child.wait()
    return time.monotonic() - began


def on_core(number: int) -> list[str]:
    """Keeps a command to one core, as a pod's limit does. A lone worker would else do its I/O on the other."""
    cores = sorted(os.sched_getaffinity(0))
    return ["taskset", "--cpu-list", str(cores[number % len(cores)])]


def measure(binary: Path, collection: Path, run: Path, workers: int, memory: str) -> Measurement:
    """The time runs from the first process's start to the exit of the last worker."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    coordinator: list[str | Path] = [binary, "coordinator", collection / "shapes", "--out", run, "--listen", address]
    worker: list[str | Path] = [binary, "worker", f"--coordinator=http://{address}", "--threads=1"]
    worker += [f"--memory={memory}", "--patience=60"]
    commands = [coordinator, *([*on_core(number), *worker] for number in range(workers))]
    began = time.monotonic()
    with open(f"{run}.log", "a") as log:
        children = [subprocess.Popen(words, stdout=log, stderr=log) for words in commands]
        try:
            usages = [finish(child, log.name) for child in children[1:]]
            seconds = time.monotonic() - began
            scans = sum(1 for _ in (collection / "shapes").iterdir())
            return Measurement(run, scans, seconds, finish(children[0], log.name), usages)
        finally:
            for child in children:
                child.kill()


def finish(child: subprocess.Popen[bytes], log: str) -> Usage:
    _, status, used = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise SystemExit(f"a process exited with {child.returncode}: see {log}")
    return Usage(used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6)


def ask(*words: str | Path) -> dict[str, object]:
    answer: dict[str, object] = json.loads(subprocess.check_output([*words, "--json"]))
    return answer


if __name__ == "__main__":
    main()
