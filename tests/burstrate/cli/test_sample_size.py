import json

import pytest

from pipeline.brv.sample_size import trial


def test_the_study_is_drawn_and_a_worker_gives_what_this_process_does(cli, tmp_path):
    plot = tmp_path / "study.png"
    status, out, err = cli("sample-size", "--plot", plot, "--trials", 1, "--seed", 3, "--json")
    assert status == 0
    assert "1 of 1" in err
    assert plot.read_bytes().startswith(b"\x89PNG")
    panels = json.loads(out)["panels"]
    for panel, winners in zip(panels, trial(3, 0), strict=True):
        assert all(panel["shares"][family][k] == 1 for k, family in enumerate(winners))
    # No rival comes near 5000 values of the gamma or of three normals.
    assert panels[5]["shares"]["gamma"][-1] == panels[7]["shares"]["normal3"][-1] == 1


@pytest.mark.parametrize("name", ["taken.png", "study.txt", "missing/study.png"])
def test_a_bad_path_is_refused_before_any_trial(cli, tmp_path, name):
    (tmp_path / "taken.png").write_bytes(b"mine")
    status, _, err = cli("sample-size", "--plot", tmp_path / name)
    assert status == 2
    assert "Running" not in err
    assert (tmp_path / "taken.png").read_bytes() == b"mine"
