import json
import subprocess
import sys

import numpy as np
import pytest

import burstrate
from tests.service import document, findings


@pytest.fixture
def sim(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert (
        cli("simulate", "semg", "--out", "sim.mcap", "--seed", 1, "--duration", 20, "--channels", 2)[0] == 0
    )
    return tmp_path / "sim.mcap"


def test_analyze_finds_the_simulator_s_doublets(cli, sim):
    found = json.loads(cli("analyze", sim, "--json")[1])["channels"]["cervical"]["doublets"]["times_s"]
    truth = json.loads(sim.with_name("sim.mcap.truth.json").read_bytes())["channels"]["cervical"][
        "doublet_times_s"
    ]
    errors = [np.abs(np.subtract(found, time_s)).min() for time_s in truth if 3 < time_s < 19]
    assert len(errors) > 15
    assert max(errors) < 0.01


def test_a_csv_export_is_exact_and_gives_the_same_analysis(cli, sim):
    assert cli("export", sim, "sim.csv")[0] == 0
    table = np.genfromtxt("sim.csv", delimiter=",", names=True)
    assert table.dtype.names == ("time_s", "cervical", "thoracic")
    np.testing.assert_array_equal(table["time_s"], np.arange(80000) / 4000)
    np.testing.assert_array_equal(table["thoracic"], burstrate.read(sim).to_numpy("thoracic")[:, 0])
    ours, theirs = (burstrate.analyze(path).doublet_times_s("thoracic") for path in (sim, "sim.csv"))
    np.testing.assert_array_equal(ours, theirs)


def test_info_has_only_units_in_its_channels(cli, sim):
    info = json.loads(cli("info", sim, "--json")[1])
    assert (info["rate_hz"], info["samples"], info["gaps"]) == (4000.0, 80000, [])
    assert info["channels"] == {"cervical": {"unit": "uV"}, "thoracic": {"unit": "uV"}}


def test_options_come_from_a_toml_file_and_the_command_line_wins(cli, sim, tmp_path):
    text = 'json = true\r\nduration = 5\r\n[info]\r\nchannels = ["thoracic"]\r\n'
    (tmp_path / "s.toml").write_bytes(text.encode("utf-16"))
    assert list(json.loads(cli("info", sim, "--config", "s.toml")[1])["channels"]) == ["thoracic"]
    chosen = cli("info", sim, "--config", "s.toml", "--channels", "cervical")[1]
    assert list(json.loads(chosen)["channels"]) == ["cervical"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("analyze absent.csv", "absent.csv"),
        ("replay empty.csv --out new.mcap", "empty"),
        ("info foreign.Poly5", "foreign.Poly5"),
        ("info cut.mcap", "cut.mcap"),
        ("replay plain.csv --out new.mcap", "--rate"),
        ("analyze plain.csv --rate 0", "rate"),
        ("analyze plain.csv --rate nan", "rate"),
        ("replay plain.csv --rate 5 --protocol brv --headless --out new.mcap", "5 Hz"),
        ("replay sim.mcap --channels knee --out new.mcap", "cervical, thoracic"),
        ("replay sim.mcap --speed 0", "--speed"),
        ("replay sim.mcap --headless --out sim.mcap", "already exists"),
        ("record --device sim --headless --out absent/new.mcap", "no folder"),
        ("record --device sim --headless --duration -1 --out new.mcap", "--duration"),
        ("record --device sim --rate -4 --out new.mcap", "rate of -4"),
        ("export sim.mcap plain.csv", "already exists"),
        ("export sim.mcap new.xyz", ".csv"),
        ("simulate semg --out sim.mcap", "already exists"),
        ("info sim.mcap --config typo.toml", "Did you mean 'channels'"),
        ("info sim.mcap --config plain.csv", "not valid TOML"),
        ("view", "No service is running"),
    ],
)
def test_bad_input_gets_one_clear_error_and_changes_nothing(cli, sim, tmp_path, arguments, words):
    (tmp_path / "empty.csv").touch()
    (tmp_path / "foreign.Poly5").write_bytes(bytes(range(256)) * 8)
    (tmp_path / "cut.mcap").write_bytes(sim.read_bytes()[:40])
    (tmp_path / "plain.csv").write_bytes(b"1.5,2.5\n0.5,7.5\n" * 50)
    (tmp_path / "typo.toml").write_bytes(b'chanels = "a"')
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, out, err = cli(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1), err
    assert words in err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_flat_clipped_and_nan_stretches_poison_nothing_live(sim, tmp_path):
    clean = burstrate.read(sim).to_numpy()
    spoilt = clean.copy()
    spoilt[12000:16000] = 0
    spoilt[20000:22000] = 5000
    spoilt[26000:28000] = np.nan
    np.savetxt("spoilt.csv", spoilt, delimiter=",", header="cervical,thoracic", comments="")
    live = document("replay", "spoilt.csv", "--rate", 4000, "--speed", "max", "--headless")
    assert findings(live) == findings(burstrate.analyze(burstrate.read("spoilt.csv", rate_hz=4000)).to_dict())
    found, expected = (
        np.array(live["channels"]["thoracic"]["doublets"]["times_s"]),
        burstrate.analyze(sim).doublet_times_s("thoracic"),
    )
    np.testing.assert_allclose(found[found > 10], expected[expected > 10], atol=0.002)
    assert live["channels"]["thoracic"]["arima"]["runs"][-1]["model"] is not None


def test_a_user_s_own_pipeline_does_not_disturb_the_command_and_is_named_on_import(tmp_path):
    (tmp_path / "pipeline.py").write_bytes(b"raise SystemExit('the wrong pipeline')")
    (tmp_path / "gui").mkdir()
    (tmp_path / "gui" / "__init__.py").write_bytes(b"raise SystemExit('the wrong gui')")
    assert document("demo", "--headless", "--duration", 1, cwd=tmp_path)["samples"] == 4000
    script = subprocess.run(
        [sys.executable, "-c", "import burstrate"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "pipeline.py shadows burstrate's own `pipeline` package" in script.stderr


def test_an_empty_list_of_workers_names_its_own_flag(cli, tmp_path):
    status, _, error = cli("analyze", tmp_path / "one.csv", tmp_path / "two.csv", "--workers", ",")
    assert status == 2
    assert "--workers names no analysis" in error
