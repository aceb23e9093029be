"""Parses many regular rows at once, with correctly rounded numbers."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from pyarrow import csv

from drivers.formats.readers.delimited.cells import CLOCK, Dialect


def parse_rows(
    data: bytes,
    dialect: Dialect,
    width: int,
    wanted: Sequence[int],
    clock: int | None,
    filling: Sequence[int] = (),
) -> np.ndarray | None:
    """(rows, wanted columns), or None if any row needs a closer look.

    A row is skipped unless it has a cell in one of the `filling` columns, or by default of the wanted ones.
    """
    if dialect.separator == " ":
        data = _single_spaces(data)
    cells = len(dialect.split(data[: data.find(b"\n")].decode()))
    if cells < width:
        return None
    # Cells past the last column must be empty, which is all that the null type accepts.
    types = {str(column): pa.string() for column in filling}
    types |= {str(column): pa.string() if column == clock else pa.float64() for column in wanted}
    types |= {str(column): pa.null() for column in range(width, cells)}
    try:
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(
                column_names=list(map(str, range(cells))), use_threads=False, block_size=len(data) + 1
            ),
            csv.ParseOptions(delimiter=dialect.separator),
            csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=["", " "],
                strings_can_be_null=True,
                decimal_point=dialect.decimal,
            ),
        )
    except pa.ArrowInvalid:
        return None
    # An unclosed quote in a column of text would swallow the rows after it.
    if b'"' in data and table.num_rows != data.count(b"\n"):
        return None
    values = np.empty((len(wanted), table.num_rows))
    filled = np.zeros(table.num_rows, bool)
    for row, column in zip(values, wanted, strict=True):
        array = table[str(column)]
        array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
        row[:] = _clock_seconds(array) if column == clock else _floats(array)
        if column == clock and np.isnan(row).sum() > array.null_count:
            return None
    for column in filling or wanted:
        filled |= _present(table[str(column)].combine_chunks())
        if filled.all():
            break
    return values.T if filled.all() else values.T[filled]


def _single_spaces(data: bytes) -> bytes:
    data = data.replace(b"\t", b" ")
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    return data.replace(b"\n ", b"\n").replace(b" \n", b"\n").lstrip(b" ")


def _present(array: pa.Array) -> np.ndarray:
    if not array.null_count:
        return np.ones(len(array), bool)
    bits = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)].view(bool)


def _floats(array: pa.Array) -> np.ndarray:
    # Straight from the buffers: pyarrow's own to_numpy imports pandas, which takes longer than most files.
    values = np.frombuffer(array.buffers()[1], np.float64, len(array), 8 * array.offset)
    return np.where(_present(array), values, np.nan) if array.null_count else values


def _clock_seconds(array: pa.Array) -> np.ndarray:
    from pyarrow import compute

    hours, minutes, seconds, half = compute.extract_regex(array, CLOCK).flatten()
    h, m, s = (
        _floats(compute.utf8_lpad(compute.replace_substring(part, ",", "."), 1, "0").cast(pa.float64()))
        for part in (hours, minutes, seconds)
    )
    am, pm = (_floats(compute.starts_with(half, x, ignore_case=True).cast(pa.float64())) == 1 for x in "ap")
    return (np.where(am | pm, h % 12 + 12 * pm, h) * 60 + m) * 60 + s
