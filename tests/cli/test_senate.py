"""The analysis of the 112th Senate, against what Fan, Jang, Sun and Zhou (2019) report."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from prec.cli.app import app

STRONGEST = """
Enzi WY Barrasso WY, Crapo ID Risch ID, Chambliss GA Isakson GA, Snowe ME Collins ME,
DeMint SC Lee UT, Collins ME Brown MA, Lee UT Paul KY, Cochran MS Hoeven ND, Coburn OK Johnson WI,
Cochran MS Wicker MS, Reed RI Whitehouse RI, Murray WA Cantwell WA, Wyden OR Merkley OR,
Udall CO Bennet CO, Leahy VT Sanders VT, Carper DE Coons DE, Mikulski MD Akaka HI,
Feinstein CA Boxer CA, Baucus MT Tester MT, Akaka HI Gillibrand NY
"""
MOST_NEGATIVE = """
Akaka HI McCaskill MO, Hatch UT Hoeven ND, Hoeven ND Toomey PA, Alexander TN Rubio FL,
Levin MI Tester MT, McCaskill MO Udall NM, Corker TN Wicker MS, Collins ME Johnson WI,
Cardin MD Hagan NC, Bingaman NM Casey PA
"""
CROSS_PARTY = """
Udall NM Murkowski AK, Sanders VT Paul KY, Merkley OR Paul KY, McCaskill MO Cochran MS,
Warner VA Heller NV
"""


def run(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def published(text):
    pairs = (pair.split() for pair in text.split(","))
    return {frozenset((f"{a} ({x})", f"{b} ({y})")) for a, x, b, y in pairs}


def pairs(edges):
    return set(map(frozenset, zip(edges.source, edges.target, strict=True)))


@pytest.fixture(scope="module")
def prepared(real_data, tmp_path_factory):
    folder, source = tmp_path_factory.mktemp("senate"), real_data / "senate"
    result = run(
        "rollcall", source / "S112_votes.csv", source / "S112_members.csv", "--out", folder
    )
    assert result.exit_code == 0, result.output
    return folder


def fit(prepared, out, options):
    options = f"--corrector md:rates=row --no-center --radius 10 {options} --json".split()
    result = run("fit", prepared / "votes.csv", *options, "--out", out)
    assert result.exit_code == 0, result.output
    summary = json.loads(result.stdout)
    assert (summary["n_samples"], summary["n_variables"], summary["converged"]) == (426, 99, True)
    edges = pd.read_csv(out / "edges.csv")
    party = pd.read_csv(prepared / "groups.csv", index_col="variable").group
    return edges.assign(crosses=edges.source.map(party) != edges.target.map(party))


def test_the_table_is_the_papers(prepared):
    votes = pd.read_csv(prepared / "votes.csv")
    assert votes.shape == (426, 99)
    # The paper has 109, which is the count if an answer of "present" is not a gap.
    assert len(votes.dropna()) == 107
    assert votes.isna().to_numpy().mean() == pytest.approx(0.026, abs=5e-4)


def test_the_strongest_and_most_negative_pairs(prepared, tmp_path):
    edges = fit(prepared, tmp_path, "--lam 0.21 --threshold 0.04")
    edges["party"] = edges.source.map(pd.read_csv(prepared / "groups.csv", index_col=0).group)
    ranked = edges.sort_values("partial_correlation")
    assert pairs(ranked[~ranked.crosses].groupby("party").tail(10)) == published(STRONGEST)
    assert pairs(ranked.head(10)) == published(MOST_NEGATIVE)
    assert ranked.partial_correlation.min() == pytest.approx(-0.13, abs=0.005)
    same_state = edges.source.str[-4:] == edges.target.str[-4:]
    assert (same_state & ~edges.crosses).sum() == 19


def test_the_five_edges_between_the_parties(prepared, tmp_path):
    edges = fit(prepared, tmp_path, "--lam 0.15 --threshold 0.055")
    assert pairs(edges[edges.crosses]) == published(CROSS_PARTY)


def test_the_nodewise_variant_has_the_strongest_pairs_too(prepared, tmp_path):
    edges = fit(prepared, tmp_path, "--solver nodewise --lam 0.12 --threshold 0.03")
    assert published(STRONGEST) <= pairs(edges)
