import shlex

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from prec.cli.app import app
from prec.simulation import study

DESIGN = """
seeds = 5
lams = [0.3, 0.1]
[scenarios.chain]
n_variables = 5
[methods.plain]
"""


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "design.toml").write_text(DESIGN)
    (tmp_path / "broken.toml").write_text("seeds = ")
    (tmp_path / "typo.toml").write_text("[method.a]")


def run(options):
    return CliRunner().invoke(app, ["study", "--out", "out", "--jobs", "1", *shlex.split(options)])


def test_flags_add_to_the_file_and_a_rerun_resumes():
    options = (
        "design.toml --scenario 'stars graph=star:r=0.5,size=3 n-variables=6 observed=0.9' "
        "--method 'mcp penalty=mcp:a=4 oracle_radius=1.5 lams=0.2 center=false' --seeds "
    )
    assert run(options + "1").exit_code == 0
    result = run(options + "2")
    assert "12 rows for 8 cells, 4 from an earlier run" in result.stdout
    stars = {"graph": "star:r=0.5,size=3", "n_variables": 6, "observed": 0.9}
    mcp = {"penalty": "mcp:a=4", "oracle_radius": 1.5, "lams": [0.2], "center": False}
    scenarios = {"chain": {"n_variables": 5}, "stars": stars}
    expected = study(scenarios, {"plain": {}, "mcp": mcp}, lams=[0.3, 0.1], seeds=2)
    assert_allclose(pd.read_csv("out/study.csv")["frobenius"], expected["frobenius"])
    best = expected.query("scenario == 'chain' and method == 'plain'").groupby("lam")["frobenius"]
    assert f"{best.mean().min():.3f}" in result.stdout


def test_the_default_study_runs():
    result = run("--seeds 1")
    assert result.exit_code == 0, result.stderr
    table = pd.read_csv("out/study.csv")
    assert len(table) == 6
    assert (table["f1"] > 0.5).all()


def test_a_method_that_fails_is_shown_as_failed():
    result = run("--method 'gaps corrector=sample' --seeds 1")
    assert result.exit_code == 0
    assert "failed" in result.stdout
    assert "failed in 2 of the 2 cells" in result.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("absent.toml", "Cannot read 'absent.toml'"),
        ("broken.toml", "not a TOML file"),
        ("typo.toml", "has the key 'method'"),
        ("--method penalty=mcp", "Write a name"),
        ("--method 'a tol=1 tol=2'", "twice"),
        ("--scenario a --scenario a", "twice"),
        ("--lams 0.1,big", "lam must be"),
    ],
)
def test_bad_input_is_explained(options, message):
    result = run(options)
    assert result.exit_code == 2
    assert message in result.stderr
