"""Links as they work in the repository. The site's build checks them again as they work there."""

import re
from urllib.parse import unquote, urlsplit

import pytest

from tests.docs.pages import PAGES, ROOT, name_of, tokens_of

CODE_FOLDERS = "pipeline simulators drivers acquisition gui burstrate benchmarks examples tests .github"


def anchors_of(page):
    tokens = tokens_of(page)
    headings = (tokens[at + 1].content for at, token in enumerate(tokens) if token.type == "heading_open")
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def is_whole(link, page):
    parts = urlsplit(link)
    if parts.scheme:
        return True  # The tests do not use the network.
    target = page.parent / unquote(parts.path) if parts.path else page
    if not target.exists():
        return False
    # Only the site has an anchor for each Python name, and its build checks those.
    if not parts.fragment or (target.name == "python.md" and parts.fragment.startswith("burstrate")):
        return True
    return unquote(parts.fragment) in anchors_of(target)


def broken_links(page):
    inline = (child for token in tokens_of(page) for child in token.children or ())
    links = (child.attrGet("href") or child.attrGet("src") for child in inline)
    return [link for link in links if link and not is_whole(link, page)]


def missing_pages(text):
    return [name for name in re.findall(r"(?<![\w/])docs/[\w/-]+\.md", text) if not (ROOT / name).is_file()]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_link_and_anchor_exists(page):
    assert broken_links(page) == []


def test_a_missing_page_picture_or_anchor_is_found(tmp_path):
    (tmp_path / "other.md").write_text("# The paper's `rule`\n", encoding="utf-8")
    page = tmp_path / "page.md"
    page.write_text(
        "# Top\n\n[a](other.md#the-papers-rule) [b](#top) [c](gone.md) ![d](gone.png)\n\n"
        "| Table |\n|---|\n| [e](other.md#gone) [f](#gone) |\n",
        encoding="utf-8",
    )
    assert broken_links(page) == ["gone.md", "gone.png", "other.md#gone", "#gone"]


def test_the_code_names_only_pages_that_exist():
    files = [path for folder in CODE_FOLDERS.split() for path in (ROOT / folder).rglob("*.*")]
    texts = {path: path.read_text(encoding="utf-8") for path in files if path.suffix in (".py", ".yml")}
    assert {name_of(path): gone for path, text in texts.items() if (gone := missing_pages(text))} == {}


def test_a_mention_of_a_missing_page_is_found():
    gone = "docs/{}.md".format("gone")  # Spelled out, it would fail the test above.
    assert missing_pages(f"See docs/index.md and {gone}.") == [gone]
