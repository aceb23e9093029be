"""Each vendor's text export: how it is recognised, and the words that it uses."""

import re
from collections.abc import Callable
from itertools import pairwise

from msgspec import Struct

from drivers.formats.readers.delimited import vendor_headers as headers
from drivers.formats.readers.delimited.cells import Dialect, filled_width, is_text
from drivers.formats.readers.delimited.headings import NUMBER, Preamble, Vocabulary, stated_number


class Vendor(Struct, frozen=True):
    signature: str
    """A pattern that one of the first lines holds."""
    vocabulary: Vocabulary
    describe: Callable[[Preamble], headers.Header] = headers.sample_count
    section: str = ""
    """A pattern that starts each of several tables in one file."""
    pause_s: float | None = None
    """If set, the stated rate holds, and only a step in time longer than this is a gap."""
    last_line: str = ""
    """A pattern that ends the header, where lines of it could be taken for samples."""


_VICON_SECTION = r"\W{0,3}(?:Devices|Trajectories|Model Outputs|Joints|Segments)\W*$"
GENERAL = Vendor("", Vocabulary())
NORAXON = Vendor("", Vocabulary(device="Noraxon", event_name="activity|markers?"))
"""Known by its table of metadata, which `without_key_table` takes out."""
VENDORS = (
    Vendor(r"^\W*Scan Rate:", Vocabulary(device="DAQami")),
    Vendor(r"^\W*Sample Number\W+Date/Time\W+CHANNEL", Vocabulary(device="TracerDAQ")),
    Vendor(
        r"^\W*Label: .{1,256} Sampling frequency:",
        Vocabulary(device="Delsys", time_name="x|time"),
        headers.delsys,
    ),
    Vendor(
        r"^\W*Frame\W+Sub Frame\b",
        Vocabulary(device="Vicon", aside_name="(?:sub )?frame"),
        headers.vicon,
        _VICON_SECTION,
    ),
    Vendor(
        r"^\W*ChannelTitle=", Vocabulary(device="LabChart"), headers.labchart, r"\W{0,3}Interval=", pause_s=0
    ),
    Vendor(
        r"^\W*OpenBCI Raw",
        Vocabulary(
            device="OpenBCI",
            aside_name=r"not used|other|timestamp \(formatted\)",
            event_name=r"marker(?: channel)?|digital channel.*",
        ),
        headers.openbci,
        pause_s=1,
    ),
    Vendor(
        r"^\W*OpenSignals Text File",
        Vocabulary(device="OpenSignals", aside_name="nseq", event_name=r"di|[io]\d"),
        headers.opensignals,
    ),
    Vendor(r"^\W*Application:\W+Trigno Discover", Vocabulary(device="Delsys"), headers.trigno_discover),
    Vendor(r"^\(\d+\)[^,]*(?:Sensor|Avanti|Trigno)", Vocabulary(device="Delsys"), headers.delsys_api),
    Vendor(
        rf"^\W*{NUMBER} msec/sample\W*$",
        Vocabulary(device="BIOPAC", aside_name="horizontal axis"),
        headers.biopac,
        last_line=r"^.*\bCH\d+\W*$(?:\n(?:[\t,; ]*\d\d+(?: samples)?\b)+[\t,; ]*$)?",
    ),
    Vendor(
        r"^LabVIEW Measurement",
        Vocabulary(device="LabVIEW", stated_rate=""),
        headers.labview,
        section=r"Channels[\t,]\d",
        last_line=r"^X_Value\b.*",
    ),
    Vendor(r"^MegaWin ASCII", Vocabulary(device="MegaWin"), headers.megawin, last_line=r"^\[DATA\].*"),
    Vendor(
        r"Time[Ss]tamp\w*_(?:UN)?CAL\b|^(?:(?:CAL|RAW)[\t,;]){2}",
        Vocabulary(device="Shimmer", time_name=r".*time ?stamp.*", aside_name=r".*status ?\d?(?: \w+)?"),
        headers.shimmer,
    ),
    Vendor(r"^BTS ASCII format", Vocabulary(device="BTS")),
    Vendor(
        r"\bCapture Frame Rate\W|^\W*MocapFrame\b",
        Vocabulary(
            device="OptiTrack",
            aside_name="mocap ?(?:frame|time)|device ?frame",
            counter_name="(?:device ?)?frame",
        ),
        headers.optitrack,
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
            known = re.fullmatch(NUMBER, rate)
            if any(map(is_text, values)) or keys[0] != "time":
                return [""] * (second + 1) + lines[second + 1 :], stated_number(rate) if known else None
    return None
