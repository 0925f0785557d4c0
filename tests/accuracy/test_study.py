"""The quick mode end to end, and the parts on which the page's verdicts rest."""

import shutil

import numpy as np
import pytest
from scipy import stats

import pages
from accuracy import methods, plan, tables
from accuracy.cases import Simulated, Split, Whole
from accuracy.run import main, publish, run
from accuracy.scores import edges_of, f1, log_likelihood, significant_edges


def test_the_quick_mode_fills_the_page_and_keeps_its_fits(tmp_path, monkeypatch):
    cache = tmp_path / "cache"
    results = main(["--quick", "--cache", str(cache)])
    (chain,) = results["small"].values()
    assert tables.mean(chain["prec"], "f1") > max(0.8, tables.mean(chain["mean"], "f1"))
    for found in results["real"].values():
        assert all(tables.mean(seeds, "own") > 0.5 for seeds in found.values())

    shutil.copy(pages.DOCS / "accuracy.md", tmp_path)
    monkeypatch.setattr(pages, "DOCS", tmp_path)
    publish(results)
    text = (tmp_path / "accuracy.md").read_text("utf-8")
    assert f"| AR1, n=80, 10% missing | {tables.mean(chain['prec'], 'frobenius'):.3f} |" in text
    assert "| bfi, 20% hidden | prec |" in text

    shutil.rmtree(cache / "prec")
    (again,) = run({"small": plan.quick()["small"]}, cache)["small"].values()
    assert again["mean"] == chain["mean"]
    assert again["prec"][0]["frobenius"] == pytest.approx(chain["prec"][0]["frobenius"])


def test_the_papers_best_is_the_least_of_its_five_methods():
    best = plan.paper_best()
    assert len(best) == 12
    assert best[Simulated("ar1:r=0.6", 400, 80, 0.9)] == 0.292
    assert best[Simulated("er", 400, 250, 0.5)] == 0.406


@pytest.mark.parametrize("method", methods.IMPUTERS)
def test_a_baseline_returns_to_the_datas_units(method):
    case, units = Simulated("ar1", 4, 2000, 0.99), np.array([0.01, 1, 10, 300])

    class Rescaled:
        def data(self):
            return (case.data() + 5) * units

    found = methods.estimate(Rescaled(), method)
    assert found["precision"] * np.outer(units, units) == pytest.approx(case.truth(), abs=0.25)
    assert found["mean"] / units == pytest.approx(5, abs=0.1)


def test_a_failure_is_counted_and_is_no_win(tmp_path):
    scenario = Simulated("ar1", 4, 1)
    found = run({"small": [plan.Trial(scenario, methods.COMPARED, 1)]}, tmp_path)["small"]
    assert found[scenario] == {method: [None] for method in methods.COMPARED}
    assert len(tables.losses(found[scenario])) == 4


def test_losses_name_the_score_and_the_baseline():
    scores = {"prec": (0.3, 0.7), "mean": (0.2, 0.5), "iterative": (0.4, 0.8)}
    found = {name: [{"frobenius": error, "f1": f}] for name, (error, f) in scores.items()}
    assert tables.losses(found) == ["error to mean", "F1 to iterative"]


def test_the_likelihood_leaves_out_what_is_missing():
    precision = np.linalg.inv([[4.0, 1.2], [1.2, 1.0]])
    rows = np.array([[3, np.nan], [3, 0.5], [np.nan, np.nan]])
    first, second_given_first = stats.norm(1, 2).logpdf(3), stats.norm(0.6, 0.8).logpdf(0.5)
    expected = (2 * first + second_given_first) / 3
    assert log_likelihood(rows, np.array([1.0, 0.0]), precision) == pytest.approx(expected)


def test_the_neutral_graph_is_nearly_the_truth_given_many_rows():
    case = Simulated("ar1", 20, 2000, 0.99)
    assert f1(significant_edges(case.data()), edges_of(case.truth())) > 0.9


@pytest.mark.usefixtures("real_data")
def test_no_mouse_is_both_fitted_and_held_out():
    whole = Whole("mice")
    split = Split(whole, 0.5)
    held = np.isin(whole.data()[:, -1], split.held_out()[:, -1])
    assert not set(whole.subjects()[held]) & set(whole.subjects()[~held])
    assert split.data().shape == ((~held).sum(), 76)
    assert np.isnan(split.data()).mean() == pytest.approx(0.5, abs=0.02)
