import contextlib
import csv
import gzip
import io
import warnings
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from prec.interfaces.errors import InputError, PrecWarning
from prec.io import reading
from prec.io.reading import ReadOptions, grid

NAMES = st.text("abcXYZéßжλ中 _,;\"'|()019", max_size=6).map(lambda text: f"q{text}".strip())
NUMBERS = st.integers(-(10**7), 10**7).map(lambda n: n / 100) | st.floats(-1e9, 1e9)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "table"


@st.composite
def written_tables(draw):
    names = draw(st.lists(NAMES, min_size=2, max_size=5, unique=True))
    row = st.lists(NUMBERS | st.none(), min_size=len(names), max_size=len(names))
    # Two full rows make every column a variable, and show the decimal mark.
    rows = [[0.5] * len(names), [-1234.25] * len(names)]
    rows = draw(st.permutations(rows + draw(st.lists(row.filter(any), max_size=5))))
    separator = draw(st.sampled_from(",;\t| "))
    mark = draw(st.sampled_from(".,"))
    group = draw(st.sampled_from(["", "'", "\u00a0", "," if mark == "." else "."]))
    minus = draw(st.sampled_from("-−"))
    missing = draw(
        st.sampled_from(["NA", "n/a", "NULL", ".", "?", "#N/A", ""][: 7 - (separator == " ")])
    )
    style = str.maketrans({",": group, ".": mark, "-": minus})
    lines = [[missing if x is None else f"{x:,}".translate(style) for x in row] for row in rows]
    header = draw(st.sampled_from(["plain", "none", "R", "pandas"]))
    if header in ("R", "pandas"):
        lines = [[f"r{index}", *line] for index, line in enumerate(lines)]
    if header == "none":
        names = [f"V{index + 1}" for index in range(len(names))]
    else:
        lines.insert(0, ["", *names] if header == "pandas" and separator != " " else names)
    ending = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    text = io.StringIO(newline="")
    # Directly above two columns of numbers, a comment with two fields is NumPy's way to name them.
    remark = "# remark\n" if header == "none" and len(names) == 2 else "# a remark, or two\n"
    text.write(draw(st.sampled_from(["", "\n", remark, "Title\n\n"])))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    trailing = draw(st.sampled_from(["", separator]))
    for line in lines:
        csv.writer(text, delimiter=separator, lineterminator="", quoting=quoting).writerow(line)
        text.write(trailing + ending)
    content = text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))
    content = gzip.compress(content, mtime=0) if draw(st.booleans()) else content
    return content, tuple(names), np.array(rows, dtype=float), header


@settings(max_examples=250)
@given(written_tables(), st.sampled_from([0, grid.BULK_CELLS]))
def test_any_table_in_any_dialect_reads_back(path, written, bulk_cells):
    content, names, values, header = written
    path.write_bytes(content)
    with mock.patch.object(grid, "BULK_CELLS", bulk_cells):
        try:
            dataset = reading.read_table(path).dataset
        except InputError as error:
            # A first row of numbers that is unlike the rest is rightly asked about.
            if header != "none" or "--no-header" not in str(error):
                raise
            dataset = reading.read_table(path, ReadOptions(header=False)).dataset
    assert dataset.names == names
    assert_allclose(dataset.values, values, rtol=1e-12 if bulk_cells == 0 else 0, atol=1e-300)


PIECES = [*',,,;\t \n\n\n\r"#.-e%', *"0112", "a", "b", "id", "NA", "inf", "1,234", "1e308", "é"]
CONTENTS = st.binary(max_size=300) | st.lists(st.sampled_from(PIECES), max_size=40).map(
    lambda pieces: "".join(pieces).encode()
)
OPTIONS = st.builds(
    ReadOptions,
    transpose=st.booleans(),
    log=st.booleans(),
    header=st.sampled_from([None, True, False]),
    separator=st.sampled_from([None, ",", " "]),
    decimal=st.sampled_from([None, ","]),
    skip_lines=st.sampled_from([None, 1]),
    exclude=st.sampled_from([(), ("a",)]),
)


@settings(max_examples=300)
@given(CONTENTS, OPTIONS, st.sampled_from([0, grid.BULK_CELLS]))
def test_any_bytes_give_a_result_or_an_input_error(path, content, options, bulk_cells):
    path.write_bytes(content)
    readers = [
        (reading.read_records,),
        *((read, ("a", "b")) for read in (reading.read_weights, reading.read_zeros)),
        *((read, ("a", "b")) for read in (reading.read_groups, reading.read_array)),
    ]
    with mock.patch.object(grid, "BULK_CELLS", bulk_cells), warnings.catch_warnings():
        warnings.simplefilter("ignore", PrecWarning)
        for read, *arguments in readers:
            with contextlib.suppress(InputError):
                read(path, *arguments)
        for read in (reading.read_table, reading.read_covariance):
            for chosen in (ReadOptions(), options):
                with contextlib.suppress(InputError):
                    dataset = read(path, chosen).dataset
                    assert dataset.values.shape[1] == len(set(dataset.names)) > 0
                    assert not np.isinf(dataset.values).any()


@pytest.mark.parametrize("corner", [False, True])
def test_numbers_in_names_do_not_turn_trailing_tabs_into_spaces(path, corner):
    rows = [["", "Item 1", "Item 2"], ["a", "0.5", "1.5"], ["b", "2", "-1"]]
    path.write_text("".join("\t".join(row[not corner :]) + "\t\n" for row in rows))
    assert reading.read_table(path).dataset.names == ("Item 1", "Item 2")
