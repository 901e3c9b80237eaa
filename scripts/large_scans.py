#!/usr/bin/env python3
"""Measures how a run's CPU time and memory grow with the size of its scans, as meshes and as point clouds.

  scripts/large_scans.py target/release/isomush 100000 1000000

Each run matches two generated scans on one thread, and `export meshes --from` then lays one mesh on the other. Their
points are numbered at random, which is the worst case for the cache. Needs NumPy, and Linux.
"""

import argparse
import multiprocessing
import tempfile
from pathlib import Path

import numpy as np
from many_scans import measure
from numpy.typing import NDArray

SCANS = 2
RUN = ["run", "scans", "--out", "run", "--threads=1", "--memory=4GB"]
EXPORT = ["export", "meshes", "run", "--from", "scan0", "--out", "meshes"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path)
    parser.add_argument("sizes", type=int, nargs="+", help="about how many points a scan has in each run")
    args = parser.parse_args()
    for kind in ("mesh", "cloud"):
        firsts: dict[str, tuple[float, float]] = {}
        for size in args.sizes:
            with tempfile.TemporaryDirectory() as scratch:
                # A child's peak memory starts at its parent's, so the large arrays are made elsewhere.
                with multiprocessing.Pool(1) as pool:
                    pool.apply(write_scans, (Path(scratch) / "scans", size, kind == "cloud"))
                for words, scans in [(RUN, SCANS)] + [(EXPORT, SCANS - 1)] * (kind == "mesh"):
                    seconds, megabytes = measure([str(args.binary.resolve()), *words], Path(scratch))
                    first = firsts.setdefault(words[0], (seconds, megabytes))
                    print(
                        f"{kind:5} {words[0]:6} {size:9} points {seconds / scans:6.2f} CPU s a scan"
                        f" ({seconds / first[0]:.1f}x) {megabytes:6.0f} MB ({megabytes / first[1]:.1f}x)",
                        flush=True,
                    )


def write_scans(folder: Path, size: int, is_cloud: bool) -> None:
    folder.mkdir()
    for number in range(SCANS):
        luck = np.random.default_rng(number)
        if is_cloud:
            directions, faces = luck.normal(size=(size, 3)), np.zeros((0, 3), np.int64)
        else:
            directions, faces = cube(round((size / 6) ** 0.5))
        order = luck.permutation(len(directions))
        points = lumpy(directions[order], luck.uniform(0.25, 0.35))
        (folder / f"scan{number}.ply").write_bytes(ply(points, np.argsort(order)[faces]))


def cube(side: int) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The corners and triangles of a cube about the origin, whose faces are grids of side × side squares."""
    u, v = (it.ravel() for it in np.mgrid[:side, :side])
    square = [np.stack([u + i, v + j, np.full_like(u, side)], axis=1) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
    top = np.stack(square, axis=1)
    quads = np.concatenate([np.roll(it, turn, axis=2) for it in (top, side - top[:, ::-1]) for turn in range(3)])
    shape = (side + 1,) * 3
    cells, corners = np.unique(np.ravel_multi_index(tuple(quads.reshape(-1, 3).T), shape), return_inverse=True)
    faces = corners.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    points = np.stack(np.unravel_index(cells, shape), axis=1) - side / 2
    return points.astype(np.float64), faces.astype(np.int64)


def lumpy(directions: NDArray[np.float64], height: float) -> NDArray[np.float64]:
    """The points in these directions of an egg with lumps, which has no symmetry."""
    unit = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    x, y, z = unit.T
    radius = 1 + height * np.sin(4 * x + 1) * np.cos(3 * y + 2 * z)
    return np.asarray(unit * radius[:, None] * [1.0, 0.7, 0.5], np.float64)


def ply(points: NDArray[np.float64], faces: NDArray[np.int64]) -> bytes:
    header = ["ply", "format binary_little_endian 1.0", f"element vertex {len(points)}"]
    header += [f"property float {axis}" for axis in "xyz"]
    header += [f"element face {len(faces)}", "property list int int vertex_indices", "end_header", ""]
    lists = np.insert(faces, 0, 3, axis=1)
    return "\n".join(header).encode() + points.astype("<f4").tobytes() + lists.astype("<i4").tobytes()


if __name__ == "__main__":
    main()
