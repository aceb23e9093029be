"""Reads the names and units in the lines just above a table. A vendor (vendors.py) may give its own words."""

import re
from collections import Counter
from pathlib import Path

from msgspec import Struct

from drivers.formats.readers.delimited.cells import Dialect, filled_width, is_value
from drivers.formats.readers.header_fields import plain_unit
from pipeline.errors import InputError

SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "usec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
_COMMENT_MARK = re.compile(r"^\s*(?:#+|%+|//)(?![,;\t])\s*")
_BRACKETED = re.compile(r"(.*?) ?[(\[（]([^()\[\]]*)[)\]）]")
_SUFFIX = re.compile(r".+[_ /]([uµμmn]?V)")
# An apostrophe keeps a spreadsheet from running a name as a formula.
_FORMULA_GUARD = re.compile(r"^'(?=[=+\-@])")
MAX_NAME_CHARS = 256


class Vocabulary(Struct, frozen=True, kw_only=True):
    """Regular expressions, matched in any case. In a column's name, `_`, `-` and `.` read as spaces."""

    device: str = "text file"
    time_name: str = (
        r"t|(?:(?:elapsed|relative|rel|unix|host|device|system|sample|lsl|date)[ /]?)?"
        r"(?:time|time ?stamps?)|elapsed|clock|zeit|temps|tiempo|tempo|tijd|tid|czas"
    )
    counter_name: str = (
        r"|#|n|i|no|nr|id|idx|index|row|line|n?seq|sequence|count|counter|ticks?|unnamed: \d+|"
        r"(?:sub ?)?(?:sample|frame|packet|scan|point)s? ?(?:#|no|nr|num|number|id|idx|index|count|counter)?"
    )
    event_name: str = r"(?:marker|event|trigger|annotation|comment)s? ?\d*"
    aside_name: str = r"sub ?frame"
    """Columns that are never channels."""
    unit: str = (
        r"[numk]?(?:V|A|S|N|Nm|Pa|Hz|Ohm|m|g|T|W|L)(?:[/*.](?:s|min)(?:\^?2)?)?|"
        r"deg(?:C|/s)?|rad(?:/s)?|%(?: ?MVC)?|"
        r"counts?|adc|adu|lsb|bits?|a\.?u\.?|bpm|mmHg|cmH2O|cm|dB|samples?|hh:mm:ss[.\w]*"
    )
    stated_rate: str = (
        r"(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|(?:scan|analog|emg)[ _]?rate|abtastrate|\bfs|"
        r"^\W*(?:rate|frequency))(?:[ _(\[]*(?P<before>k?hz))?[\s\"':=,;)\]]*"
        r"(?P<value>\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)[\s\",;]*(?P<after>k?hz|k?s/s)?"
    )
    """Finds the sample rate in a line above the table."""


class Heading(Struct, frozen=True):
    name: str = ""
    unit: str = ""


def find_headings(
    path: Path, above: list[str], body: list[list[str]], dialect: Dialect, vocabulary: Vocabulary
) -> list[Heading]:
    """One heading a column. `above` are the lines before the table, and `body` its first rows."""
    width = Counter(map(filled_width, body)).most_common(1)[0][0]
    widest = max(map(filled_width, body))
    lines = [line for line in above if re.search(r"\w", line)]
    rows = [_cells(line, dialect, width) for line in lines[-2:]]
    units: list[str] = []
    if len(rows) == 2 and len(rows[0]) >= width and _are_units(rows[1], vocabulary):
        units = [plain_unit(cell.strip("()[]")) if cell != "-" else "" for cell in rows.pop()]
    names = rows[-1] if rows else []
    if len(names) == width - 1 and [row[0] for row in body[:3]] == ["1", "2", "3"]:
        names = ["", *names]  # R leaves its row numbers without a heading.
    if _is_title(names, width, max(map(len, body)), dialect):
        names = []
    elif len(names) < width:
        if not units and _COMMENT_MARK.match(lines[-1]):
            return [Heading()] * widest
        raise InputError(
            f"{path} names {len(names)} columns, but its rows have {width}. Name every column; "
            "if its numbers have decimal commas, save it with semicolons between the cells."
        )
    count = max(width, filled_width(names)) if names else widest
    names, units = ((cells + [""] * count)[:count] for cells in (names, units))
    return [_heading(name, unit, vocabulary) for name, unit in zip(names, units, strict=True)]


def _cells(line: str, dialect: Dialect, width: int) -> list[str]:
    if dialect.separator != " " or not line.lstrip().startswith("# ") or len(line.split()) != width:
        line = _COMMENT_MARK.sub("", line)
    cells = dialect.split(line)
    if dialect.separator != " " or len(cells) == width:
        return cells
    # Names that hold spaces are parted by something wider, or end in a unit.
    splits = (re.split(part, line.strip()) for part in (r"\s{2,}|\t", r"\s*[,;]\s*", r"\s+(?![\s(\[])"))
    return next((parts for parts in splits if len(parts) == width), cells)


def _is_title(cells: list[str], width: int, longest: int, dialect: Dialect) -> bool:
    named = filled_width(cells)
    if not named or cells[0].endswith((":", "=")):
        return True
    if dialect.separator == " " and width > 1:
        return named != width
    if named == 1:
        return width > 1 and (len(cells) < width or width > 2 or ":" in cells[0])
    return named == 2 and longest != 2 and is_value(cells[1])


def _is_unit(text: str, vocabulary: Vocabulary) -> bool:
    unit = plain_unit(text)
    return unit.lower() in SECONDS_PER_UNIT or re.fullmatch(vocabulary.unit, unit, re.IGNORECASE) is not None


def _are_units(cells: list[str], vocabulary: Vocabulary) -> bool:
    stated = [cell for cell in cells if cell not in ("", "-")]
    known = [cell[0] in "([" or _is_unit(cell, vocabulary) for cell in stated]
    return 2 * sum(known) > len(known)


def _heading(cell: str, unit: str, vocabulary: Vocabulary) -> Heading:
    name = _FORMULA_GUARD.sub("", cell[:MAX_NAME_CHARS])
    if (match := _BRACKETED.fullmatch(name)) and _is_unit(match[2], vocabulary):
        return Heading(match[1].strip(), plain_unit(match[2]))
    if not unit and (match := _SUFFIX.fullmatch(name)):
        unit = plain_unit(match[1])
    return Heading(name, unit)
