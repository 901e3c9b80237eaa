"""The comparison of groups, worked out again with SciPy from the aligned meshes."""

import csv
from pathlib import Path

import numpy as np
import pytest
import trimesh
from conftest import Isomush
from numpy.typing import NDArray
from scipy import spatial, stats

Shapes = NDArray[np.float64]


def vertices(path: Path) -> Shapes:
    return np.asarray(trimesh.load_mesh(path, process=False).vertices)


def colours(path: Path) -> NDArray[np.uint8]:
    visual = trimesh.load_mesh(path, process=False).visual
    assert isinstance(visual, trimesh.visual.ColorVisuals)
    return np.asarray(visual.vertex_colors[:, :3])


def compare(isomush: Isomush, out: Path, groups: dict[str, str], run: str = "cohort") -> list[dict[str, str]]:
    table = out.with_suffix(".csv")
    table.write_text("scan,group\n" + "".join(f"{scan},{group}\n" for scan, group in groups.items()))
    isomush(f"export model {run} --groups {table} --out {out} --force")
    with (out / "groups.csv").open() as file:
        return list(csv.DictReader(file))


def permutation_p(a: Shapes, b: Shapes) -> float:
    both = np.concatenate([a, b])

    def apart(first: NDArray[np.int64], second: NDArray[np.int64]) -> float:
        return round(float(np.linalg.norm(both[first].mean(0) - both[second].mean(0))), 9)

    rows = (np.arange(len(a)), np.arange(len(a), len(both)))
    return float(stats.permutation_test(rows, apart, alternative="greater", n_resamples=np.inf).pvalue)


def hotelling_p(a: Shapes, b: Shapes) -> NDArray[np.float64]:
    count, step = len(a) + len(b), a.mean(0) - b.mean(0)
    offsets = np.concatenate([a - a.mean(0), b - b.mean(0)])
    pooled = np.einsum("svx,svy->vxy", offsets, offsets) / (count - 2)
    t2 = len(a) * len(b) / count * np.einsum("vx,vxy,vy->v", step, np.linalg.inv(pooled), step)
    return np.asarray(stats.f.sf(t2 * (count - 4) / (3 * (count - 2)), 3, count - 4))


@pytest.mark.parametrize("letters", ["abababababababab", "aabbaabbaabbbbaa", "abababaccccbcbaa"])
def test_the_numbers_are_scipys(isomush: Isomush, cohort: list[str], tmp_path: Path, letters: str) -> None:
    out = tmp_path / "model"
    table = compare(isomush, out, dict(zip(cohort, letters, strict=True)))
    aligned = np.array([vertices(out / f"aligned/{name}.ply") for name in cohort])
    assert [row["a"] + row["b"] for row in table] == (["ab", "ac", "bc"] if "c" in letters else ["ab"])
    for row in table:
        a, b = (aligned[np.array(list(letters)) == row[side]] for side in "ab")
        pair = out / f"groups/{row['a']}__{row['b']}"
        distance, q = np.load(pair / "distance.npy"), np.load(pair / "q.npy")
        assert np.allclose(vertices(out / f"groups/{row['a']}.ply"), a.mean(0), atol=1e-5)
        assert np.allclose(distance, np.linalg.norm(a.mean(0) - b.mean(0), axis=1), atol=1e-5)
        assert float(row["distance"]) == pytest.approx(np.sqrt(spatial.procrustes(a.mean(0), b.mean(0))[2]), rel=1e-2)
        assert q == pytest.approx(stats.false_discovery_control(hotelling_p(a, b)), rel=1e-2)
        # Two groups of eight have too many regroupings to take each.
        exact = permutation_p(a, b)
        error = 4 * np.sqrt(exact * (1 - exact) / 10_000) + 1e-4 if len(a) == 8 else 1e-9
        assert float(row["p"]) == pytest.approx(exact, abs=error)
        assert tuple(colours(pair / "difference.ply")[distance.argmax()]) == (204, 20, 51)


def test_groups_drawn_by_lot_give_uniform_p_and_few_discoveries(
    isomush: Isomush, cohort: list[str], tmp_path: Path
) -> None:
    random, out, found, with_discoveries = np.random.default_rng(0), tmp_path / "model", [], 0
    for _ in range(100):
        [row] = compare(isomush, out, dict(zip(cohort, random.permutation(list("ab" * 8)), strict=True)))
        found.append(float(row["p"]))
        with_discoveries += np.load(out / "groups/a__b/q.npy").min() < 0.05
    assert stats.kstest(found, "uniform").pvalue > 0.01
    assert with_discoveries <= 10


def test_what_was_filled_in_is_not_tested(isomush: Isomush, folder: Path, tmp_path: Path) -> None:
    (tmp_path / "scans").mkdir()
    groups = {f"fox{number:02}": "whole" if number < 8 else "cut" for number in range(1, 16, 2)}
    for name, group in groups.items():
        mesh = trimesh.load_mesh(folder / f"demo/cohort/{name}.ply", process=False)
        if group == "cut":
            along = mesh.triangles_center @ np.linalg.svd(mesh.vertices - mesh.centroid, full_matrices=False)[2][0]
            along -= np.average(along, weights=mesh.area_faces)
            # The tail reaches furthest from the middle.
            mesh.update_faces(along / along[np.abs(along).argmax()] < 0.6)
            mesh.remove_unreferenced_vertices()
        mesh.export(tmp_path / f"scans/{name}.ply")
    isomush(f"run {tmp_path}/scans --out {tmp_path}/run --partial --reference fox01")
    out = tmp_path / "model"
    [row] = compare(isomush, out, groups, f"{tmp_path}/run")
    filled = np.all([colours(out / f"aligned/{name}.ply") == 160 for name in groups if groups[name] == "cut"], (0, 2))
    q = np.load(out / "groups/cut__whole/q.npy")
    assert filled.mean() > 0.03
    assert (q[filled] == 1).all() and (q[~filled] < 1).mean() > 0.5
    assert float(row["p"]) > 0.05
