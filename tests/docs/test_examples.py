"""Runs each page's examples as a reader would: in order, in one Python process, in an empty folder."""

import os
import subprocess
import sys

import pytest

from tests.docs.pages import PAGES, name_of, tokens_of

PRELUDE = """\
import atexit as _atexit, shlex as _shlex, subprocess as _subprocess, sys as _sys

def _shell(line):
    command = [_sys.executable, "-m", *_shlex.split(line, comments=True)]
    if command[-1] == "&":
        run = _subprocess.Popen(command[:-1])
        _atexit.register(lambda: (run.terminate(), run.wait()))
    else:
        _subprocess.run(command, check=True)
"""


def is_run(line):
    return line.startswith("burstrate simulate ") or (
        line.startswith("burstrate demo ") and line.endswith("&")
    )


def steps_of(page):
    """One Python statement for each block or command. Tracebacks give the page's own line numbers."""
    steps = []
    for token in tokens_of(page):
        if token.type not in ("fence", "code_block"):
            continue
        language = token.info.partition(" ")[0]
        # Python under another label runs too, so that no example can be left out.
        if language.lower().startswith("py") or "import burstrate" in token.content:
            source = "\n" * (token.map[0] + 1) + token.content
            steps.append(f"exec(compile({source!r}, {str(page)!r}, 'exec'))")
        elif language == "sh":
            lines = token.content.replace("\\\n", " ").splitlines()
            steps += [f"_shell({line!r})" for line in lines if is_run(line)]
    return steps


def run(page, tmp_path):
    folder = tmp_path / "reader"
    folder.mkdir()
    environment = {**os.environ, "BURSTRATE_DATA": str(tmp_path / "data"), "MPLBACKEND": "Agg"}
    return subprocess.run(
        [sys.executable, "-X", "utf8", "-"],
        input="\n".join([PRELUDE, *steps_of(page)]),
        cwd=folder,
        env=environment,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )


def run_text(text, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(text, encoding="utf-8")
    return run(page, tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if steps_of(page)], ids=name_of)
def test_the_examples_run(page, tmp_path):
    done = run(page, tmp_path)
    assert done.returncode == 0, done.stderr


def test_blocks_share_their_names_and_a_failure_gives_its_line(tmp_path):
    done = run_text(
        "```python\nn = 6\n```\n\n- Nested:\n\n  ```py\n  print(n * 7)\n  n / 0\n  ```\n", tmp_path
    )
    assert (done.returncode, done.stdout) == (1, "42\n")
    assert 'page.md", line 9' in done.stderr


def test_an_example_under_another_label_is_run_too(tmp_path):
    done = run_text("```text\nimport burstrate\nburstrate.gone\n```\n", tmp_path)
    assert done.returncode == 1
    assert "no attribute 'gone'" in done.stderr


def test_a_failing_command_fails_its_page(tmp_path):
    done = run_text("```sh\nburstrate simulate semg --gone\n```\n", tmp_path)
    assert done.returncode == 1
    assert "exit status 2" in done.stderr
