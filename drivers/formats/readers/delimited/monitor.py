"""Logs of a serial monitor, whose lines may have a time stamp, labels and any separators, as a table."""

import re
from collections import Counter
from itertools import chain
from typing import NamedTuple

from drivers.formats.readers.delimited.cells import is_value
from drivers.formats.readers.delimited.dialect import are_fused
from drivers.formats.readers.delimited.file_lines import numbered_lines
from drivers.formats.readers.delimited.headings import Heading
from drivers.formats.spool import Spool, TextFile

_STAMP = re.compile(r"\s*(?:(\d\d:\d\d:\d\d[.,]\d{3}) ?-> ?|\[(\d\d:\d\d:\d\d[.,]\d+)\] ?)?")
_FIELD = re.compile(
    r">?(?:([A-Za-z_][\w .-]{0,40}?) ?[:=] ?)?([+-]?\d+(?:\.\d*)?(?:e[+-]?\d+)?|nan|ovf|inf)(?:[,;\s]+|$)",
    re.I,
)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?")
JUDGED_LINES = 200


class Log(NamedTuple):
    table: Spool
    """Its lines have the numbers that they have in the file."""
    headings: list[Heading]
    first_row: int
    warnings: list[str]


def _parse(line: str) -> tuple[str, dict[str | int, str]]:
    """Its time stamp, and its values by label or by place. A line of text has none."""
    stamp = _STAMP.match(line := line.rstrip())
    assert stamp is not None
    at, values = stamp.end(), dict[str | int, str]()
    while at < len(line) and (field := _FIELD.match(line, at)):
        values[field[1] or len(values)], at = field[2].replace("ovf", "nan"), field.end()
    return (stamp[1] or stamp[2] or "").replace(",", "."), values if at == len(line) else {}


def _later(lines: list[str]) -> list[str]:
    filled = [line for line in lines if line.strip()]
    return filled[len(filled) // 2 :][:JUDGED_LINES]


def is_log(lines: list[str], decimal: str | None) -> bool:
    def is_loose(line: str) -> bool:
        stamp, values = _parse(line[:4000])
        cells = [cell.strip(",") for cell in re.split(r"[;\s]+", line.strip())]
        fused = [cell for cell in cells if "," in cell and (ungrouped or not _THOUSANDS.fullmatch(cell))]
        mixed = len(cells) > 1 and any(decimal == "point" or not is_value(cell) for cell in fused)
        return bool(values) and (bool(stamp) or any(isinstance(key, str) for key in values) or mixed)

    later = _later(lines)
    ungrouped = decimal == "point" and are_fused(
        [cell for line in later for cell in line.split() if "," in cell]
    )
    if 2 * sum(map(is_loose, later)) <= len(later):
        return False
    # The lines of a header, such as "Version: 2", each have another label.
    return 2 * len({tuple(_parse(line[:4000])[1]) for line in later}) <= len(later)


def tabulate(path: TextFile, encoding: str, head: list[str], first_row: int) -> Log:
    parsed = [each for each in map(_parse, _later(head)) if each[1]]
    shapes = Counter(tuple(values) for _, values in parsed)
    # Some sketches print each channel on a line of its own.
    usual = [shape for shape, count in shapes.items() if count >= 0.2 * max(shapes.values())]
    labelled = all(isinstance(key, str) for key in chain(*usual))
    usual = usual if labelled else [shapes.most_common(1)[0][0]]
    order = [
        key for _, values in map(_parse, head[:JUDGED_LINES]) if tuple(values) in usual for key in values
    ]
    keys, stamped = list(dict.fromkeys(chain(order, *usual))), any(stamp for stamp, _ in parsed)
    names = [key if isinstance(key, str) else "" for key in keys]
    table, start, texts, damaged = Spool(path), 0, 0, 0
    row: dict[str | int, str] = {}
    for number, line in numbered_lines(path, encoding):
        stamp, values = _parse(line)
        sound, text = tuple(values) in usual and number + 1 >= first_row, ""
        if not start and not sound:
            text = line.rstrip("\n")[_STAMP.match(line).end() :] if not values else ""  # type: ignore[union-attr]
            cells = re.split(r"\s*[,;\t]\s*", text.strip())
            names = cells if len(cells) == len(keys) > 1 and not labelled else names
            text = line.rstrip("\n") if values and any(isinstance(key, str) for key in values) else text
        elif not line.endswith("\n"):
            damaged += 1
        elif sound:
            row |= values
            if keys[-1] in values:
                text, row = "\t".join([stamp] * stamped + [row.get(key, "nan") for key in keys]), {}
                start = start or number + 1
        elif values and (not labelled or set(values) & set(keys)):
            damaged += 1
            text = "\t".join([stamp] * stamped + ["nan"] * len(keys)) if len(usual) == 1 else ""
        else:
            texts += bool(line.strip())
        table.file.write(f"{text}\n".encode())
    warnings = [f"Left aside: {texts} line(s) of text among the samples."] * bool(texts)
    warnings += [f"{damaged} line(s) are cut or garbled, and their values are left out."] * bool(damaged)
    return Log(table, [Heading("Time")] * stamped + list(map(Heading, names)), max(start, 1), warnings)
