import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from prec.io.csv_text import csv_bytes


def rows(data):
    return list(csv.reader(io.StringIO(data.decode(), newline="")))


@pytest.mark.parametrize("text", ["=A1+1", "+1", "-x", "@SUM(A1)", "\t=1", "\r=1"])
def test_a_formula_stays_text(text):
    assert rows(csv_bytes([text], [[text]])) == [[f"'{text}"]] * 2


def test_other_text_is_kept_and_gaps_are_empty():
    header = ['a,"b"', "two\nlines", "größe=1"]
    assert rows(csv_bytes(header, [[None, np.nan, -1]])) == [header, ["", "", "-1"]]


@given(st.floats(allow_nan=False))
def test_numbers_keep_every_digit(value):
    cells = rows(csv_bytes("ab", [[value, np.float64(value)]]))[1]
    assert [float(cell) for cell in cells] == [value, value]
