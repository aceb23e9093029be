"""What the manual says of formats and units, beside what the code does."""

import re

import pytest

import burstrate
from drivers.formats.registry import EXPORTS, FORMATS
from tests.docs.pages import ROOT


def extensions_in(name):
    """Those in the second column of the table under the heading Formats."""
    text = (ROOT / "docs/reference" / name).read_text(encoding="utf-8")
    section = text.partition("\n## Formats\n")[2].partition("\n## ")[0]
    cells = [line.split("|")[2] for line in section.splitlines() if line.startswith("|")]
    return sorted({*re.findall(r"`(\.[\w.]+)`", " ".join(cells))})


def test_the_table_of_readable_formats_is_the_codes():
    assert extensions_in("files.md") == sorted(suffix for each in FORMATS for suffix in each.suffixes)


def test_the_table_of_exports_is_the_codes():
    assert extensions_in("exports.md") == sorted(each.suffix for each in EXPORTS)


def test_the_unit_of_intervals_is_inferred_as_the_manual_says(tmp_path):
    text = (ROOT / "docs/reference/files.md").read_text(encoding="utf-8")
    stated = re.search(r"(\S+) to (\S+) means seconds, and (\S+) to (\S+) milliseconds", text).groups()
    least_s, most_s, least_ms, most_ms = (float(each.replace(",", "")) for each in stated)
    expected_s = {median: median for median in (least_s, most_s)} | {
        ms: ms / 1000 for ms in (least_ms, most_ms)
    }
    for median, mean_s in expected_s.items():
        values, file = [0.9 * median, median, 1.1 * median], tmp_path / f"{median}.txt"
        file.write_text("\n".join(f"{value:f}" for value in values), encoding="utf-8")
        assert burstrate.fit_intervals(file)["mean_s"] == pytest.approx(mean_s)
        assert burstrate.fit_intervals(values)["mean_s"] == pytest.approx(median)
    assert "in place of a file are seconds" in text
