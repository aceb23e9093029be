"""Tells the separator and the decimal mark from a file's first lines."""

import re
from pathlib import Path

from drivers.formats.readers.delimited.cells import Dialect, is_clock, is_value
from pipeline.errors import InputError

SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
DECIMAL_MARKS = {"point": ".", "comma": ","}

# Neither -0 nor 045 is written as an integer, so these commas do not part two columns.
_SURELY_DECIMAL = re.compile(r"-0,\d+|[+-]?\d+,0\d+|[+-]?\d,\d+[eE][+-]?\d+")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+")


def find_separator(lines: list[str], decimal: str | None) -> str:
    """`lines` are not blank. The later ones count, since titles and names come first."""
    body = lines[len(lines) // 2 :][-50:]
    for separator in "\t;|":
        rows = [Dialect(separator).split(line) for line in body if separator in line]
        aligned = separator == "\t" and _coverage(body, " ") > _coverage(body, "\t")
        if 2 * sum(any(map(is_value, row)) for row in rows) >= len(body) and not aligned:
            return separator
    if _is_one_column(lines, body, decimal):
        return "\t"
    spaced = 2 * sum(len(line.split()) > 1 for line in body) >= len(body)
    return " " if spaced and _coverage(body, " ") > _coverage(body, ",") else ","


def find_decimal(path: Path, rows: list[list[str]], decimal: str | None) -> str:
    if decimal is not None:
        if decimal not in DECIMAL_MARKS:
            raise InputError(
                f"There is no decimal mark {decimal!r}. Give --decimal point or --decimal comma."
            )
        return DECIMAL_MARKS[decimal]
    marked = [row for row in rows if "," in "".join(row)][:100]
    if not marked:
        return "."
    numbers = [cell for row in marked + rows[:100] for cell in row if is_value(cell) and not is_clock(cell)]
    commas = [cell for cell in numbers if cell.rfind(",") > cell.rfind(".")]
    points = [cell for cell in numbers if cell.rfind(".") > cell.rfind(",")]
    sure_commas = sum(not _MAYBE_THOUSANDS.fullmatch(cell) for cell in commas)
    sure_points = sum(not _MAYBE_THOUSANDS.fullmatch(cell.replace(".", ",")) for cell in points)
    if commas and not sure_commas and not sure_points:
        raise InputError(
            f"In {path}, the comma in {commas[0]} may mark decimals or thousands. "
            "Give --decimal comma for decimals, or --decimal point for thousands."
        )
    return "," if sure_commas > sure_points else "."


def _is_one_column(lines: list[str], body: list[str], decimal: str | None) -> bool:
    """Lines such as 12,5 are one decimal number or two integers."""
    cells = [line.strip() for line in body]
    if 2 * sum(is_value(cell) and cell.count(",") <= 1 and " " not in cell for cell in cells) < len(cells):
        return False
    if any("," in cell and "." in cell for cell in cells) or not any("," in cell for cell in cells):
        return False
    if decimal is not None:
        return decimal == "comma"
    above = [line for line in lines[: len(lines) // 2] if not is_value(line.strip())]
    if above and "," in above[-1]:
        return False
    return bool(above) or any(_SURELY_DECIMAL.fullmatch(line.strip()) for line in lines)


def _coverage(lines: list[str], separator: str) -> int:
    """How many digits lie in cells that are values."""
    cells = (cell for line in lines[-20:] for cell in Dialect(separator).split(line) if is_value(cell))
    return sum(character.isdigit() for cell in cells for character in cell)
