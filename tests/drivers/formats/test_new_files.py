import errno
import sys
from pathlib import Path

import pytest

from drivers.formats.new_files import check_new, new_file
from pipeline.errors import InputError


@pytest.fixture(params=["hard links", "no hard links"])
def path(request, tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    if request.param == "no hard links":
        monkeypatch.setattr(Path, "hardlink_to", refuse)
    return tmp_path / "out.csv"


def test_the_file_appears_whole_and_private(path):
    check_new(path)
    with new_file(path) as file:
        file.write(b"data")
        assert not path.exists()
    assert path.read_bytes() == b"data"
    assert sys.platform == "win32" or path.stat().st_mode & 0o777 == 0o600
    assert list(path.parent.iterdir()) == [path]


def test_a_file_that_appears_meanwhile_is_kept(path):
    with pytest.raises(InputError, match="already exists"), new_file(path):
        path.write_bytes(b"theirs")
    assert path.read_bytes() == b"theirs"
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("error", "seen"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "full"), InputError)]
)
def test_a_failure_leaves_nothing(tmp_path, error, seen):
    with pytest.raises(seen), new_file(tmp_path / "out.csv") as file:
        file.write(b"half")
        raise error
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("taken", "exists"),
        (".", "exists"),
        ("absent/a", "no folder"),
        ("taken/a", "no folder"),
        ("a" * 300, "Cannot"),
    ],
    ids=["file", "folder", "no folder", "below a file", "long name"],
)
def test_an_unusable_output_is_refused_beforehand(tmp_path, name, cause):
    (tmp_path / "taken").touch()
    with pytest.raises(InputError, match=cause):
        check_new(tmp_path / name)
    assert list(tmp_path.iterdir()) == [tmp_path / "taken"]


@pytest.mark.skipif(sys.platform != "win32", reason="Only Windows refuses to replace an open file")
def test_a_file_that_another_program_holds_is_named_as_that_and_kept(tmp_path):
    (path := tmp_path / "out.csv").write_text("old")
    with (
        path.open(),
        pytest.raises(InputError, match="another program has it open"),
        new_file(path, overwrite=True) as file,
    ):
        file.write(b"new")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
