import attrs
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import prec
from prec.simulation import evaluate, simulate, study

SMALL = {"graph": "er", "n_variables": 6, "n_samples": 60, "observed": 0.8}
DESIGN = {"scenarios": {"small": SMALL}, "methods": {"l1": {}}, "lams": [0.3, 0.1], "n_jobs": 1}


def computed(out, **changes):
    """The number of cells that a study has to compute."""
    steps = []
    study(**DESIGN | {"seeds": 1} | changes, out=out, progress=lambda *step: steps.append(step))
    return len(steps)


@pytest.mark.parametrize("scale", ["data", "correlation"])
def test_each_row_has_the_errors_of_a_separate_fit(scale, tmp_path):
    options = {"grid": {}, "fixed": {"lam": 0.2}, "chosen": {"selector": "bic", "refit": False}}
    methods = {name: each | {"tol": 1e-8} for name, each in options.items()}
    methods["chosen"]["lams"] = "selected"
    table = study(**DESIGN | {"methods": methods}, seeds=[3, 7], scale=scale, out=tmp_path)
    assert table["method"].tolist() == ["grid"] * 4 + ["fixed"] * 2 + ["chosen"] * 2
    assert table["selected"].tolist() == [False] * 6 + [True] * 2
    for row in table.itertuples():
        truth = simulate(**SMALL, seed=row.seed)
        own = {"lam": row.lam} if row.method == "grid" else options[row.method]
        fit = prec.fit(truth.data, tol=1e-8, **own)
        deviations = np.sqrt(np.diag(fit.corrected)) if scale == "correlation" else 1.0
        errors = evaluate(fit.precision * np.outer(deviations, deviations), truth.precision)
        assert_allclose([getattr(row, key) for key in errors], list(errors.values()), atol=1e-6)
        assert (row.lam, row.n_edges) == (fit.lam, fit.n_edges)
    numbers = table.select_dtypes(float)
    assert_frame_equal(pd.read_csv(tmp_path / "study.csv")[numbers.columns], numbers)


def test_the_oracles_radius_suits_the_method():
    methods = {
        "spectral": {"oracle_radius": 1.5},
        "ball": {"oracle_radius": 2, "constraint": "l1-ball"},
        "nodewise": {"oracle_radius": 0.5, "solver": "nodewise"},
    }
    table = study({"small": SMALL}, methods, lams=[0.05], seeds=1).set_index("method")
    truth = simulate(**SMALL)
    assert table["radius"]["spectral"] == pytest.approx(1.5 * np.linalg.norm(truth.precision, 2))
    assert table["radius"]["ball"] == pytest.approx(2 * np.abs(truth.precision).sum())
    radii = []
    for j in range(6):
        rest = np.delete(np.arange(6), j)
        beta = np.linalg.solve(truth.covariance[np.ix_(rest, rest)], truth.covariance[rest, j])
        radii.append(0.5 * np.abs(beta).sum())
    fit = prec.fit(truth.data, lam=0.05, solver="nodewise", radius=radii)
    expected = evaluate(fit.precision, truth.precision)["frobenius"]
    assert table["frobenius"]["nodewise"] == pytest.approx(expected, abs=1e-4)


