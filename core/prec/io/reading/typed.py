"""Formats whose columns have types: NumPy, Parquet, SPSS and Stata."""

import decimal
import io
import math
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from prec.interfaces.errors import InputError
from prec.interfaces.extras import require
from prec.io.reading import limits
from prec.io.reading.cells import Cell
from prec.io.reading.grid import Grid
from prec.io.reading.source import Source, damage_reported


def npy_grid(source: Source) -> Grid:
    """A NumPy array, of numbers or of named fields."""
    with damage_reported(source, "NumPy file"):
        file = io.BytesIO(source.content)
        old = np.lib.format.read_magic(file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(file)
        fields = dtype.names
        if dtype.hasobject or not (fields or dtype.kind in "fiub"):
            raise InputError(
                f"{source.label} holds values of type {dtype}, not real numbers. Save it with "
                "numpy.save(file, array.astype(float))."
            )
        if len(shape) > (1 if fields else 2):
            raise InputError(
                f"{source.label} has {len(shape)} dimensions. Save a table of rows and columns."
            )
        rows, columns = (*shape, 1, 1)[:2]
        limits.check_shape(source.label, rows, len(fields) if fields else columns)
        if rows * columns * dtype.itemsize > len(source.content):
            raise EOFError("the array is cut short")
        array = np.load(io.BytesIO(source.content), allow_pickle=False)
        if fields:
            return _grid(source, array.dtype.names, [array[name] for name in array.dtype.names])
        return Grid(source, None, array.reshape(rows, columns).astype(np.float64))


def parquet_grid(source: Source) -> Grid:
    """A Parquet file. An index that pandas stored becomes the first column."""
    arrow = require("pyarrow", "formats", "Reading Parquet")
    parquet = require("pyarrow.parquet", "formats", "Reading Parquet")
    with damage_reported(source, "Parquet file"):
        meta = parquet.read_metadata(arrow.BufferReader(source.content))
        limits.check_shape(source.label, meta.num_rows, meta.num_columns)
        size = sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
        limits.check(source.label, size, limits.MAX_BYTES, "bytes when unpacked")
        schema = meta.schema.to_arrow_schema()
        flat = [field.name for field in schema if not arrow.types.is_nested(field.type)]
        # As dictionaries, repeated strings take no more memory than they do in the file.
        file = parquet.ParquetFile(arrow.BufferReader(source.content), read_dictionary=flat)
        table = file.read(flat if len(flat) < len(schema) else None, use_threads=False)
        found = dict(enumerate(table.columns))
        columns = [
            _arrow_column(arrow, found.pop(min(found)))
            if not arrow.types.is_nested(field.type)
            else ["a list"] * meta.num_rows
            for field in schema
        ]
        names = list(schema.names)
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        for name in reversed([name for name in index if name in names]):
            place = names.index(name)
            names.insert(0, names.pop(place))
            columns.insert(0, columns.pop(place))
        grid = _grid(source, names, columns)
        grid.index = sum(name in names for name in index)
        return grid


def _arrow_column(arrow: Any, column: Any) -> Any:
    if arrow.types.is_integer(column.type) or arrow.types.is_floating(column.type):
        return column.to_numpy()
    if not arrow.types.is_dictionary(column.type):
        temporal = arrow.types.is_timestamp(column.type)
        return (column.cast(arrow.string()) if temporal else column).to_pylist()
    cells = []
    for chunk in column.chunks:
        words = chunk.dictionary.to_pylist()
        cells += [None if index is None else words[index] for index in chunk.indices.to_pylist()]
    return cells


def statistics_grid(source: Source, program: str) -> Grid:
    """An SPSS or Stata file. Its declared missing values are missing, and codes stay numbers."""
    pyreadstat = require("pyreadstat", "formats", f"Reading a file from {program}")
    read = pyreadstat.read_sav if program == "SPSS" else pyreadstat.read_dta
    with damage_reported(source, f"{program} file"), tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        path.write_bytes(source.content)
        _, meta = read(str(path), metadataonly=True)
        limits.check_shape(source.label, meta.number_rows or 0, meta.number_columns)
        # A file need not declare its length.
        most = min(limits.MAX_ROWS, limits.MAX_CELLS // max(meta.number_columns, 1)) + 1
        frame, _ = read(str(path), row_limit=0 if meta.number_rows else most)
        limits.check_shape(source.label, *frame.shape)
        source.notes.append(f"{program} file, with its declared missing values")
        columns = [
            column.to_numpy() if column.dtype.kind in "fiu" else column.tolist()
            for _, column in frame.items()
        ]
        return _grid(source, list(frame.columns), columns)


def _grid(source: Source, names: Sequence[str], columns: Sequence[Any]) -> Grid:
    rows = len(columns[0]) if columns else 0
    grid = Grid(source, [str(name) for name in names], np.full((rows, len(names)), np.nan))
    for index, column in enumerate(columns):
        if isinstance(column, np.ndarray) and column.dtype.kind in "fiu":
            grid.values[:, index] = column
        else:
            grid.unparsed[index] = [_cell(value) for value in column]
    return grid


def _cell(value: object) -> Cell:
    if isinstance(value, int | float | decimal.Decimal) and not isinstance(value, bool):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value)
