"""The quick mode end to end, and the cheapest published figures at their real size."""

import re
import shutil

import attrs
import numpy as np
import pytest
from PIL import Image

import pages
from prec.simulation import evaluate
from reproduction import page, published, tables
from reproduction.cases import Case, sample
from reproduction.figures import FIGURES
from reproduction.methods import five_methods
from reproduction.plan import QUICK_SIZE, Plan
from reproduction.run import main, publish
from reproduction.search import GRID, NORMS, bracket, minima
from store import Store


def curve(fits, metric="frobenius"):
    return np.array([fit[metric] for fit in fits])


def check_tables(found):
    rows, spectra = found
    assert len(rows) == 60
    assert len(spectra) == 12
    for row in rows:
        assert row.uncertified == 0
        truth = sample(attrs.evolve(row.case, m=QUICK_SIZE)).truth
        empty_graph = evaluate(np.eye(QUICK_SIZE), truth)
        for metric in (*NORMS, "fpr_plus_fnr"):
            assert 0 <= row.ours[metric] < empty_graph[metric]
        assert (row.ours == row.converged) == (row.penalty == "l1")


def check_convergence(found):
    for (_, penalty), panel in found.items():
        assert len({run["statistical"][0] for run in panel["runs"]}) == 4
        for run in panel["runs"]:
            assert run["optimisation"][-1] < run["optimisation"][0] / 2
            assert penalty != "ℓ1" or run["optimisation"][-1] < run["statistical"][-1] / 5
        assert penalty != "ℓ1" or panel["spread"] < 1e-6


def check_objective(found):
    for panel in found.values():
        assert all(run[-1] < run[0] / 50 for run in panel["runs"])


def check_gradient(found):
    bold, timid = found[2], found[48]
    assert bold["diverged"]
    assert not timid["diverged"]
    assert (np.diff([panel["admm"][-1] for panel in found.values()]) > 0).all()
    assert timid["gradient"] == pytest.approx(timid["admm"], rel=0.05)


def check_path(found):
    for curves in found.values():
        assert len(curves) == 5
        for fits in curves.values():
            assert 0 < curve(fits).argmin() < len(fits) - 1


def check_sampling_rate(found):
    # The paper's finding: at a fixed nζ², MCP on Γ itself suffers from a low sampling rate.
    for r in (0.4, 0.8):
        high, low = (found[r, rate]["nonprojected", "mcp"]["frobenius"] for rate in (0.9, 0.3))
        assert low > high
        assert low > found[r, 0.3]["nonprojected", "l1"]["frobenius"]


def check_radius(found):
    l1, mcp = found["nonprojected", "l1"], found["nonprojected", "mcp"]
    assert l1[1][0]["frobenius"] == pytest.approx(l1[3][0]["frobenius"], abs=1e-3)
    assert mcp[1][-1]["bound_active"]
    assert mcp[1][-1]["frobenius"] < mcp[3][-1]["frobenius"]


def check_concavity(found):
    for curves in found.values():
        *concave, l1 = map(curve, curves.values())
        assert (np.diff([np.abs(each - l1).max() for each in concave]) < 0).all()


def check_constraints(found):
    for curves in found.values():
        spectral, ball = curves["spectral", 1], curves["l1-ball", 1]
        assert all(fit["converged"] for fit in spectral + ball)
        assert ball[0]["frobenius"] == pytest.approx(spectral[0]["frobenius"], abs=2e-3)
        assert ball[-1]["bound_active"]
        assert ball[-1]["frobenius"] != pytest.approx(spectral[-1]["frobenius"], abs=2e-3)


def check_tuning(found):
    errors = {fit["lam"]: fit["fpr_plus_fnr"] for fit in found["fits"]}
    for chosen in (found["bic"], found["cv"]):
        assert chosen["lam"] == chosen["lams"][np.nanargmin(chosen["scores"])]
        assert errors[chosen["lam"]] < 0.5


# One test, so that several test processes do not each repeat the run.
def test_the_quick_mode_shows_the_papers_findings_and_fills_the_page(tmp_path, monkeypatch):
    results, out = main(["--quick", "--out", str(tmp_path)]), tmp_path / "quick"
    for name in ("tables", *FIGURES):
        globals()[f"check_{name.replace('-', '_')}"](results[name])

    docs = tmp_path / "docs"
    docs.mkdir()
    shutil.copy(pages.DOCS / "reproduction.md", docs)
    monkeypatch.setattr(pages, "DOCS", docs)
    publish(results, out)
    text = (docs / "reproduction.md").read_text("utf-8")
    row = results["tables"][0][0]
    assert re.search(rf"0\.422 / \**{row.ours['frobenius']:.3f}", text)
    pictures = re.findall(r"\]\((images/.*?)\)", text)
    assert len(pictures) == len(FIGURES)
    for picture in pictures:
        with Image.open(docs / picture) as image:
            assert len(image.getcolors()) > 10


def test_a_published_row_and_its_spectrum_come_out_at_full_size(tmp_path):
    case, key = Case("ar1:r=0.6", 400, 80, 0.9), ("nonprojected", "l1")
    ours = minima(Plan(Store(tmp_path)).walk(case, five_methods()[key], NORMS))
    for metric in NORMS:
        assert ours[metric] == pytest.approx(published.errors()[case, *key][metric], abs=0.03)
    spectrum, paper = tables.spectrum(case), published.spectra()[case]
    assert spectrum["negative_count"] == paper["negative_count"]
    assert spectrum["negative_sum"] == pytest.approx(paper["negative_sum"], rel=0.05)


@pytest.mark.parametrize("start", [1.4, 0.2, 0.02])
def test_the_search_finds_each_metrics_own_minimum(start):
    def errors_at(lam):
        level = min(lam, 0.8)  # Every empty graph has the same errors.
        return {"lam": lam, "a": abs(level - 0.5), "b": abs(level - 0.125)}

    found = bracket(errors_at, GRID, start, ("a", "b"))
    assert [min(found, key=lambda each: each[key])["lam"] for key in "ab"] == [0.5, 0.125]
    assert len(found) < len(GRID)


def test_finished_calls_are_not_repeated(tmp_path):
    calls = []

    def work(case):
        calls.append(case)
        return {"seed": case.seed}

    cases = [Case("er", 5, 9, seed=seed) for seed in (1, 2, 1)]
    assert [Store(tmp_path).call(work, case)["seed"] for case in cases] == [1, 2, 1]
    assert calls == cases[:2]


@pytest.mark.parametrize(("penalty", "agrees"), [("l1", False), ("mcp", True)])
def test_a_row_outside_its_tolerance_is_reported_even_if_it_is_better(penalty, agrees):
    paper = dict.fromkeys(published.METRICS, 0.4)
    ours = paper | {"nuclear": 0.36}
    row = tables.Row(Case("er", 5, 9), "projected", penalty, paper, ours, ours, paper, 0)
    parts = page.sections([row], {})
    assert row.agrees == agrees
    assert ("-0.040" in parts["misses"]) != agrees
    assert ("**0.360**" in parts["md-er"]) != agrees
