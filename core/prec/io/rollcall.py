"""Preparing Voteview's roll calls for a graph of the members."""

import re
from collections import Counter
from pathlib import Path

import attrs
import numpy as np
import pandas as pd

from prec.interfaces.arrays import Array, Index
from prec.interfaces.errors import InputError
from prec.io.atomic import write_files
from prec.io.csv_text import csv_bytes
from prec.io.voteview import read_session

_PARTY_NAMES = {100: "Democratic", 200: "Republican"}
_INDEPENDENT = 328
_SMALLEST_PARTY = 0.1


@attrs.frozen(eq=False)
class RollCalls:
    """One chamber's contested votes, centred within party.

    Attributes:
        session: The Congress and chamber, in words.
        values: Roll calls in rows and members in columns, with NaN where no yea or nay was cast.
        names: A unique name for each member.
        groups: The party with which each member cast the most votes.
        n_roll_calls: The number of roll calls before unanimous ones were dropped.
        absent: The members who were dropped because they missed over half the roll calls.
        assigned: The independents and members of small parties, with the party that they joined.
        unlisted: The ids that have votes but are not in the members file.
    """

    session: str
    values: Array
    names: tuple[str, ...]
    groups: tuple[str, ...]
    n_roll_calls: int
    absent: tuple[str, ...]
    assigned: tuple[tuple[str, str], ...]
    unlisted: tuple[int, ...]

    def save(self, folder: str | Path) -> None:
        """Write votes.csv and groups.csv."""
        groups = zip(self.names, self.groups, strict=True)
        write_files(
            folder,
            {
                "votes.csv": csv_bytes(self.names, self.values.tolist()),
                "groups.csv": csv_bytes(("variable", "group"), groups),
            },
        )


def prepare_roll_calls(
    votes: str | Path,
    members: str | Path,
    *,
    congress: int | None = None,
    chamber: str | None = None,
) -> RollCalls:
    """Filter and centre the votes of one chamber, which is named if the files hold several."""
    session = read_session(votes, members, congress, chamber)
    person, people = _people(session.members)
    names = np.array(_unique_names(people), dtype=object)
    party = session.members["party_code"].to_numpy()

    cast = ~np.isnan(session.yeas)
    attended = np.array([cast[:, person == p].any(axis=1).sum() for p in range(len(people))])
    stays = 2 * attended >= len(cast)
    if stays.sum() < 2:
        raise InputError(
            f"Fewer than two members of {session.label} voted in at least half of its "
            f"{len(cast)} roll calls. Check that '{votes}' is complete."
        )
    active = stays[person] & cast.any(axis=0)
    yeas, person, party = session.yeas[:, active], person[active], party[active]
    bloc = _blocs(yeas, party)

    for code in np.unique(bloc):
        yeas[:, bloc == code] -= _row_means(yeas[:, bloc == code])[:, None]
    yeas = yeas[np.nan_to_num(yeas).any(axis=1)]
    if not len(yeas):
        raise InputError(
            f"Each party was unanimous in every roll call of {session.label}, so nothing is left "
            f"after centring within party. Check that '{votes}' is complete."
        )

    columns, groups = [], []
    for p in np.flatnonzero(stays):
        own = yeas[:, person == p]
        columns.append(_row_means(own))
        groups.append(_party_name(bloc[person == p][np.isnan(own).sum(axis=0).argmin()]))
    joined = bloc != party
    return RollCalls(
        session=session.label,
        values=np.column_stack(columns),
        names=tuple(names[stays]),
        groups=tuple(groups),
        n_roll_calls=len(cast),
        absent=tuple(names[~stays]),
        assigned=tuple(zip(names[person[joined]], map(_party_name, bloc[joined]), strict=True)),
        unlisted=session.unlisted,
    )


def _people(members: pd.DataFrame) -> tuple[Index, pd.DataFrame]:
    """The person behind each id, and a row for each person. A change of party brings a new id."""
    described = members["bioname"] + "|" + members["state_abbrev"]
    known = members["bioguide_id"].where(members["bioguide_id"] != "")
    key = known.fillna(known.groupby(described).transform("first")).fillna(described)
    key = key.where(known.notna() | (members["bioname"] != ""), members["icpsr"].astype(str))
    return pd.factorize(key)[0], members[~key.duplicated()]


def _unique_names(people: pd.DataFrame) -> list[str]:
    """'Surname (ST)', with the first name and then the id added where that is ambiguous."""
    forms = []
    for full, state, icpsr in people[["bioname", "state_abbrev", "icpsr"]].to_numpy():
        surname, _, given = full.partition(",")
        surname = _from_capitals(surname.strip()) or str(icpsr)
        both = " ".join([*re.findall(r"[^\s,]+", given)[:1], surname])
        place = f" ({state})" if state else ""
        forms.append((surname + place, both + place, f"{both}{place} #{icpsr}"))
    names = [short for short, *_ in forms]
    for level in (1, 2):
        uses = Counter(names)
        names = [n if uses[n] == 1 else form[level] for n, form in zip(names, forms, strict=True)]
    return names


def _from_capitals(surname: str) -> str:
    """McCASKILL becomes McCaskill, and O'NEILL becomes O'Neill."""
    return "".join(
        letter.lower() if before.isupper() else letter
        for before, letter in zip(" " + surname, surname, strict=False)
    )


def _blocs(yeas: Array, party: Index) -> Index:
    """Each id's party, or for an independent or a small party the one it most agrees with."""
    sizes = Counter(party[party != _INDEPENDENT].tolist())
    ranked = sorted(sizes, key=lambda code: (-sizes[code], code))
    large = [code for code in ranked[2:] if sizes[code] >= max(_SMALLEST_PARTY * len(party), 2)]
    large = [code for code in ranked[:2] if code == ranked[0] or sizes[code] > 1] + large
    if not large:
        return party
    lines = [_row_means(yeas[:, party == code]) for code in large]
    bloc = party.copy()
    for member in np.flatnonzero(~np.isin(party, large)):
        distances = _row_means(np.abs(np.array(lines) - yeas[:, member]))
        bloc[member] = large[np.nan_to_num(distances, nan=np.inf).argmin()]
    return bloc


def _row_means(values: Array) -> Array:
    counts = (~np.isnan(values)).sum(axis=1)
    return np.asarray(np.nansum(values, axis=1) / np.where(counts > 0, counts, np.nan))


def _party_name(code: int) -> str:
    return "Independent" if code == _INDEPENDENT else _PARTY_NAMES.get(code, f"Party {code}")
