#!/usr/bin/env python3
"""Prints the error and the CPU time of isomush beside those of its peers, or of another release, as a Markdown table.

  cargo build --release
  pip install -r scripts/peers/requirements.txt
  scripts/benchmark.py                                        the foxes of `isomush demo`
  scripts/benchmark.py femurs --peers cpd
  scripts/benchmark.py people --peers none --release older/isomush
  scripts/benchmark.py parts -- --partial --reference whole   flags for `isomush run`

A collection is a folder with meshes in shapes/ or scans/, and truth/NAME.txt as `isomush eval` reads it. The pairs
of its pairs.txt are scored, or else all. If it has inputs/, the methods read those files in place of the meshes.
The error is that of `isomush eval --points 250`.

Every method gets one thread, and is timed from reading the files to writing the pairs' dense maps. A peer's time
leaves out Python's start and its imports. Its template is the scan given to --reference, or else the first. With
`--peers none` the time is that of `isomush run` alone, which does not depend on the number of pairs. MeshMonk is
given the true rotation, position and size of each scan, and the other methods are not.
"""

import argparse
import os
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from importlib import metadata
from pathlib import Path

import benchmark_overhead
from benchmark_collection import Collection, mesh_files, open_collection
from benchmark_timing import CommandFailed, spent

SCRIPTS = Path(__file__).resolve().parent
SCORER_PACKAGES = ["libigl", "numpy", "scipy"]
HEADER = """\
| Collection | Method | Error | Wrong scans | CPU s a scan | Time over isomush's |
|---|---|---:|---:|---:|---:|"""


@dataclass
class Peer:
    title: str
    package: str
    module: str
    needs_alignment: bool = False


PEERS = {
    "pyfm": Peer("pyFM", "pyfmaps", "peers.functional_maps"),
    "cpd": Peer("CPD, cpdalp", "cpdalp", "peers.coherent_point_drift"),
    "meshmonk": Peer("MeshMonk", "meshmonk", "peers.meshmonk_pyramid", needs_alignment=True),
}


@dataclass
class Trial:
    """One method on one collection."""

    title: str
    # Takes the collection, a file of its pairs and a folder. Writes maps/ there, and returns the CPU seconds.
    run: Callable[[Collection, Path, Path], float]
    rounds: int
    seconds: list[float] = field(default_factory=list)
    failure: str | None = None


def main() -> None:
    args = parse_arguments(sys.argv[1:])
    require(SCORER_PACKAGES + [peer.package for peer in args.peers])
    set_environment()
    collections = [open_collection(folder) for folder in args.collections]
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        if not collections:
            spent(args.binary, "demo", "--out", scratch / "demo", "--threads=1")
            collections = [open_collection(scratch / "demo")]
        print(HEADER, flush=True)
        failed = []
        for collection in collections:
            trials = plan(args)
            with tempfile.TemporaryDirectory() as work:
                print_rows(collection, trials, measure(collection, trials, Path(work)))
            if trials[0].failure:
                failed.append(collection.name)
        if failed:
            raise SystemExit(f"isomush failed on {', '.join(failed)}")
        for collection in collections if args.overhead or args.kernels else []:
            print_details(args, collection)


def parse_arguments(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("collections", type=Path, nargs="*", metavar="COLLECTION")
    add("--binary", type=Path, default=SCRIPTS.parent / "target/release/isomush", help="default: the release build")
    add("--peers", type=peers_named, default=",".join(PEERS), help="%(default)s (the default), some of them, or none")
    add("--release", type=Path, metavar="BINARY", help="another isomush, which takes turns with ours")
    add("--rounds", type=int, default=3, metavar="N", help="each isomush's time is the median of N runs (default: 3)")
    add("--kernels", action="store_true", help="also time the kernels on the collections' own problems")
    add("--overhead", action="store_true", help="also time a run against its stages alone")
    end = words.index("--") if "--" in words else len(words)
    args = parser.parse_args(words[:end])
    args.run_flags = words[end + 1 :]
    if args.rounds < 1:
        parser.error("--rounds must be at least 1")
    if args.run_flags and (args.kernels or args.overhead):
        parser.error("--kernels and --overhead measure the defaults, and take no flags after --")
    if args.release and not is_program(args.release):
        parser.error(f"{args.release} is no program")
    args.binary, args.release = args.binary.absolute(), args.release and args.release.absolute()
    examples = ["timed_kernel"] * args.kernels + ["in_memory"] * args.overhead
    for program in [args.binary, *(args.binary.parent / "examples" / name for name in examples)]:
        if not is_program(program):
            parser.error(f"{program} is no program. Build it: cargo build --release --workspace --bins --examples")
    return args


def peers_named(text: str) -> list[Peer]:
    names = [] if text == "none" else text.split(",")
    if not PEERS.keys() >= set(names):
        raise argparse.ArgumentTypeError(f"the peers are {','.join(PEERS)}")
    return [PEERS[name] for name in names]


def is_program(path: Path) -> bool:
    return path.is_file() and os.access(path, os.X_OK)


def require(packages: list[str]) -> None:
    if missing := [name for name in packages if not any(metadata.distributions(name=name))]:
        raise SystemExit(
            f"This Python lacks {', '.join(missing)}. In a virtual environment, run:\n"
            f"  pip install -r {SCRIPTS / 'peers' / 'requirements.txt'}"
        )


def set_environment() -> None:
    """For the children, and for this process, which imports NumPy only afterwards."""
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # OpenBLAS picks its own best kernel.
    os.environ.pop("OPENBLAS_CORETYPE", None)
    os.environ.pop("OPENBLAS_L2_SIZE", None)
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(SCRIPTS), os.environ.get("PYTHONPATH")]))


