import json

import numpy as np
import pytest

import burstrate
from drivers.formats.registry import open_source


def test_the_file_holds_the_potential_and_its_truth(cli, tmp_path):
    out, plot = tmp_path / "fibre.mcap", tmp_path / "fibre.svg"
    status, printed, _ = cli("simulate", "sfap", "--out", out, "--distances", "0.1", "--plot", plot, "--json")
    assert status == 0
    assert json.loads(printed)["paper_slopes"] == {"overall": 0.05, "near": 0.036, "far": 0.073}
    assert "<svg" in plot.read_text("utf-8")
    truth = json.loads((tmp_path / "fibre.mcap.truth.json").read_bytes())
    samples = np.concatenate([block.samples for block in open_source(out).items()])[:, 0]
    time_ms = 1000 * (np.arange(len(samples)) / truth["rate_hz"] - truth["onset_s"])
    assert samples == pytest.approx(burstrate.single_fibre_potential(time_ms, 0.1), abs=0.01)
    assert samples.min() == pytest.approx(truth["channels"]["r100um"]["minimum_uv"], rel=0.01)


@pytest.mark.parametrize(
    ("flag", "value", "cause"),
    [
        ("--distances", "0.01", "radius"),
        ("--distances", "nan", "radius"),
        ("--distances", "near", "millimetres"),
        ("--rate", "100", "Give a rate"),
        ("--noise", "-1", "noise"),
        ("--plot", "fibre.doc", ".png"),
    ],
)
def test_bad_input_writes_nothing(cli, tmp_path, flag, value, cause):
    status, _, error = cli("simulate", "sfap", "--out", tmp_path / "fibre.csv", flag, value)
    assert (status, cause in error, list(tmp_path.iterdir())) == (2, True, [])


def test_the_flag_gives_motor_units(cli, tmp_path):
    assert cli("simulate", "semg", "--physiological", "--duration", 3, "--out", tmp_path / "a.mcap")[0] == 0
    truth = json.loads((tmp_path / "a.mcap.truth.json").read_bytes())
    assert any(truth["channels"]["lumbar"]["discharges_s"])
