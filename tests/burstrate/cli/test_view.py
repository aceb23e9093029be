import subprocess
import sys

import pytest

from drivers.formats.exporters.export import export
from drivers.formats.simulated import PatientSource
from simulators.patient import PatientSettings


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux can lack a screen")
def test_without_a_screen_a_recording_is_summarised(tmp_path, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    export(PatientSource(PatientSettings(channels=("lumbar",), rate_hz=500), 5), path := tmp_path / "a.mcap")
    done = subprocess.run([sys.executable, "-m", "burstrate", "view", path], capture_output=True, text=True)
    assert done.returncode == 0
    assert "no screen" in done.stderr and "lumbar" in done.stdout
