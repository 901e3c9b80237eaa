"""Study designs and the model's worth, worked out again with statsmodels, VTK and NumPy from the aligned meshes."""

import csv
import itertools
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from conftest import Isomush
from scipy import stats
from statsmodels.multivariate.manova import MANOVA
from statsmodels.regression.linear_model import OLS
from test_groups import Shapes, vertices
from vtkmodules import vtkIOXML
from vtkmodules.util import numpy_support

RANDOM = np.random.default_rng(0)
STUDY = {
    "weight": RANDOM.normal(6, 1, 16).round(2),
    "height": RANDOM.normal(40, 4, 16).round(1),
    "site": np.array(list("xyzxyzxyzxyzxyzx")),
    "subject": np.repeat(list("ABCDEFGH"), 2),
    "arm": np.repeat(list("abbaabab"), 2),
}


def indicators(labels: Any) -> Shapes:
    return np.asarray(labels[:, None] == np.unique(labels), float)


def rows(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file))


def export(isomush: Isomush, cohort: list[str], out: Path, flags: str) -> Shapes:
    table = out.with_suffix(".csv")
    with table.open("w") as file:
        csv.writer(file).writerows([["scan", *STUDY], *zip(cohort, *STUDY.values(), strict=True)])
    isomush(f"export model cohort --table {table} --out {out} {flags}")
    return np.array([vertices(out / f"aligned/{name}.ply") for name in cohort])


def freedman_lane(y: Shapes, nuisance: Shapes, x: Shapes, orders: Any) -> tuple[float, float]:
    """The share of the variance and p, with F from statsmodels' fits. The first order is the true one."""
    # The same inner products, in few columns.
    y = np.linalg.qr(y.reshape(len(y), -1).T).R.T
    reduced, full = (
        np.eye(len(y)) - it @ OLS(np.eye(len(y)), it).fit().params for it in (nuisance, np.c_[nuisance, x])
    )
    moved = (reduced @ y)[orders]
    before, after = (((it @ moved) ** 2).sum((1, 2)) for it in (reduced, full))
    f = (before - after) / after
    return float((before - after)[0] / ((y - y.mean(0)) ** 2).sum()), float(np.mean(f >= f[0] * (1 - 1e-6)))


# Of statsmodels' other statistics, which are not used.
@pytest.mark.filterwarnings("ignore:divide by zero")
@pytest.mark.parametrize("design", ["covariates", "within", "between"])
def test_the_numbers_are_those_of_statsmodels(isomush: Isomush, cohort: list[str], tmp_path: Path, design: str) -> None:
    flags = {
        "covariates": "--regress weight --adjust height,site",
        "within": "--regress weight --adjust height --subject subject",
        "between": "--group-by arm --adjust height --subject subject",
    }
    out = tmp_path / "model"
    y, x = export(isomush, cohort, out, flags[design]), STUDY["weight"]
    sizes = np.array([float(row["size"]) for row in rows(out / "scores.csv")])
    nuisance = np.c_[STUDY["height"], indicators(STUDY["subject" if design == "within" else "site"])]
    orders: Any = np.r_[[np.arange(16)], RANDOM.permuted(np.tile(np.arange(16), (20_000, 1)), axis=1)]
    if design == "within":
        orders = np.array([np.arange(16) ^ np.repeat(it, 2) for it in itertools.product((0, 1), repeat=8)])
    elif design == "between":
        y, sizes, x, height = (
            (it[::2] + it[1::2]) / 2 for it in (y, sizes, 1.0 * (STUDY["arm"] == "b"), STUDY["height"])
        )
        nuisance, orders = np.c_[height, np.ones(8)], np.array(list(itertools.permutations(range(8))))
    [test], error = rows(out / "tests.csv"), 1e-9 if design == "within" else 0.025
    share, p = freedman_lane(y, nuisance, x, orders)
    assert float(test["share"]) == pytest.approx(share, rel=1e-3)
    assert float(test["p"]) == pytest.approx(p, abs=error)
    assert float(test["size_p"]) == pytest.approx(freedman_lane(sizes, nuisance, x, orders)[1], abs=error)
    full = np.c_[nuisance, x]
    assert float(test["size_slope"]) == pytest.approx(OLS(sizes, full).fit().params[-1], rel=1e-2)

    reader = vtkIOXML.vtkXMLPolyDataReader()
    reader.SetFileName(str(next((out / test["folder"]).glob("*.vtp"))))
    reader.Update()
    data = reader.GetOutput().GetPointData()
    slope, q, outward = (numpy_support.vtk_to_numpy(data.GetArray(it)) for it in ("vector", "q", "displacement"))
    assert np.allclose(slope.ravel(), OLS(y.reshape(len(y), -1), full).fit().params[-1], atol=1e-5)
    assert (np.abs(outward) <= np.linalg.norm(slope, axis=1) + 1e-6).all() and outward.min() < 0 < outward.max()
    contrast = [("x", np.eye(full.shape[1])[-1:])]
    tests = (MANOVA(y[:, vertex], full).mv_test(contrast).results["x"]["stat"] for vertex in range(y.shape[1]))
    assert q == pytest.approx(stats.false_discovery_control([float(it["Pr > F"].iloc[0]) for it in tests]), rel=2e-2)


def test_the_models_worth_and_a_patients_residuals(isomush: Isomush, cohort: list[str], tmp_path: Path) -> None:
    out = tmp_path / "model"
    *shapes, patient = export(isomush, cohort, out, "--evaluate --score-only fox16 --modes 5")
    found, flat = rows(out / "evaluation.csv")[2], np.reshape(shapes, (15, -1))

    def left(shape: Shapes, others: Shapes, count: int) -> Shapes:
        modes, offset = np.linalg.svd(others - others.mean(0), full_matrices=False)[2][:count], shape - others.mean(0)
        return np.asarray(offset - offset @ modes.T @ modes).reshape(-1, 3)

    errors = [np.linalg.norm(left(flat[at], np.delete(flat, at, 0), 3), axis=1).mean() for at in range(15)]
    assert float(found["generalisation"]) == pytest.approx(np.mean(errors), rel=1e-3)
    _, values, modes = np.linalg.svd(flat - flat.mean(0), full_matrices=False)
    assert float(found["compactness"]) == pytest.approx((values[:3] ** 2).sum() / (values**2).sum(), rel=1e-3)
    drawn = flat.mean(0) + RANDOM.normal(size=(500, 3)) * values[:3] / np.sqrt(14) @ modes[:3]
    nearest = [np.linalg.norm((flat - it).reshape(15, -1, 3), axis=2).mean(1).min() for it in drawn]
    assert float(found["specificity"]) == pytest.approx(np.mean(nearest), rel=0.1)
    residuals, lengths = np.load(out / "residuals/fox16.npy"), np.linalg.norm(left(patient.ravel(), flat, 5), axis=1)
    assert (np.abs(residuals) <= lengths + 1e-5).all() and np.abs(residuals).mean() > 0.3 * lengths.mean()
