"""Rows parsed in bulk give what Python gives cell by cell."""

import numpy as np
import pytest

from drivers.formats.readers.delimited.bulk import parse_rows
from drivers.formats.readers.delimited.cells import Dialect


@pytest.mark.parametrize("form", ["{!r}", "{:.3f}", "{:.25e}"])
@pytest.mark.parametrize("dialect", [Dialect(","), Dialect(";", ",")])
def test_rows_are_rounded_as_python_rounds_them(form, dialect):
    rows = [list(map(form.format, row)) for row in np.random.default_rng(0).normal(0, 50, (99, 3)).tolist()]
    text = "".join(dialect.separator.join([*row, "word", ""]) + "\n" for row in rows)
    values = parse_rows(text.replace(".", dialect.decimal).encode(), dialect, 4, [2, 0], None)
    assert values.tolist() == [[float(row[2]), float(row[0])] for row in rows]
