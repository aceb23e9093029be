import pytest

from gui.visit.choices import Choices, save_choices


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BURSTRATE_DATA", str(tmp_path / "data"))


@pytest.fixture
def opened(application):
    from gui.visit.window import VisitWindow

    made = []

    def open_window(**choices):
        if choices:
            save_choices(Choices(**choices))
        made.append(window := VisitWindow())
        window.show()
        return window

    yield open_window
    for window in made:
        window.close()
