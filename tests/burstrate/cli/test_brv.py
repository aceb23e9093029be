import json

import numpy as np
import pytest

import burstrate
from drivers.formats.documents.intervals import read_intervals


@pytest.fixture
def file(tmp_path):
    return tmp_path / "intervals.txt"


@pytest.mark.parametrize(
    "text",
    [
        "0.8\n1.02",
        "Patient's RR\r\n\r\n800\r\n1020\r\n",
        '"0,8";\n"1,020";',
        'RR (ms)\n800,\n"1,020",',
        "800 ms\n1.020 ms",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_intervals_as_people_save_them(file, text, encoding):
    file.write_bytes(text.encode(encoding))
    assert read_intervals(file).values_s == pytest.approx([0.8, 1.02])


@pytest.mark.parametrize(
    ("text", "named"),
    [
        *(
            (f"RR\n0.8\n\n{bad}\n0.9", "line 4")
            for bad in ("-0.8", "0", "abc", "nan", "1e999", "0.8 0.9", "#N/A")
        ),
        ("RR\n#DIV/0!\n0.9", "line 2"),
        ("RR\napprox. 0.8\n0.9", "line 2"),
        ("0.8x\n0.9", "line 1"),
        ("20\n30", "--unit"),
        ("RR (s)\n800\n900", "--unit"),
        ("1,020\n1,100", "--unit"),
        ("RR\n", "no intervals"),
    ],
)
def test_bad_files_are_refused(cli, file, text, named):
    file.write_text(text, encoding="utf-8")
    status, out, error = cli("brv", file)
    assert (status, out) == (2, "")
    assert named in error


@pytest.mark.parametrize("n", [1, 60])
def test_the_command_agrees_with_python_and_plots(cli, file, n):
    values_ms = np.random.default_rng(0).integers(700, 900, n)
    np.savetxt(file, values_ms)
    plot = file.with_suffix(".svg")
    status, out, error = cli("brv", file, "--json", "--plot", plot)
    assert status == 0
    assert "in ms" in error
    assert json.loads(out) == burstrate.fit_intervals(values_ms, unit="ms")
    assert json.loads(out)["mean_s"] == pytest.approx(values_ms.mean() / 1000)
    assert "Stopping rule" in plot.read_text(encoding="utf-8")
    assert "already exists" in cli("brv", file, "--plot", plot)[2]
    assert f"n = {n}," in cli("brv", file)[1]


def test_python_names_a_bad_interval():
    with pytest.raises(burstrate.InputError, match="index 1"):
        burstrate.fit_intervals([0.8, np.nan])


def test_numbers_and_files_tell_milliseconds_alike(file):
    values_ms = np.random.default_rng(0).integers(700, 900, 60)
    np.savetxt(file, values_ms)
    assert burstrate.fit_intervals(values_ms, unit="ms") == burstrate.fit_intervals(file)
    assert burstrate.fit_intervals(file)["mean_s"] == pytest.approx(values_ms.mean() / 1000)
    assert burstrate.fit_intervals(values_ms)["mean_s"] == pytest.approx(values_ms.mean())
    np.savetxt(file, values_ms / 40)
    with pytest.raises(burstrate.InputError, match='unit="ms"'):
        burstrate.fit_intervals(file)
