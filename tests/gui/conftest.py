import pytest


@pytest.fixture(scope="session")
def application():
    from PyQt6.QtWidgets import QApplication

    return QApplication.instance() or QApplication(["test", "-platform", "offscreen"])


@pytest.fixture(autouse=True)
def silence(request, monkeypatch):
    """Windows in the tests' own process make no sound, save in the speaker's tests."""
    if request.path.name != "test_speaker.py":
        monkeypatch.setattr("gui.patient.speaker.Speaker.play", lambda *_: False)
