"""trimesh and NumPy read the exports, and agree with what they say."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import trimesh
from conftest import Isomush
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

NAMES = [f"fox{number}" for number in range(1, 7)]


def load(path: Path) -> trimesh.Trimesh:
    scene = trimesh.load_scene(path, process=False)
    (mesh,) = scene.geometry.values()
    assert isinstance(mesh, trimesh.Trimesh)
    return mesh


def vertex_colours(mesh: trimesh.Trimesh) -> object:
    """trimesh keeps them in another place when there is a material too, as in GLB."""
    if isinstance(mesh.visual, trimesh.visual.TextureVisuals):
        return mesh.visual.vertex_attributes["color"]
    assert isinstance(mesh.visual, trimesh.visual.ColorVisuals)
    return mesh.visual.vertex_colors


def rows(path: Path) -> list[list[str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))[1:]


@pytest.mark.parametrize("kind", ["ply", "obj", "glb"])
def test_meshes_share_faces_and_colours_and_lie_on_their_scans(isomush: Isomush, folder: Path, kind: str) -> None:
    isomush(f"export meshes demo/run --out {kind} --format {kind}")
    meshes = [load(folder / kind / f"{name}.{kind}") for name in NAMES]
    colours = [vertex_colours(mesh) for mesh in meshes]
    assert len(np.unique(np.asarray(colours[0]), axis=0)) > 500
    for name, mesh, own in zip(NAMES, meshes, colours, strict=True):
        scan = load(folder / f"demo/scans/{name}.ply")
        assert np.array_equal(mesh.faces, meshes[0].faces)
        assert np.array_equal(np.asarray(own), np.asarray(colours[0]))
        assert mesh.is_watertight
        assert mesh.volume == pytest.approx(scan.volume, rel=0.05)
        assert mesh.area == pytest.approx(scan.area, rel=0.05)
        assert KDTree(scan.vertices).query(mesh.vertices)[0].mean() < 0.015 * np.sqrt(scan.area)


@pytest.mark.parametrize("kind", ["obj", "glb"])
def test_the_checker_texture_opens_with_its_image(isomush: Isomush, folder: Path, kind: str) -> None:
    isomush(f"transfer demo/run --from fox1 --checker --out checker-{kind} --format {kind}")
    visual = load(folder / f"checker-{kind}/fox4.{kind}").visual
    assert isinstance(visual, trimesh.visual.TextureVisuals)
    assert len(np.unique(visual.to_color().vertex_colors, axis=0)) > 50


def test_a_scan_rebuilt_from_all_modes_is_its_aligned_export(isomush: Isomush, folder: Path) -> None:
    isomush("export model demo/run --out model")
    isomush("export meshes demo/run --out unaligned")
    mean, modes = np.load(folder / "model/mean.npy"), np.load(folder / "model/modes.npy")
    table = rows(folder / "model/scores.csv")
    scores = np.array([row[4:] for row in table], float)
    aligned = np.array([load(folder / f"model/aligned/{row[0]}.ply").vertices for row in table])
    assert len(modes) == len(NAMES) - 1
    assert np.abs(mean + np.tensordot(scores, modes, 1) - aligned).max() < 1e-5 * np.ptp(mean)
    assert np.allclose(load(folder / "model/mean.ply").vertices, aligned.mean(0), atol=1e-5 * np.ptp(mean))

    singular = np.linalg.svd((aligned - mean).reshape(len(aligned), -1), compute_uv=False)
    variances = np.array(rows(folder / "model/variances.csv"), float)
    assert variances[:, 1] == pytest.approx(singular[:-1] ** 2 / len(modes), rel=1e-3)
    assert variances[-1, 3] == pytest.approx(1, abs=1e-4)
    for name, shape in zip(NAMES, aligned, strict=True):
        original = load(folder / f"unaligned/{name}.ply").vertices
        _, moved, _ = trimesh.registration.procrustes(original, shape, reflection=False)
        assert np.abs(moved - shape).max() < 1e-4 * np.ptp(mean)
        left, _, right = np.linalg.svd(shape.T @ mean)
        assert np.allclose(left @ right, np.eye(3), atol=1e-4), "no turn brings it nearer to the mean"


def test_the_arrays_give_the_objective_and_the_barycentric_maps(isomush: Isomush, folder: Path) -> None:
    isomush("export arrays demo/run --out arrays")
    isomush("export meshes demo/run --out fitted")
    isomush("export universe demo/run --out universe")
    run = {path.stem: np.load(path) for path in (folder / "arrays").glob("*.npy")}
    assert list(run["names"]) == NAMES
    product = np.zeros(run["M"].shape)
    for number, name in enumerate(NAMES):
        own = {path.stem: np.load(path) for path in (folder / "arrays/scans" / name).glob("*.npy")}
        held, turn = run["U"][number] >= 0, run["Q"][number]
        product[held] += own["sample_basis"][run["U"][number, held]] @ turn
        assert np.allclose(turn @ turn.T, np.eye(len(turn)), atol=1e-4)
        assert np.array_equal(run["universe"][number], np.loadtxt(folder / f"universe/{name}.txt"))
        assert own["basis"].shape == (len(own["basis_vertices"]), len(run["eigenvalues"][number]))

        scan, fitted = load(folder / f"demo/scans/{name}.ply"), load(folder / f"fitted/{name}.ply")
        corners = fitted.vertices[run["template_faces"][own["face"]]]
        gaps = np.linalg.norm(np.einsum("vc,vcx->vx", own["weights"], corners) - scan.vertices, axis=1)
        assert gaps.mean() < 0.005 * np.sqrt(scan.area)
        assert own["confidence"].shape == (len(scan.vertices),)
        assert 0 <= own["confidence"].min() < np.median(own["confidence"]) <= own["confidence"].max() <= 1
        first = np.zeros(len(scan.vertices))
        first[own["basis_vertices"]] = own["basis"][:, 0]
        assert np.ptp(first[scan.edges], axis=1).max() < 0.1 * np.ptp(first), "the first eigenfunction is smooth"
    assert np.allclose(product, run["M"], atol=1e-3 * np.abs(product).max())
    objective = json.loads(isomush("status demo/run --json"))["objective"][-1]["value"]
    assert (product**2).sum() == pytest.approx(objective, rel=1e-4)


def test_eval_agrees_with_scipy_on_the_exported_map(isomush: Isomush, folder: Path) -> None:
    (folder / "pair.txt").write_text("fox2 fox5\n")
    isomush("export maps demo/run --pairs pair.txt --out maps")
    found = json.loads(isomush("eval demo/run --truth demo/truth --pairs pair.txt --json --plot pck.svg"))
    asked, right = (np.loadtxt(folder / f"demo/truth/{name}.txt", int) for name in ("fox2", "fox5"))
    target = load(folder / "demo/scans/fox5.ply")
    edges = csr_matrix(target.edges_sparse).astype(int)
    start, end = (edges + edges @ edges).nonzero()
    lengths = np.linalg.norm(target.vertices[start] - target.vertices[end], axis=1)
    distances = dijkstra(csr_matrix((lengths, (start, end))))
    errors = distances[right, np.loadtxt(folder / "maps/fox2__fox5.txt", int)[asked]]
    assert found["error"] == pytest.approx(100 * errors.mean() / np.sqrt(target.area), rel=1e-3)
    assert found["auc"] == pytest.approx(1 - np.minimum(errors / distances.max(), 0.15).mean() / 0.15, abs=1e-3)
    assert found["pck"][20] == pytest.approx(np.mean(errors <= 0.02 * distances.max()), abs=0.01)
    assert f"AUC {found['auc']:.3f}" in "".join(ElementTree.parse(folder / "pck.svg").getroot().itertext())


def test_names_stay_text_in_tables_and_arrays(isomush: Isomush, folder: Path, odd_names: list[str]) -> None:
    isomush("export model odd --out odd-model")
    isomush("export arrays odd --out odd-arrays")
    assert {row[0] for row in rows(folder / "odd-model/scores.csv")} == {n.replace("=1", "'=1") for n in odd_names}
    assert set(np.load(folder / "odd-arrays/names.npy")) == set(odd_names)
