import json

import numpy as np
import pytest

import burstrate


def table(path, y, marks=()):
    marker = np.isin(np.arange(len(y)), marks)
    rows = np.column_stack([np.arange(len(y)) / 1000, y, marker])
    np.savetxt(path, rows, fmt="%.9g", delimiter=",", header="time_s,eye,tone", comments="")
    return path


@pytest.mark.parametrize("kind", ["csv", "mcap"])
def test_a_simulated_file_gives_back_its_truth(cli, tmp_path, kind):
    path = tmp_path / f"blink.{kind}"
    assert cli("simulate", "eyeblink", "--out", path, "--trials", 1)[0] == 0
    (trial,) = json.loads(cli("eyeblink", path, "--json")[1])["trials"]
    (truth,) = json.loads((tmp_path / f"{path.name}.truth.json").read_bytes())["trials"]
    assert trial["onset_s"] == pytest.approx(truth["onset_s"])
    assert trial["components"] == [pytest.approx(each, rel=0.1) for each in truth["components"]]


def test_bad_input_is_named(cli, tmp_path):
    noisy = table(tmp_path / "noisy.csv", np.random.default_rng(0).normal(size=1000), [200, 900])
    for arguments, words in (
        ([table(tmp_path / "flat.csv", np.ones(500))], "flat"),
        ([noisy, "--markers", "tone", "--window", 5], "past the end"),
        ([noisy, "--markers", "absent"], "no marker column"),
    ):
        status, out, error = cli("eyeblink", *arguments)
        assert (status, out) == (2, "")
        assert words in error
    found = burstrate.eyeblink(noisy, markers="tone")
    assert [bool(trial["error"]) for trial in found["trials"]] == [False, True]
    assert any("past the end of the file, and is left out" in each for each in found["warnings"])


def test_a_real_burst_without_markers_is_one_trial(data, tmp_path):
    y = burstrate.read(data / "fatigue" / "emg_fatigue.h5").to_numpy()[:20_000, 0].reshape(-1, 500)
    path = table(tmp_path / "burst.csv", y[y.std(axis=1).argmax()])
    (trial,) = burstrate.eyeblink(path, channels=["eye"])["trials"]
    assert trial["explained"] > 0.95
    assert len(trial["components"]) < 1.5 * trial["half_waves"]
