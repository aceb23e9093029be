"""Each vendor's text export: how it is recognised, and what the lines above its table say."""

import json
import re
from collections.abc import Callable
from itertools import pairwise

from msgspec import Struct

from drivers.formats.readers.delimited.cells import Dialect, filled_width, is_text, is_value
from drivers.formats.readers.delimited.headings import SECONDS_PER_UNIT, Heading, Vocabulary
from drivers.formats.readers.header_fields import plain_unit


class Header(Struct, frozen=True, kw_only=True):
    """What a vendor's own lines add to the general reading of a header."""

    rate_hz: float | None = None
    headings: list[Heading] = []
    units: dict[str, str] = {}
    """By the name of a column, with or without its last word."""
    lengths: dict[str, int] = {}
    """The samples that a channel should have; under "" for every channel."""
    start_s: float | None = None
    counter_period: int | None = None

    def unit(self, name: str) -> str:
        return self.units.get(name) or self.units.get(name.rpartition(" ")[0], "")


def _sample_count(lines: list[str], dialect: Dialect) -> Header:
    match = re.search(r"Sample Count\W+(\d{1,15})\b", "\n".join(lines))
    return Header(lengths={"": int(match[1])} if match else {})


class Vendor(Struct, frozen=True):
    signature: str
    """A pattern that one of the first lines holds."""
    vocabulary: Vocabulary
    describe: Callable[[list[str], Dialect], Header] = _sample_count
    """Given the lines above the table. It may raise ValueError or LookupError if they are damaged."""
    section: str = ""
    """A pattern that starts each of several tables in one file."""
    pause_s: float | None = None
    """If set, the stated rate holds, and only a step in time longer than this is a gap."""


def _number(cell: str) -> float:
    return float(cell.replace(",", "."))


def _delsys(lines: list[str], dialect: Dialect) -> Header:
    pattern = r"Label: (.{1,256}?) Sampling frequency: \S+ Number of points: (\d{1,15}) .{0,80}?Unit: (\S*)"
    labels = re.findall(pattern, "\n".join(lines))
    return Header(
        units={name: plain_unit(unit) for name, _, unit in labels},
        lengths={name: int(points) for name, points, _ in labels},
    )


def _vicon(lines: list[str], dialect: Dialect) -> Header:
    rows = [dialect.split(line) for line in lines]
    at = [row[0] for row in rows].index("Frame")
    rate = [row[0] for row in rows[:at] if is_value(row[0])][-1]
    names = rows[at][: filled_width(rows[at])]
    groups, units = (row + [""] * len(names) for row in (rows[at - 1], rows[at + 1]))
    headings, group = [], ""
    for name, above, unit in zip(names, groups, units, strict=False):
        group = above or group
        # A trajectory's group is "subject:marker", and the subject is a person.
        full = f"{group.rpartition(':')[2]} {name}" if names.count(name) > 1 or ":" in group else name
        headings.append(Heading(full, plain_unit(unit)))
    return Header(rate_hz=_number(rate), headings=headings)


def _labchart(lines: list[str], dialect: Dialect) -> Header:
    keys = {row[0].rstrip("="): row[1:] for row in map(dialect.split, lines)}
    interval, unit = keys["Interval"][0].split()
    names = keys["ChannelTitle"][: filled_width(keys["ChannelTitle"])]
    ranges, units = (keys.get(key, []) + ["*"] * len(names) for key in ("Range", "UnitName"))
    # A star means that the channel is not converted, and so has the unit of its range.
    headings = [
        Heading(name, plain_unit(span.partition(" ")[2] if own == "*" else own))
        for name, span, own in zip(names, ranges, units, strict=False)
    ]
    days = keys.get("ExcelDateTime", [""])[0]
    return Header(
        rate_hz=float(f"{1 / (_number(interval) * SECONDS_PER_UNIT[plain_unit(unit)]):.12g}"),
        headings=[Heading("Time", "s"), *headings],
        start_s=_number(days) * 86_400 if days else None,
    )


def _openbci(lines: list[str], dialect: Dialect) -> Header:
    cyton = any("Cyton" in line for line in lines)
    return Header(
        units={"EXG Channel": "uV", "Accel Channel": "g"},
        counter_period=256 if cyton else None,
    )


def _opensignals(lines: list[str], dialect: Dialect) -> Header:
    text = next((line[line.index("{") :] for line in lines if "{" in line), "")
    devices = sorted(
        json.JSONDecoder().raw_decode(text)[0].values(), key=lambda each: each.get("position", 0)
    )
    headings = [
        Heading(str(name), "counts" if name in device["label"] else "")
        for device in devices
        for name in device["column"]
    ]
    return Header(rate_hz=float(devices[0]["sampling rate"]), headings=headings)


_VICON_SECTION = r"\W{0,3}(?:Devices|Trajectories|Model Outputs|Joints|Segments)\W*$"
GENERAL = Vendor("", Vocabulary())
NORAXON = Vendor("", Vocabulary(device="Noraxon", event_name="activity|markers?"))
"""Known by its table of metadata, which `without_key_table` takes out."""
VENDORS = (
    Vendor(r"^\W*Scan Rate:", Vocabulary(device="DAQami")),
    Vendor(r"^\W*Sample Number\W+Date/Time\W+CHANNEL", Vocabulary(device="TracerDAQ")),
    Vendor(
        r"^\W*Label: .{1,256} Sampling frequency:", Vocabulary(device="Delsys", time_name="x|time"), _delsys
    ),
    Vendor(
        r"^\W*Frame\W+Sub Frame\b",
        Vocabulary(device="Vicon", aside_name="(?:sub )?frame"),
        _vicon,
        _VICON_SECTION,
    ),
    Vendor(r"^\W*ChannelTitle=", Vocabulary(device="LabChart"), _labchart, r"\W{0,3}Interval=", pause_s=0),
    Vendor(
        r"^\W*OpenBCI Raw",
        Vocabulary(
            device="OpenBCI",
            aside_name=r"not used|other|timestamp \(formatted\)",
            event_name=r"marker(?: channel)?|digital channel.*",
        ),
        _openbci,
        pause_s=1,
    ),
    Vendor(
        r"^\W*OpenSignals Text File",
        Vocabulary(device="OpenSignals", aside_name="nseq", event_name=r"di|[io]\d"),
        _opensignals,
    ),
)


def find_vendor(lines: list[str]) -> Vendor:
    start = [line[:400] for line in lines[:60]]
    return next((each for each in VENDORS if any(map(re.compile(each.signature).search, start))), GENERAL)


def without_key_table(lines: list[str]) -> tuple[list[str], float | None] | None:
    """Blanks a line of keys and its line of values, which may name a patient. Only the rate is kept."""
    filled = [number for number, line in enumerate(lines[:40]) if re.search(r"\w", line)]
    for first, second in pairwise(filled):
        dialect = Dialect(max(";\t,", key=lines[first].count))
        keys, values = dialect.split(lines[first].lower()), dialect.split(lines[second])
        after = "".join(lines[second + 1 : second + 2])
        ends = not re.search(r"\w", after) or re.match(r"\W*time\b", after, re.IGNORECASE)
        if ends and "frequency" in keys and filled_width(keys) > 1 and all(map(is_text, filter(None, keys))):
            rate = dict(zip(keys, values, strict=False)).get("frequency", "")
            known = re.fullmatch(r"\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?", rate)
            if any(map(is_text, values)) or keys[0] != "time":
                return [""] * (second + 1) + lines[second + 1 :], _number(rate) if known else None
    return None
