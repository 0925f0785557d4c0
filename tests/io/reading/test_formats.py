import bz2
import datetime
import gzip
import io
import lzma
import sys
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from prec.interfaces.errors import InputError
from prec.io.reading import ReadOptions, limits, read_covariance, read_table, source

CSV = b"a,b\n1.234,2\n3.456,\n5.678,7\n"
VALUES = [[1.234, 2], [3.456, np.nan], [5.678, 7]]
DAY = datetime.datetime(2024, 1, 5)
SHEET = [
    ["A title"],
    [],
    [None, "id", "a", "b", "day"],
    [None, 7, 1.234, "2", DAY],
    [None, 3, 3.456, "#N/A", DAY],
    [None, 9, 5.678, 7, DAY],
]


def zipped(content, names=("table.csv", "__MACOSX/._table.csv")):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        member = tarfile.TarInfo("table.csv")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped, tarred]


def xlsx(sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def xls(sheets):
    pytest.importorskip("xlrd")
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                style = xlwt.easyxf(num_format_str="YYYY-MM-DD" if cell is DAY else "General")
                sheet.write(i, j, cell, style)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def assert_is_the_table(table):
    assert table.dataset.names == ("a", "b")
    assert_array_equal(table.dataset.values, VALUES)


@pytest.mark.parametrize("pack", PACKERS)
def test_compression(saved, pack):
    assert_is_the_table(read_table(saved(pack(CSV))))
    with pytest.raises(InputError, match="damaged"):
        read_table(saved(pack(CSV)[:-12]))


def test_a_long_stream_is_measured_and_then_read(saved, monkeypatch):
    monkeypatch.setattr(source, "_HELD_ON_TRUST", 5)
    assert_is_the_table(read_table(saved(gzip.compress(CSV))))


def test_an_archive_must_hold_one_file(saved):
    with pytest.raises(InputError, match="archive of 2 files"):
        read_table(saved(zipped(CSV, ["a.csv", "b.csv"])))


@pytest.mark.parametrize("pack", [bytes, *PACKERS])
def test_the_limit_counts_unpacked_bytes(saved, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_BYTES", 20_000)
    with pytest.raises(InputError, match="more than 20,000 bytes"):
        read_table(saved(pack(CSV * 2000)))


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        *((name, lambda: CSV) for name in ["MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"]),
        ("MAX_LINE_BYTES", lambda: CSV),
        ("MAX_CELLS", lambda: npy(np.eye(3))),
        ("MAX_WORKBOOK_BYTES", lambda: xlsx({"s": SHEET})),
        ("MAX_WORKBOOK_CELLS", lambda: xlsx({"s": SHEET})),
    ],
)
def test_other_limits(saved, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="too large"):
        read_table(saved(content()))


@pytest.mark.parametrize("write", [xlsx, xls])
def test_workbooks(saved, write):
    path = saved(write({"Cover": [["Notes"]], "Data": SHEET, "More": [["x"], [1], [5]]}))
    table = read_table(path)
    assert_is_the_table(table)
    assert table.left_out == (("id", "an identifier"), ("day", "dates"))
    assert "--sheet" in table.warnings[0]
    for sheet in ("More", "more", "3"):
        assert read_table(path, ReadOptions(sheet=sheet)).dataset.names == ("x",)
    with pytest.raises(InputError, match="Did you mean 'Data'"):
        read_table(path, ReadOptions(sheet="Dta"))


@pytest.mark.parametrize("write", [xlsx, xls])
def test_a_number_that_excel_made_a_date_is_an_error(saved, write):
    with pytest.raises(InputError, match="'2024-01-05' at row 3, column 'a'"):
        read_table(saved(write({"s": [["a", "b"], [1.5, 2], [DAY, 3], [2.5, 1]]})))


def test_a_formula_without_a_value_is_not_a_missing_value(saved):
    with pytest.raises(InputError, match=r"Cell B3.*formula"):
        read_table(saved(xlsx({"s": [["a", "b"], [1, 2], [3, "=A3*2"], [4, 1]]})))


def test_only_workbooks_have_sheets(saved):
    with pytest.raises(InputError, match="not a workbook"):
        read_table(saved(CSV), ReadOptions(sheet="1"))


def test_npy(saved):
    table = read_table(saved(npy(np.asfortranarray(VALUES))))
    assert_array_equal(table.dataset.values, VALUES)
    assert_is_the_table(read_table(saved(npy(np.rec.fromrecords(VALUES, names="a,b")))))


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([[1, "x"]], dtype=object), "type object"),
        (np.eye(2) * 1j, "complex"),
        (np.ones((2, 2, 2)), "3 dimensions"),
        (np.ones((0, 2)), "no values"),
        (np.array([[1, 2], [3, np.inf]]), "row 2, column 2"),
    ],
)
def test_npy_refusals(saved, array, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(npy(array)))


def test_parquet(saved):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame(
        {
            "a": [1.234, 3.456, 5.678],
            "tags": [[1], [2], []],
            "b": pd.array([2, None, 7], dtype="Int64"),
            "site": pd.Categorical(["x", None, "y"]),
            "day": [DAY] * 3,
        },
        index=pd.Index([9.5, 4, 6], name="time"),
    )
    table = read_table(saved(frame.to_parquet()))
    assert_is_the_table(table)
    assert dict(table.left_out) == {
        "time": "row names",
        "tags": "text",
        "site": "text",
        "day": "dates",
    }


def test_a_matrix_in_parquet_keeps_its_labels(saved):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame([[1, 2], [4, 1]], index=["b", "a"], columns=["a", "b"])
    assert_array_equal(read_covariance(saved(frame.to_parquet())).dataset.values, [[4, 1], [1, 2]])


@pytest.mark.parametrize("compress", [False, True])
def test_spss_missing_codes(tmp_path, compress):
    pyreadstat = pytest.importorskip("pyreadstat")
    frame = pd.DataFrame({"a": [1.234, 3.456, 5.678], "b": [2, 98, 7], "s": list("xyz")})
    pyreadstat.write_sav(
        frame,
        str(tmp_path / "t.sav"),
        compress=compress,
        missing_ranges={"b": [{"lo": 97, "hi": 99}]},
        variable_value_labels={"b": {2: "agree"}},
    )
    assert_is_the_table(read_table(tmp_path / "t.sav"))


@pytest.mark.parametrize("version", [10, 15])
def test_stata_missing_codes(tmp_path, version):
    pyreadstat = pytest.importorskip("pyreadstat")
    frame = pd.DataFrame({"a": [1.234, 3.456, 5.678], "b": [2.0, "c", 7.0]})
    path = tmp_path / "t.dta"
    pyreadstat.write_dta(frame, str(path), version=version, missing_user_values={"b": ["c"]})
    assert_is_the_table(read_table(path))


@pytest.mark.parametrize(
    "start", [b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x93NUMPY", b"PAR1", b"$FL2@", b"<stata_dta>"]
)
def test_damaged_files(saved, start):
    with pytest.raises(InputError):
        read_table(saved(start + bytes(range(200))))


def test_a_missing_library_is_named(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(InputError, match=r"prec\[formats\]"):
        read_table(saved(b"<stata_dta>"))