def plan(args: argparse.Namespace) -> list[Trial]:
    """Ours comes first. A peer runs once, since it takes longer than all our rounds."""
    trials = [Trial("isomush", partial(run_isomush, args.binary, args), args.rounds)]
    if args.release:
        run = partial(run_isomush, args.release, args)
        trials.append(Trial(f"release {args.release.name}", run, args.rounds))
    for peer in args.peers:
        run = partial(run_peer, peer, args.run_flags)
        trials.append(Trial(f"{peer.title} {metadata.version(peer.package)}", run, 1))
    return trials


def run_isomush(binary: Path, args: argparse.Namespace, collection: Collection, pairs: Path, out: Path) -> float:
    matching = spent(binary, "run", collection.inputs, "--out", out / "run", "--threads=1", *args.run_flags)
    maps = spent(binary, "export", "maps", out / "run", "--pairs", pairs, "--out", out / "maps")
    return matching.cpu + maps.cpu if args.peers else matching.cpu


def run_peer(peer: Peer, flags: list[str], collection: Collection, pairs: Path, out: Path) -> float:
    """Of isomush's flags, a peer gets only --reference."""
    understood = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    understood.add_argument("--reference", default="")
    reference = f"--reference={understood.parse_known_args(flags)[0].reference}"
    scans = mesh_files(collection.inputs)
    given = [reference] + [f"--align-by={collection.truth}"] * peer.needs_alignment
    whole = spent(sys.executable, "-m", peer.module, *scans, "--pairs", pairs, "--out", out, *given)
    return whole.cpu - float((out / "import-seconds").read_text())


def measure(collection: Collection, trials: list[Trial], work: Path) -> list[Path]:
    """The methods take turns, to share the drift in the machine's speed. Returns each one's folder of maps."""
    pairs = work / "pairs.txt"
    pairs.write_text("".join(f"{source} {target}\n" for source, target in collection.pairs))
    outs = [work / str(number) for number in range(len(trials))]
    for done in range(trials[0].rounds):
        for trial, out in zip(trials, outs, strict=True):
            if trial.failure or done >= trial.rounds:
                continue
            # A run that finds its results resumes, and measures nothing.
            if out.exists():
                shutil.rmtree(out)
            try:
                trial.seconds.append(trial.run(collection, pairs, out))
            except CommandFailed as failure:
                trial.failure = str(failure)
                print(f"{trial.title} failed on {collection.name}:\n{failure.output}", file=sys.stderr)
    return [out / "maps" for out in outs]


def print_rows(collection: Collection, trials: list[Trial], maps: list[Path]) -> None:
    from benchmark_score import misnumbered, score

    for trial, folder in zip(trials, maps, strict=True):
        trial.failure = trial.failure or misnumbered(collection, folder)
    finished = [folder for trial, folder in zip(trials, maps, strict=True) if not trial.failure]
    scores, ours = iter(score(collection, finished)), trials[0]
    for trial in trials:
        if trial.failure:
            cells = [f"failed: {trial.failure}", "", "", ""]
        else:
            found, seconds = next(scores), statistics.median(trial.seconds)
            ratio = "" if ours.failure else f"{seconds / statistics.median(ours.seconds):.2f}×"
            cells = [f"{found.error:.2f}", str(found.wrong_scans), f"{seconds / len(collection.surfaces):.3f}", ratio]
        row = " | ".join(cell.replace("|", r"\|") for cell in [collection.name, trial.title, *cells])
        print(f"| {row} |", flush=True)


def print_details(args: argparse.Namespace, collection: Collection) -> None:
    import benchmark_kernels

    print(f"\n{collection.name}:", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        if args.overhead:
            benchmark_overhead.compare(args.binary, collection.inputs, Path(scratch))
        if args.kernels:
            benchmark_kernels.compare(args.binary, collection, Path(scratch))


if __name__ == "__main__":
    try:
        main()
    except CommandFailed as failure:
        raise SystemExit(failure.output or str(failure)) from None
