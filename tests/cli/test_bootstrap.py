import json

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

import prec
from prec.cli.app import app
from prec.simulation import simulate


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = simulate(n_variables=4, n_samples=60, observed=0.9).data
    frame = pd.DataFrame(data, columns=["=A1+1", "[red]b", "c", "d"])
    frame.to_csv("data.csv", index=False)
    return frame


def run(options):
    return CliRunner().invoke(
        app, f"bootstrap data.csv --lam 0.2 --n-resamples 8 {options}".split()
    )


def test_the_files_and_the_json_hold_the_librarys_result(table):
    result = run("--level 0.8 --seed 2 --out out --json")
    assert result.exit_code == 0, result.stderr
    expected = prec.bootstrap(table, lam=0.2, n_resamples=8, level=0.8, seed=2)
    facts = json.loads(result.stdout)
    assert (facts["n_resamples"], facts["level"], facts["n_edges"]) == (
        8,
        0.8,
        expected.fit.n_edges,
    )
    assert_frame_equal(pd.DataFrame(facts["edges"]), expected.to_frame())
    as_text = expected.to_frame().replace("=A1+1", "'=A1+1")
    assert_frame_equal(pd.read_csv("out/bootstrap.csv"), as_text, check_dtype=False)
    assert pd.read_json("out/bootstrap.json", typ="series")["level"] == 0.8
    assert prec.load("out").names == tuple(table.columns)


def test_the_summary_and_the_picture(table, tmp_path):
    pytest.importorskip("matplotlib")
    result = run("--plot intervals.svg")
    assert result.exit_code == 0, result.stderr
    for text in ("8 at that λ; all converged", "95% interval", "[red]b"):
        assert text in result.stdout
    assert "<svg" in (tmp_path / "intervals.svg").read_text(encoding="utf-8")


def test_resamples_that_stop_short_set_the_status_and_are_still_written(table, tmp_path):
    result = run("--max-iter 1 --tol 1e-13 --out out")
    assert result.exit_code == 3
    assert "of the 8 resamples" in result.stderr
    assert (tmp_path / "out" / "bootstrap.csv").exists()


@pytest.mark.parametrize("option", ["--level 95", "--n-resamples 0", "--plot x.doc", "--jobs 0"])
def test_bad_options_are_refused_before_anything_is_written(table, tmp_path, option):
    result = run(f"{option} --out out")
    assert (result.exit_code, result.stderr[:6]) == (2, "Error:")
    assert not (tmp_path / "out").exists()
