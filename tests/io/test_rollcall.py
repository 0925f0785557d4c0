import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

from prec import InputError
from prec.io.rollcall import prepare_roll_calls

CODES = {"y": 1, "Y": 3, "n": 6, "N": 4, "p": 7, "-": 9, "0": 0}
nan = np.nan


def member(icpsr, name, party, votes, state="AA", **more):
    return {"congress": 7, "chamber": "Senate", "bioguide_id": ""} | {
        "icpsr": icpsr,
        "bioname": name,
        "party_code": party,
        "state_abbrev": state,
        "votes": votes,
        **more,
    }


CHAMBER = [
    member(1, "ASH, Ann", 100, "yyyn"),
    member(2, "McBEECH, Bo", 100, "Yn-n"),
    member(3, "O'CEDAR, Cy", 200, "nyyy"),
    member(4, "DE LA ÉRABLE, Di", 200, "NyNn"),
]


def write(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


@pytest.fixture
def files(tmp_path):
    def make(members):
        votes = [
            {
                "congress": m["congress"],
                "chamber": m["chamber"].replace("President", "Senate"),
                "rollnumber": number,
                "icpsr": m["icpsr"],
                "cast_code": CODES[vote],
            }
            for m in members
            for number, vote in enumerate(m["votes"], 9)
            if vote != " "
        ]
        return write(tmp_path / "v.csv", votes), write(tmp_path / "m.csv", members)

    return make


def test_votes_are_filtered_and_centred_within_party(files, tmp_path):
    president = member(9, "CHIEF, Top", 100, "nnnn", chamber="President")
    prepared = prepare_roll_calls(*files([president, *CHAMBER]))
    assert prepared.names == ("Ash (AA)", "McBeech (AA)", "O'Cedar (AA)", "De La Érable (AA)")
    assert_allclose(prepared.values, [[0.5, -0.5, 0, 0], [0, nan, 0.5, -0.5], [0, 0, 0.5, -0.5]])
    assert (prepared.n_roll_calls, prepared.absent, prepared.unlisted) == (4, (), ())

    prepared.save(tmp_path / "out")
    votes = (tmp_path / "out/votes.csv").read_text("utf-8").splitlines()
    groups = (tmp_path / "out/groups.csv").read_text("utf-8").splitlines()
    assert votes[0] == ",".join(prepared.names)
    assert votes[2] == "0.0,,0.5,-0.5"
    assert groups[:2] == ["variable,group", "Ash (AA),Democratic"]
    assert groups[-1] == "De La Érable (AA),Republican"


def test_members_who_missed_over_half_do_not_count(files):
    extra = [member(5, "ELM, Ed", 100, "np0 "), member(6, "FIR, Flo", 200, "ny- ")]
    prepared = prepare_roll_calls(*files(CHAMBER + extra))
    assert prepared.absent == ("Elm (AA)",)
    assert prepared.names[-1] == "Fir (AA)"
    assert len(prepared.values) == 3


@pytest.mark.parametrize("bioguide_id", ["E000001", ""])
def test_a_member_who_changes_party_is_one_column(files, bioguide_id):
    chamber = [m | {"votes": m["votes"] + "y"} for m in CHAMBER]
    before = member(5, "ELM, Ed", 200, "yy   ", bioguide_id=bioguide_id)
    after = member(90005, "ELM, Ed", 100, "  nnn", bioguide_id=bioguide_id)
    prepared = prepare_roll_calls(*files([*chamber, before, after]))
    assert prepared.names[4:] == ("Elm (AA)",)
    assert prepared.groups[4] == "Democratic"
    assert_allclose(prepared.values[:, 4], [2 / 3, 0, -1 / 2, 0, -2 / 3])


def test_independents_and_small_parties_join_the_party_they_agree_with(files):
    extra = [member(5, "ELM, Ed", 328, "nyyy"), member(6, "FIR, Flo", 537, "ynyn")]
    prepared = prepare_roll_calls(*files(CHAMBER + extra))
    assert prepared.assigned == (("Elm (AA)", "Republican"), ("Fir (AA)", "Democratic"))
    assert prepared.groups[4:] == ("Republican", "Democratic")


def test_the_parties_of_other_times_are_kept(files):
    extra = [member(5, "ELM, Ed", 29, "nyyy"), member(6, "FIR, Flo", 29, "ynyn")]
    prepared = prepare_roll_calls(*files(CHAMBER + extra))
    assert prepared.groups[4:] == ("Party 29", "Party 29")
    assert_allclose(prepared.values[:, 4], [-0.5, 0.5, 0, 0.5])


def test_names_are_unique(files):
    extra = [
        member(5, "ASH, Al", 100, "yyyy", state="BB"),
        member(6, "ASH, Zed Q.", 100, "yyyy", bioguide_id="A6"),
        member(7, "ASH, Zed Q.", 100, "yyyy", bioguide_id="A7"),
    ]
    names = prepare_roll_calls(*files(CHAMBER + extra)).names
    assert [names[0], *names[4:]] == [
        "Ann Ash (AA)",
        "Ash (BB)",
        "Zed Ash (AA) #6",
        "Zed Ash (AA) #7",
    ]


def test_one_chamber_of_one_congress_is_chosen(files):
    house = [m | {"chamber": "House", "bioname": f"H{m['icpsr']}"} for m in CHAMBER]
    later = [m | {"congress": 10, "bioname": f"L{m['icpsr']}"} for m in CHAMBER]
    paths = files(CHAMBER + house + later)
    with pytest.raises(InputError, match="--congress from: 7, 10"):
        prepare_roll_calls(*paths)
    with pytest.raises(InputError, match="--chamber from: House, Senate"):
        prepare_roll_calls(*paths, congress=7)
    with pytest.raises(InputError, match="no congress 8"):
        prepare_roll_calls(*paths, congress=8)
    assert prepare_roll_calls(*paths, congress=7, chamber="house").names[0] == "H1 (AA)"
    assert prepare_roll_calls(*paths, congress=10).names[0] == "L1 (AA)"


def test_codes_written_as_decimals(files):
    members = [
        m | {"party_code": f"{m['party_code']}.0", "icpsr": f"{m['icpsr']}.0"} for m in CHAMBER
    ]
    assert prepare_roll_calls(*files(members)).groups == ("Democratic",) * 2 + ("Republican",) * 2


def test_a_stray_id_is_reported(files):
    votes, members = files([*CHAMBER, member(5, "ELM, Ed", 100, "y")])
    assert prepare_roll_calls(votes, write(members, CHAMBER)).unlisted == (5,)


def test_files_that_do_not_go_together(files):
    votes, members = files(CHAMBER)
    with pytest.raises(InputError, match=r"not a Voteview votes file.*first"):
        prepare_roll_calls(members, votes)
    with pytest.raises(InputError, match="same Congress"):
        prepare_roll_calls(votes, write(members, [m | {"congress": 8} for m in CHAMBER]))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("7,Senate,20,1,yea", "row 17 .* 'yea' as its cast_code"),
        ("7,Senate,20,1,12", "from 0 to 9"),
        ("7,Senate,,1,1", "rollnumber"),
        ("7,Senate,9,1,6", "member 1 has both a yea and a nay in roll call 9"),
    ],
)
def test_bad_votes(files, line, message):
    votes, members = files(CHAMBER)
    votes.write_text(votes.read_text() + line + "\n")
    with pytest.raises(InputError, match=message):
        prepare_roll_calls(votes, members)


@pytest.mark.parametrize(("votes", "message"), [("yyyy", "unanimous"), ("y---", "Fewer than two")])
def test_nothing_left_to_fit(files, votes, message):
    with pytest.raises(InputError, match=message):
        prepare_roll_calls(*files([m | {"votes": votes} for m in CHAMBER]))
