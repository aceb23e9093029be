"""The example plug-in through the real commands, and its recording where the plug-in is absent."""

import csv
import shutil
from pathlib import Path

import pytest

from tests.service import document, findings, run

PLUGIN = Path(__file__).parents[2] / "examples" / "extremes" / "burstrate_extremes.py"
PROTOCOL = """
source = "extremal_index"
threshold = 0.01
reward_s = 1
[[phase]]
kind = "train"
duration_s = 8
"""
MISSING = "The analysis extremes is not installed or loaded"


@pytest.fixture(scope="module")
def visit(tmp_path_factory):
    """The recording and the live JSON. Beside the recording lies a module of the plug-in's name."""
    folder = tmp_path_factory.mktemp("visit")
    (folder / "train.toml").write_text(PROTOCOL, "utf-8")
    plugin = shutil.copy(PLUGIN, folder / "extremes.py")
    live = document(
        *("demo", "--headless", "--speed", "max", "--channels", 2, "--out", folder / "a.mcap"),
        *("--plugin", plugin, "--set", "extremes.block_s=0.1", "--protocol", folder / "train.toml"),
    )
    plugin.write_text(f"open({str(folder / 'loaded')!r}, 'w').close()", "utf-8")
    return folder / "a.mcap", live


def test_live_equals_offline_and_its_source_earns_rewards(visit):
    recording, live = visit
    offline = document("analyze", recording, "--plugin", PLUGIN)
    assert findings(live) == findings(offline) and live["warnings"] == offline["warnings"] == []
    assert live["channels"]["cervical"]["extremes"]["blocks"] > 70
    assert live["protocol"] == offline["protocol"]
    # Twenty blocks, D8's own length and the source's delay take between 2 and 3 of the 8 seconds.
    assert live["protocol"]["phases"][0]["rewards"] == 5


def test_its_table_is_exported(visit, tmp_path):
    recording, live = visit
    document("export", recording, tmp_path / "t.csv", "--table", "maxima", "--plugin", PLUGIN)
    *_, last = csv.DictReader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines())
    assert float(last["shape"]) == pytest.approx(live["channels"][last["channel"]]["extremes"]["shape"])


@pytest.mark.parametrize(
    "command",
    [
        "info",
        "progress",
        "analyze",
        "view --headless",
        "replay --headless --speed max",
        "report --out a.html",
    ],
)
def test_its_recording_opens_without_it_and_loads_no_code(visit, command):
    recording, _ = visit
    done = run(*command.split(), recording, cwd=recording.parent)
    assert done.returncode == 0 and "Traceback" not in done.stderr
    assert not (recording.parent / "loaded").exists()
    if command != "info":  # It shows no analysis.
        assert MISSING in done.stderr
    if command.startswith("report"):
        assert MISSING in (recording.parent / "a.html").read_text("utf-8")
