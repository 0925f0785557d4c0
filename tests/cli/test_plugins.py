# ruff: noqa: F811 (a fixture is imported, then named as a parameter)
import json

import pytest
from typer.testing import CliRunner

import prec.testing
from fake_distributions import install, offering  # noqa: F401
from prec.cli.app import app
from prec.registry.catalogue import catalogue

SCALED = offering("{'scaled': Scaled}")
WRONG = "class Wrong(Scaled):\n    def prox(self, x, lam, step): return x / 2\n"


def run(*arguments):
    return CliRunner().invoke(app, ["plugins", *arguments], env={"COLUMNS": "80"})


def test_the_list_has_every_component_within_80_columns(install):
    install("extra", SCALED)
    result = run()
    assert (result.exit_code, result.stderr) == (0, "")
    lines = [line.rstrip() for line in result.stdout.splitlines()]
    assert max(map(len, lines)) <= 80
    for entry in catalogue().entries:
        assert any(line.startswith(f"  {entry.name}  ") for line in lines)
    start = lines.index("--penalty, from extra 2.1")
    assert lines[start + 1] == "  scaled  ℓ1 times a [red]factor."
    assert lines[start + 2].strip() == "Options: factor=1.0"


def test_json_stays_clean_beside_noisy_broken_and_clashing_plugins(install):
    install("noisy", "print('hello')\n" + offering("{'l1': Scaled}"))
    install("broken", "raise OSError('\\x1b[2J')")
    result = run("--json")
    assert result.exit_code == 0
    listed = json.loads(result.stdout)
    assert [c["spec"] for c in listed["components"] if c["name"] == "l1"] == ["prec/l1", "noisy/l1"]
    assert len(listed["failures"]) == 1
    assert "broken/main could not be loaded" in result.stderr
    assert "\x1b" not in result.stderr
    assert "clashes: write noisy/l1" in result.stderr


def test_show_explains_the_options():
    result = run("show", "ks")
    assert result.exit_code == 0
    assert "--corrector ks, from prec" in result.stdout
    assert "\n  tau: The noise variance" in result.stdout


def test_check_takes_names_of_two_kinds_and_specs():
    result = run("check", "auto", "mcp:a=2.5")
    assert result.exit_code == 0
    assert [line.split()[:3] for line in result.stdout.splitlines()[:3]] == [
        ["ok", "corrector", "auto"],
        ["ok", "solver", "auto"],
        ["ok", "penalty", "mcp:a=2.5"],
    ]


def test_a_failed_check_shows_its_counter_example_and_the_rest_go_on(install):
    install("extra", WRONG + offering("{'wrong': Wrong, 'scaled': Scaled}"))
    result = run("check", "extra")
    assert result.exit_code == 1
    assert "The penalty wrong fails prox_is_the_minimiser." in result.stdout
    assert "better z = " in result.stdout
    assert ["ok", "penalty", "scaled"] in [line.split()[:3] for line in result.stdout.splitlines()]


def test_a_clash_does_not_disturb_the_checks(install):
    install("rival", offering("{'l1': Scaled}"))
    result = run("check", "l1", "spectral", "admm")
    assert result.exit_code == 0
    assert "rival/l1" in result.stdout


def test_a_plugin_that_does_not_load_fails_a_check_of_everything(install, monkeypatch):
    install("broken", "1 / 0")
    only_l1 = prec.testing.checks("l1")
    monkeypatch.setattr(prec.testing, "checks", lambda *names: only_l1)
    assert run("check", "l1").exit_code == 0
    result = run("check")
    assert result.exit_code == 1
    assert "FAIL" not in result.stdout
    assert "could not be loaded, and so were not checked: 1" in result.stdout


@pytest.mark.parametrize("arguments", ["check mpc", "check mcp:b=1", "check ks:tau=-1", "show mpc"])
def test_bad_input_has_status_2(arguments):
    result = run(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("Error: ")


def test_check_says_that_it_reads_no_files():
    result = run("check", "noise:covariance=@noise.csv")
    assert result.exit_code == 2
    assert "not read from files" in result.stderr