def test_an_interrupted_study_resumes_where_it_stopped(tmp_path):
    def interrupt(label, done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study(**DESIGN, seeds=5, out=tmp_path, progress=interrupt)
    assert computed(tmp_path, seeds=5) == 3
    resumed, straight = study(**DESIGN, seeds=5, out=tmp_path), study(**DESIGN, seeds=5)
    assert_frame_equal(resumed.drop(columns="seconds"), straight.drop(columns="seconds"))


def test_only_a_change_that_matters_makes_a_cell_be_computed_again(tmp_path):
    weights = np.ones((40, 40))
    wide = {"scenarios": {"wide": {"n_variables": 40}}, "lams": [0.5]}
    assert (
        computed(tmp_path) == computed(tmp_path, **wide, methods={"w": {"weights": weights}}) == 1
    )
    assert computed(tmp_path, methods={"renamed": {"penalty": "l1"}}, lams=[0.1, 0.3]) == 0
    weights[20, 21] = weights[21, 20] = 2
    for change in (
        {"lams": [0.3, 0.2]},
        {"seeds": [1]},
        {"scale": "correlation"},
        {"scenarios": {"small": SMALL | {"observed": 0.81}}},
        {"methods": {"l1": {"radius": 9}}},
        {"methods": {"l1": {"oracle_radius": 9}}},
        {"methods": {"l1": {"center": False}}},
        wide | {"methods": {"w": {"weights": weights}}},
    ):
        assert [computed(tmp_path, **change) for _ in range(2)] == [1, 0], change


def test_a_class_whose_code_changed_is_computed_again(tmp_path):
    def method(ridge):
        @attrs.frozen
        class Ridge(prec.CovarianceCorrector):
            correct = eval(f"lambda self, data: np.eye(6) * {ridge}")

        return {"ridge": {"corrector": Ridge()}}

    assert [computed(tmp_path, methods=method(ridge)) for ridge in (1.5, 1.5, 2.5)] == [1, 0, 1]


@pytest.mark.parametrize(
    "damage", [lambda t: t[:40], lambda t: t.replace("0.3", "0.4"), lambda _: "[]"]
)
def test_a_damaged_cell_is_computed_again(tmp_path, damage):
    computed(tmp_path)
    (cell,) = (tmp_path / "cells").iterdir()
    cell.write_text(damage(cell.read_text()))
    assert computed(tmp_path) == 1


def test_failures_are_recorded_and_the_rest_go_on(tmp_path):
    scenarios = {"thin": {"n_variables": 12, "n_samples": 20, "observed": 0.6}}
    methods = {"gaps": {"corrector": "sample"}, "free": {"constraint": "none", "corrector": "md"}}
    with pytest.warns(prec.PrecWarning, match="failed in 2 of the 2 cells"):
        table = study(scenarios, methods, lams=[2.0, 0.001], seeds=1, out=tmp_path)
    assert table["error"].notna().tolist() == [True, True, False, True]
    assert table["frobenius"].notna().tolist() == [False, False, True, False]
    assert table["converged"].tolist() == [False, False, True, False]
    assert "no minimum" in table["error"][3]
    assert len(list((tmp_path / "cells").glob("*.failed.json"))) == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"scenarios": {}}, "at least one scenario"),
        ({"scenarios": {"s": {"rows": 3}}}, "scenario 's': There is no option 'rows'"),
        ({"scenarios": {"s": {"graph": "ring"}}}, "scenario 's': There is no graph"),
        ({"methods": ["l1"]}, "at least one method"),
        ({"methods": {"m": {"penalty": "l2"}}}, "method 'm': There is no penalty"),
        ({"methods": {"m": {"n_jobs": 2}}}, "no option 'n_jobs'"),
        ({"methods": {"m": {"lam": 1, "lams": [1]}}}, "Both lam and lams"),
        ({"methods": {"m": {"oracle_radius": 2, "radius": 3}}}, "exactly one"),
        ({"methods": {"m": {"oracle_radius": 0}}}, "above 0"),
        ({"lams": [-1]}, "lam must be"),
        ({"seeds": 0}, "seeds must be"),
        ({"seeds": []}, "empty"),
        ({"scale": "log"}, "scale must be"),
    ],
)
def test_a_bad_design_is_refused_before_anything_is_written(change, message, tmp_path):
    with pytest.raises(prec.InputError, match=message):
        study(**DESIGN | change, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_someone_elses_table_is_left_alone(tmp_path):
    (tmp_path / "study.csv").write_text("patient,dose\n")
    with pytest.raises(prec.InputError, match="did not write it"):
        study(**DESIGN, out=tmp_path)
    assert (tmp_path / "study.csv").read_text() == "patient,dose\n"
