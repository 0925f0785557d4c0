"""`prec path`, as typed."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import prec
from oracles import chain_data
from prec.cli.app import app

TABLE = pd.DataFrame(chain_data(100, 5, observed=0.9), columns=list("abcde"))
INDEFINITE = ",x,y,z\nx,1,.9,-.9\ny,.9,1,.9\nz,-.9,.9,1\n"


def run(line, status=0, text=None):
    text = text or TABLE.to_csv(index=False)
    result = CliRunner().invoke(app, ["path", *line.split()], input=text)
    assert result.exit_code == status, result.output
    return result


def test_json_and_the_files_match_the_library(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    facts, path = json.loads(run("- --n-lams 8 --json --out result").stdout), prec.path(TABLE, 8)
    edges = [fit.n_edges for fit in path]
    assert [row["lam"] for row in facts["path"]] == pytest.approx(path.lams)
    assert facts["lam"] == pytest.approx(path.selected.lam)
    assert pd.read_csv("result/path.csv").n_edges.tolist() == edges
    assert len(pd.read_csv("result/path_edges.csv")) == sum(edges)


@pytest.mark.filterwarnings("ignore:The chosen λ")
def test_the_table_marks_the_choice():
    lines = run("- --lams 2,0.9,0.2,0.001 --no-refit").stdout.splitlines()
    marked = [float(line.split()[1]) for line in lines if line.split()[:1] == ["chosen"]]
    assert marked == [prec.fit(TABLE, lam=[2, 0.9, 0.2, 0.001], refit=False).lam]


@pytest.mark.parametrize("samples", ["", "--n-samples 50"])
def test_a_failed_value_gives_status_3_and_the_others_are_kept(samples):
    line = f"- --covariance --constraint none --lams 0.8,0.5,0.1 --json {samples}"
    result = run(line, 3, INDEFINITE)
    assert "no minimum" in result.stderr
    assert [row["converged"] for row in json.loads(result.stdout)["path"]] == [True, True, False]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("- --lams 0.1;0.2", "--lams takes numbers"),
        ("- --lams 0.1,-1", "at least 0"),
        ("- --n-lams 1", "at least 2"),
        ("- --lams 0.1 --n-lams 3", "Keep one"),
        ("--out result", "--example"),
    ],
)
def test_bad_input_has_status_2(line, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert message in run(line, 2).stderr
