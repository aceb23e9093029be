import pytest

from tests.release.surface import PARTS, offered, promised


@pytest.mark.parametrize("part", PARTS)
def test_nothing_public_is_removed_or_renamed(part):
    promises = {line for line in promised() if line.startswith(f"{part}: ")}
    assert promises
    assert sorted(promises - offered(part)) == []
