"""The installed wheel. scripts/test-wheel runs a copy of this file in a fresh environment, outside the checkout."""

import gc
import html
import re
import subprocess
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import trimesh

import isomush

COMMAND = Path(sys.executable).with_name("isomush")
FOXES = [f"fox{number}" for number in range(1, 7)]


def command(*words: str | Path) -> str:
    return subprocess.run([COMMAND, *words], check=True, capture_output=True, text=True).stdout


@pytest.fixture(scope="session")
def demo(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("demo")
    command("demo", "--out", folder)
    return folder


@pytest.fixture(scope="session")
def foxes(demo: Path) -> dict[str, trimesh.Trimesh]:
    return {name: trimesh.load_mesh(demo / f"scans/{name}.ply", process=False) for name in FOXES}


@pytest.fixture(autouse=True)
def scratch(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    """The package's temporary folder. Nothing is on the PATH."""
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    monkeypatch.setenv("PATH", "")
    monkeypatch.chdir(tmp_path)
    return tmp_path / "scratch"


def test_the_package_is_installed_and_typed_and_has_the_commands_version() -> None:
    assert Path(isomush.__file__).is_relative_to(sys.prefix)
    assert files("isomush").joinpath("py.typed").is_file()
    assert command("--version").split() == ["isomush", isomush.__version__]


def test_a_run_gives_what_the_command_exports(demo: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    Path("pairs.txt").write_text("fox2 fox5\n")
    for kind in ("universe", "meshes", "model", "maps --pairs pairs.txt"):
        command("export", *kind.split(), demo / "run", "--out", "out")
    monkeypatch.setenv("ISOMUSH_ONE_BASED", "1")
    run = isomush.open(demo / "run")
    assert (run.names, run.doubtful) == (FOXES, [])
    assert np.array_equal(run.universe, [np.loadtxt(f"out/{name}.txt") for name in FOXES])
    assert np.array_equal(run.map("fox2", "fox5"), np.loadtxt("out/fox2__fox5.txt"))
    (vertices, faces), third = run.meshes(), trimesh.load_mesh("out/fox3.ply", process=False)
    assert np.array_equal(vertices[2], third.vertices) and np.array_equal(faces, third.faces)
    model, aligned = run.model(), trimesh.load_mesh("out/aligned/fox3.ply", process=False)
    assert np.allclose(model.mean + np.tensordot(model.scores[2], model.modes, 1), aligned.vertices, atol=1e-4)
    assert model.variances == pytest.approx(model.scores.var(0, ddof=1), rel=1e-3)
    assert run.model(modes=2).scores.shape == (6, 2)


def test_transferred_points_land_on_the_true_ones(demo: Path, foxes: dict[str, trimesh.Trimesh]) -> None:
    truth = np.array([foxes[name].vertices[np.loadtxt(demo / f"truth/{name}.txt", int)[:40]] for name in FOXES])
    truth[:, 3] = np.nan
    found = isomush.open(demo / "run").transfer("fox2", truth[1])
    assert np.array_equal(np.isnan(found), np.isnan(truth))
    assert np.nanmean(np.linalg.norm(found - truth, axis=2)) < 0.03 * np.sqrt(foxes["fox1"].area)


def test_paths_arrays_and_trimesh_objects_match_alike(
    demo: Path, foxes: dict[str, trimesh.Trimesh], capsys: pytest.CaptureFixture[str]
) -> None:
    expected = isomush.open(demo / "run").universe
    assert np.array_equal(isomush.match((demo / "scans").glob("*.ply"), progress=False).universe, expected)
    assert capsys.readouterr() == ("", "")
    assert np.array_equal(isomush.match(foxes, "run").universe, expected)
    assert re.search(r"\d+% \w+.*6 scans share", capsys.readouterr().err, re.DOTALL)
    arrays = {name: (np.asfortranarray(it.vertices, np.float32), it.faces.tolist()) for name, it in foxes.items()}
    assert isomush.match(arrays, "run").names == FOXES
    assert "Nothing to do" in capsys.readouterr().err
    with pytest.raises(isomush.Error, match="fox1.ply has changed"):
        isomush.match({**arrays, "fox1": arrays["fox2"]}, "run")


def test_any_name_and_any_flag_get_through(foxes: dict[str, trimesh.Trimesh]) -> None:
    names = ["#a, b", "-c", '=d "ü"', "source"]
    scans = dict(zip(names, foxes.values(), strict=False))
    scans["#a, b"] = scans["#a, b"].copy().apply_scale([-1, 1, 1])
    run = isomush.match(scans, basis=40, samples=300, max_iterations=1, reference="-c", mirror=names[:1], partial=False)
    assert run.names == names and run.universe.shape == (4, 300)
    assert run.status["template"] == "-c" and run.status["scans"][0]["mirrored"]
    for a, b in zip(names, reversed(names), strict=True):
        assert run.map(a, b).shape == (len(scans[a].vertices),)
    assert not np.isnan(run.transfer("-c", scans["-c"].vertices[:2])).any()
    vertices, faces = run.meshes()
    assert [trimesh.Trimesh(it, faces).volume > 0 for it in vertices] == [False, True, True, True]
    differences = run.model(groups=dict(zip(names, ["x/1", "x:1", "x/1", "x:1"], strict=True))).differences
    assert list(differences) == [("x/1", "x:1")]
    assert differences["x/1", "x:1"].distances.shape == (vertices.shape[1],)


def test_failures_have_the_commands_message(demo: Path, foxes: dict[str, trimesh.Trimesh], scratch: Path) -> None:
    run = isomush.open(demo / "run")
    with pytest.raises(isomush.Error, match="^there is no run at") as caught:
        isomush.open("nowhere")
    assert caught.value.exit_code == 3
    with pytest.raises(isomush.Error, match='no scan named "wolf"'):
        run.map("fox1", "wolf")
    with pytest.raises(isomush.Error, match='units off "fox1"'):
        run.transfer("fox1", [[1e3, 0, 0]])
    with pytest.raises(isomush.Error, match="unexpected argument '--bases'"):
        isomush.match(foxes, bases=3)
    with pytest.raises(isomush.Error, match="at least two scans"):
        isomush.match({"one": foxes["fox1"]})
    with pytest.raises(ValueError, match=r"^a: the vertices must have the shape \(n, 3\)"):
        isomush.match({"a": (foxes["fox1"].vertices.T, foxes["fox1"].faces)})
    with pytest.raises(ValueError, match="^a: the faces must hold vertex numbers"):
        isomush.match({"a": (foxes["fox1"].faces, foxes["fox1"].vertices)})
    with pytest.raises(ValueError, match="cannot name a scan"):
        isomush.match({"../a": foxes["fox1"]})
    assert list(scratch.iterdir()) == []


def test_a_scan_that_is_left_out_is_a_warning_and_a_temporary_run_goes_with_its_object(
    foxes: dict[str, trimesh.Trimesh], scratch: Path
) -> None:
    broken = (foxes["fox3"].vertices, foxes["fox3"].faces + 1)
    with pytest.warns(UserWarning, match="without .*broken.ply: index out of range") as caught:
        run = isomush.match({"a": foxes["fox1"], "b": foxes["fox2"], "broken": broken}, basis=40, samples=300)
    assert run.names == ["a", "b"] and caught[0].filename == __file__
    assert list(scratch.iterdir()) == [Path(run.path)]
    del run
    gc.collect()
    assert list(scratch.iterdir()) == []


def test_an_interrupted_match_is_resumed(
    demo: Path, foxes: dict[str, trimesh.Trimesh], monkeypatch: pytest.MonkeyPatch
) -> None:
    def interrupt(*_: object, **__: object) -> None:
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("builtins.print", interrupt)
        isomush.match(foxes, "run", threads=1)
    with pytest.raises(isomush.Error, match="has not finished"):
        isomush.open("run")
    assert np.array_equal(isomush.match(foxes, "run").universe, isomush.open(demo / "run").universe)
    assert list(Path("run").rglob("*.ply")) == []


def test_a_notebook_gets_the_report(demo: Path) -> None:
    [page] = re.findall(r'^<iframe [^>]*srcdoc="([^"]*)"></iframe>$', isomush.open(demo / "run")._repr_html_())
    assert html.unescape(page) == (demo / "report.html").read_text()


def test_the_example_of_the_docs_finds_the_difference(demo: Path) -> None:
    Path("demo").symlink_to(demo)
    example, names = Path(__file__).with_name("python.md").read_text().split("```python")[1], dict[str, float]()
    exec(example.split("```")[0], names)
    assert names["p"] < 0.01


def test_a_run_is_changed_and_reviewed_through_its_object(foxes: dict[str, trimesh.Trimesh]) -> None:
    run = isomush.match({name: foxes[name] for name in FOXES[:3]}, basis=40, samples=300, progress=False)
    assert len(run.universe) == 3
    run.add({"-late": foxes["fox4"], "fox5": foxes["fox5"]}, progress=False)
    run.remove("fox5")
    run.mark(["-late"], "rejected", note="=blurred")
    assert (run.names, run.rejected, len(run.universe)) == ([*FOXES[:3], "-late"], ["-late"], 4)
    quality = pd.DataFrame(run.quality()).set_index("scan")
    assert (quality["verdict"]["-late"], quality["note"]["-late"]) == ("rejected", "=blurred")
    assert quality.loc["fox2", "area"] == pytest.approx(foxes["fox2"].area, rel=1e-3)
    assert quality["unusual"].dtype == bool
    assert run.model().names == FOXES[:3]
    run.add({"-late": foxes["fox4"]}, replace=True, progress=False)
    assert run.rejected == []
    confidence = run.confidence()["fox3"]
    assert confidence.shape == (len(foxes["fox3"].vertices),) and 0.5 < confidence.mean() <= 1


def test_values_are_carried_and_gathered_and_meshes_take_a_scans_own_faces(
    demo: Path, foxes: dict[str, trimesh.Trimesh]
) -> None:
    run, size = isomush.open(demo / "run"), np.sqrt(foxes["fox1"].area)
    matched = foxes["fox1"].vertices[run.map("fox2", "fox1")]
    carried = run.carry("fox1", foxes["fox1"].vertices)["fox2"]
    assert np.linalg.norm(carried - matched, axis=1).mean() < 0.01 * size
    middle = np.median(foxes["fox1"].vertices[:, 0])
    sides = run.carry("fox1", np.where(foxes["fox1"].vertices[:, 0] > middle, "a, b", "c"), interpolate=False)["fox2"]
    assert ((sides == "a, b") == (matched[:, 0] > middle)).mean() > 0.97
    gathered = run.gather({name: foxes[name].vertices[:, 1] for name in FOXES[1:]})
    assert np.isnan(gathered[0]).all()
    assert np.abs(gathered[1:] - run.meshes().vertices[1:, :, 1]).mean() < 0.005 * size
    vertices, faces = run.meshes("fox2")
    assert np.array_equal(faces, foxes["fox2"].faces) and np.allclose(vertices[1], foxes["fox2"].vertices)
    truth = np.array([foxes[name].vertices[np.loadtxt(demo / f"truth/{name}.txt", int)[:40]] for name in FOXES])
    points, spread = run.consensus(dict(zip(FOXES[:3], truth, strict=False)))
    assert np.linalg.norm(points - truth, axis=2).mean() < 0.02 * size and 0 < spread.mean() < 0.02 * size


def test_a_study_comes_as_columns_or_from_pandas_with_gaps(demo: Path) -> None:
    run, table = isomush.match(demo / "cohort", progress=False), pd.read_csv(demo / "study.csv")
    table["diet"] = table["diet"].map({"fed": 1, "lean": 0})
    table["age"] = table["age"].astype("Int64").mask(table["scan"] == "fox03")
    with pytest.warns(UserWarning, match="gives no age for fox03"):
        models = [
            run.model(
                table=it, group_by="diet", regress="age", adjust=["age", "diet"], score_only="fox16", evaluate=True
            )
            for it in (table, table.set_index("scan"), table.to_dict("list"))
        ]
    assert len({(it.differences[0, 1].p, it.regressions["age"].p) for it in models}) == 1
    model = models[0]
    assert model.differences[1, 0] is model.differences[0, 1] and (1, 0) in model.differences
    assert model.regressions["age"].p < 0.05 and model.regressions["age"].slope.shape == model.mean.shape
    assert model.names == run.names and list(model.residuals) == ["fox16"]
    assert model.evaluation["compactness"][-1] == pytest.approx(1, abs=1e-3)
    run.report("page.html", groups=dict(zip(table["scan"], ["old", "young"] * 8, strict=True)), scans=["fox0[12]"])
    assert '"young"' in Path("page.html").read_text()
