"""Rows that a counter shows to be lost, or written twice."""

import numpy as np
import pytest

import burstrate
from drivers.formats.readers.clock.counter import Counter


def openbci(path, rows, rate_hz, stride=1, channels=8):
    """Each sample's value is its true number."""
    head = [
        f"%OpenBCI Raw EXG Data\n%Number of channels = {channels}\n%Sample Rate = {rate_hz} Hz",
        ", ".join(["Sample Index", *(f"EXG Channel {each}" for each in range(channels)), "Timestamp"]),
    ]
    noise = np.random.default_rng(0).uniform(-50, 50, (max(rows) + 1, channels - 1))
    cells = (
        map(str, [float(n * stride % 256), *noise[n].round(3), (n + 0.5) * (-1) ** n, 1.7e9 + n / rate_hz])
        for n in rows
    )
    path.write_text("\n".join([*head, *map(", ".join, cells), ""]), encoding="ascii")
    return path


def assert_in_their_places(recording, rows):
    values = recording.to_numpy()[:, 7]
    np.testing.assert_array_equal(np.flatnonzero(~np.isnan(values)), rows)
    np.testing.assert_array_equal(np.floor(np.abs(values[rows])), rows)


@pytest.mark.parametrize(("rate_hz", "stride"), [(250, 1), (125, 2)])
def test_short_losses_are_gaps_whatever_the_stride_and_across_the_wrap(tmp_path, rate_hz, stride):
    rows = [n for n in range(2000) if not 10 <= n % 25 < 15]
    recording = burstrate.read(openbci(tmp_path / "lossy.txt", rows, rate_hz, stride))
    assert "Sample Index" not in recording.describe()["channels"]
    assert_in_their_places(recording, rows)


@pytest.mark.parametrize("run", [1, 10])
@pytest.mark.parametrize("headed", [True, False])
def test_rows_that_were_written_twice_are_left_out_with_a_warning(tmp_path, run, headed):
    rows = [*range(800), *(n for first in range(800, 2000, run) for n in 2 * [*range(first, first + run)])]
    path = openbci(tmp_path / "twice.txt", rows, 250)
    path.write_text("".join(path.read_text(encoding="ascii").splitlines(True)[4 * (not headed) :]), "ascii")
    recording = burstrate.read(path, rate_hz=250)
    assert any("1200 rows repeat" in warning for warning in recording.warnings)
    assert_in_their_places(recording, list(range(2000)))


@pytest.mark.parametrize(("period", "first"), [(256, 0), (1000, 0), (200, 1), (25, 0), (65536, 0)])
def test_a_loss_across_a_later_wrap_is_counted_exactly(period, first):
    kept = np.delete(np.arange(3 * period), np.s_[2 * period - 3 : 2 * period + 4])
    counter = Counter(1)
    assert counter.skips((kept % period + first).astype(float)) == {2 * period - 3: 7}
    assert not counter.restarts
