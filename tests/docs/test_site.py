import re
import subprocess
import sys

import pytest

import burstrate
import burstrate.plugins
from tests.docs.pages import ROOT

FETCHED = re.compile(r"<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)=[\"']?((?:https?:)?//[^\"' >]+)")


def build(config, site):
    pytest.importorskip("mkdocs", reason="MkDocs is not installed, as under Wine")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "-f", config, "-d", site]
    return subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")


def test_the_site_builds_with_every_public_name_and_needs_no_network(tmp_path):
    built = build(ROOT / "mkdocs.yml", tmp_path)
    assert built.returncode == 0, built.stderr

    reference = (tmp_path / "reference/python.html").read_text(encoding="utf-8")
    public = {f"{each.__name__}.{name}" for each in (burstrate, burstrate.plugins) for name in each.__all__}
    assert public - set(re.findall(r'id="([\w.]+)"', reference)) == set()

    html = "".join(page.read_text(encoding="utf-8") for page in tmp_path.rglob("*.html"))
    assert FETCHED.findall(html) == []
    assert 'class="mermaid"' not in html  # The theme would fetch a script to draw it.


def test_a_font_from_the_network_is_found():
    html = '<link rel="stylesheet" href="https://example.org/font"><a href="https://example.org/page">'
    assert FETCHED.findall(html) == ["https://example.org/font"]


@pytest.mark.parametrize(
    ("pages", "complaint"),
    [
        ({"index.md": "[a](gone.md)"}, "gone.md"),
        ({"index.md": "[a](#gone)"}, "#gone"),
        ({"index.md": "", "unlisted.md": ""}, "unlisted.md"),
    ],
)
def test_the_build_refuses_a_broken_link_and_a_page_outside_the_navigation(tmp_path, pages, complaint):
    (tmp_path / "docs").mkdir()
    for name, text in pages.items():
        (tmp_path / "docs" / name).write_text(text, encoding="utf-8")
    config = tmp_path / "mkdocs.yml"
    inherited = (ROOT / "mkdocs.yml").as_posix()
    config.write_text(f"INHERIT: '{inherited}'\nplugins: []\nnav: [index.md]\n", encoding="utf-8")
    built = build(config, tmp_path / "site")
    assert built.returncode != 0
    assert complaint in built.stderr
