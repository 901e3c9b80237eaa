"""The command line that the peers share. Each matches every scan to one template, and maps pairs through that."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from peers.meshes import Indices, Mesh, read_mesh

# From a source's name and a target's, the target's vertex for each vertex of the source.
DenseMaps = Callable[[str, str], Indices]


def drive(match: Callable[[dict[str, Mesh], str], DenseMaps]) -> None:
    """`match` takes the scans by name, and the template's name."""
    imports = time.process_time()
    parser = argparse.ArgumentParser()
    parser.add_argument("scans", type=Path, nargs="+")
    parser.add_argument("--pairs", type=Path, required=True)
    parser.add_argument("--out", type=Path, required=True, help="a new folder for maps/ and import-seconds")
    parser.add_argument("--reference", help="the template (default: the first scan)")
    parser.add_argument("--align-by", type=Path, metavar="TRUTH", help="first lay each scan on the template by this")
    args = parser.parse_args()
    scans = {path.stem: read_mesh(path) for path in args.scans}
    template = args.reference or next(iter(scans))
    dense_map = match(aligned(scans, template, args.align_by) if args.align_by else scans, template)
    (args.out / "maps").mkdir(parents=True)
    for source, target in map(str.split, args.pairs.read_text().splitlines()):
        lines = "\n".join(map(str, dense_map(source, target).tolist()))
        (args.out / "maps" / f"{source}__{target}.txt").write_text(lines + "\n")
    (args.out / "import-seconds").write_text(f"{imports}\n")


def aligned(scans: dict[str, Mesh], template: str, truth: Path) -> dict[str, Mesh]:
    """Each scan turned, moved and scaled so that its true points lie nearest to the template's."""
    marked = {name: np.loadtxt(truth / f"{name}.txt", np.int64, ndmin=1) for name in scans}

    def one(name: str, scan: Mesh) -> Mesh:
        shared = (marked[name] >= 0) & (marked[template] >= 0)
        here, there = (scans[it].vertices[marked[it][shared]] for it in (name, template))
        ours, theirs = here - here.mean(axis=0), there - there.mean(axis=0)
        turned = Rotation.align_vectors(theirs, ours)[0].apply(scan.vertices - here.mean(axis=0))
        return Mesh(turned * np.linalg.norm(theirs) / np.linalg.norm(ours) + there.mean(axis=0), scan.faces)

    return {name: one(name, scan) for name, scan in scans.items()}
