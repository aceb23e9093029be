import pytest

from drivers import plugins
from pipeline import registry


@pytest.fixture(autouse=True)
def no_plugin_outlives_its_test(monkeypatch):
    monkeypatch.setenv(plugins.FILES_VARIABLE, "")
    monkeypatch.setattr(plugins, "_added", {})
    monkeypatch.setattr(plugins, "problems", [])
    yield
    registry.plugins.clear()
