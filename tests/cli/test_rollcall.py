import pytest
from typer.testing import CliRunner

from prec.cli.app import app

VOTES = "rollnumber,icpsr,cast_code\n1,1,1\n1,2,6\n1,3,9\n2,1,1\n2,2,1\n2,3,9\n"
MEMBERS = 'icpsr,party_code,bioname\n1,100,"=A1, Al"\n2,100,"FIR, Flo"\n3,100,"[red]\x1b[2J, Ed"\n'


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "votes.csv").write_text(VOTES)
    (tmp_path / "members.csv").write_text(MEMBERS)


def run(arguments):
    return CliRunner().invoke(app, ["rollcall", *arguments.split()], color=True)


def test_writes_both_files_and_keeps_names_as_text(tmp_path):
    result = run("votes.csv members.csv --out out")
    assert result.exit_code == 0
    assert "2 members and 1 of the 2 roll calls" in result.stdout
    assert r"[red]\x1b[2J" in result.stdout
    assert (tmp_path / "out/votes.csv").read_text() == "'=A1,Fir\n0.5,-0.5\n"
    groups = (tmp_path / "out/groups.csv").read_text()
    assert groups == "variable,group\n'=A1,Democratic\nFir,Democratic\n"


@pytest.mark.parametrize(
    "arguments",
    [
        "votes.csv members.csv --out .",
        "members.csv votes.csv --out out",
        "absent.csv members.csv --out out",
        "votes.csv members.csv --out out --chamber House",
    ],
)
def test_refusals_change_nothing(tmp_path, arguments):
    assert run(arguments).exit_code == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["members.csv", "votes.csv"]
    assert (tmp_path / "votes.csv").read_text() == VOTES
