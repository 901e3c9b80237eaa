#!/usr/bin/env python3
"""Times isomush beside NumPy, SciPy and pyFM, and prints ratios. Needs numpy, scipy, libigl and pyfmaps.

A collection is a folder with shapes/*.ply and pairs.txt. Build first:
cargo build --release --workspace --bins --examples
"""

import os

# One thread each, as in our kernels; and OpenBLAS picks its own best kernel.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)

import argparse  # noqa: E402
import subprocess  # noqa: E402
import sys  # noqa: E402
import tempfile  # noqa: E402
import time  # noqa: E402
from concurrent.futures import ThreadPoolExecutor  # noqa: E402
from pathlib import Path  # noqa: E402

import benchmark_kernels  # noqa: E402
from scale import on_core  # noqa: E402


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("collections", type=Path, nargs="+")
    parser.add_argument("--build", type=Path, default=Path("target/release"), help="default: %(default)s")
    parser.add_argument("--peer", type=Path, action="append", default=[], help="a script that takes COLLECTION OUT")
    parser.add_argument("--kernels", action="store_true", help="also time the kernels on the collections' own problems")
    parser.add_argument("--overhead", action="store_true", help="also time a run against its stages alone")
    args = parser.parse_args()
    for collection in args.collections:
        with tempfile.TemporaryDirectory() as scratch:
            whole_runs(args.build / "isomush", collection, args.peer, Path(scratch))
            if args.overhead:
                overhead(args.build, collection, Path(scratch))
            if args.kernels:
                benchmark_kernels.compare(args.build, collection, Path(scratch))


def whole_runs(binary: Path, collection: Path, peers: list[Path], scratch: Path) -> None:
    """Every side reads the scans and writes the maps of pairs.txt."""
    scans, run = len(list((collection / "shapes").iterdir())), scratch / "run"
    started = time.perf_counter()
    matching = cpu_seconds(binary, "run", collection / "shapes", "--out", run)
    busy = matching / (time.perf_counter() - started) / (os.cpu_count() or 1)
    ours = matching + cpu_seconds(
        binary, "export", "maps", run, "--pairs", collection / "pairs.txt", "--out", scratch / "maps"
    )
    print(
        f"{collection.name}: isomush {ours / scans:.2f} CPU s a scan; the run keeps the cores {busy:.0%} busy",
        flush=True,
    )
    for peer in peers:
        theirs = cpu_seconds(sys.executable, "-B", peer, collection, scratch / peer.stem)
        print(f"  {peer.name} {theirs / scans:.2f} CPU s a scan: {theirs / ours:.1f}×", flush=True)


def overhead(build: Path, collection: Path, scratch: Path) -> None:
    """What gRPC, storage and checkpoints cost. Both sides take turns on one core, so they share its drift."""
    shapes, on_one_core = collection / "shapes", on_core(0)
    run: list[str | Path] = [*on_one_core, build / "isomush", "run", shapes, "--threads=1", "--out"]
    stages: list[str | Path] = [*on_one_core, build / "examples" / "in_memory", shapes]
    with ThreadPoolExecutor() as threads:
        (whole, _), (bare, _) = threads.map(spent, [[*run, scratch / "shared"], stages])
    cpu, wall = spent([*run, scratch / "alone"])
    print(
        f"  a run takes {whole:.1f} CPU s, and its stages in memory {bare:.1f}: the rest is {1 - bare / whole:.1%};"
        f" alone on a core it waits for {1 - cpu / wall:.1%} of its time",
        flush=True,
    )


def cpu_seconds(*command: str | Path) -> float:
    return spent(list(command))[0]


def spent(command: list[str | Path]) -> tuple[float, float]:
    """CPU seconds and wall seconds."""
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as child:
        said = child.stdout.read() if child.stdout else ""
        _, status, used = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{said}")
    return used.ru_utime + used.ru_stime, time.perf_counter() - started


if __name__ == "__main__":
    main()
