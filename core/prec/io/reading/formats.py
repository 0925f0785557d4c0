"""Recognising a file's format from its content."""

import re
from pathlib import Path

from prec.interfaces.errors import InputError
from prec.io.reading import typed, workbooks
from prec.io.reading.decoding import decode_lines
from prec.io.reading.grid import Grid
from prec.io.reading.options import ReadOptions
from prec.io.reading.rows import Row, split_rows
from prec.io.reading.source import Source, load

_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0")
_SPSS = re.compile(rb"\$FL[23]@")
_UNREAD = {
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it, or pipe it in with zstdcat",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it",
    b"RDX3\n": "an R workspace. Save the table with write.csv",
    b"RDX2\n": "an R workspace. Save the table with write.csv",
    b"X\n\0\0\0": "an R object. Save the table with write.csv",
    b"MATLAB 5.0": "a MATLAB file. Save the table with writematrix",
    b"\x89HDF": "an HDF5 file. Save the table as CSV or Parquet",
    b"ARROW1": "a Feather file. Save the table as CSV or Parquet",
}


def open_table(path: str | Path, options: ReadOptions) -> tuple[Source, Grid | list[Row]]:
    """The grid of a format that has one, or else the rows in which the table is yet to be found."""
    source = load(path)
    found = _read(source, options)
    source.content = b""
    if isinstance(found, Grid) and found.values.size == 0:
        raise InputError(f"There are no values in {source.label}. Give a file with a table.")
    return source, found


def _read(source: Source, options: ReadOptions) -> Grid | list[Row]:
    content = source.content
    if content.startswith(b"PK\x03\x04"):
        return workbooks.xlsx_rows(source, options)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return workbooks.xls_rows(source, options)
    if options.sheet is not None:
        raise InputError(f"{source.label} is not a workbook and has no sheets. Leave out --sheet.")
    if content.startswith(b"\x93NUMPY"):
        return typed.npy_grid(source)
    if content.startswith(b"PAR1") and b"\0" in content:
        return typed.parquet_grid(source)
    if _SPSS.match(content):
        return typed.statistics_grid(source, "SPSS")
    if _STATA.match(content):
        return typed.statistics_grid(source, "Stata")
    for start, advice in _UNREAD.items():
        if content.startswith(start):
            raise InputError(f"{source.label} is {advice}.")
    return split_rows(source, decode_lines(source, options.encoding), options)
