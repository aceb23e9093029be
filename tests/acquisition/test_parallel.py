import os
import sys
from functools import partial

import pytest

from acquisition import parallel
from acquisition.processes.helper import Helper
from pipeline import registry
from pipeline.errors import BurstrateError, InputError
from pipeline.items import encode
from pipeline.settings import Settings
from pipeline.stream import Block, Gap, Marker
from simulators.patient import Patient, PatientSettings, site_names


def test_two_processes_yield_what_one_does(monkeypatch):
    patient = Patient(PatientSettings(seed=3, rate_hz=1000, channels=site_names(2)))
    items = [Block("sim", start, patient.read(4000)) for start in range(0, 40_000, 4000)]
    items[5:6] = [Marker("sim", 20_000, "cough"), Gap("sim", 20_000, 4000, "lost")]
    settings, helpers = Settings(cues=False), []
    monkeypatch.setattr(parallel, "LEAST_VALUES", 10_000)
    monkeypatch.setattr(parallel, "AHEAD_STEPS", 3)
    monkeypatch.setattr(parallel, "can_help", lambda: True)
    monkeypatch.setattr(parallel, "Helper", lambda *given: helpers.append(Helper(*given)) or helpers[-1])
    shared = list(parallel.run_stages(registry.stages_for(settings), patient.stream, settings, items))
    assert len(helpers) == 1
    assert {"ModelRun", "RestLevel", "BrvUpdate"} <= {type(item).__name__ for item in shared}
    assert encode(shared) == encode(list(registry.run_stages(patient.stream, settings, items)))


def test_bad_input_in_the_second_process_is_raised_in_the_first():
    stream = Patient(PatientSettings(channels=site_names(1))).stream
    stages = [registry.stage_of(registry.BUILT_IN["bursts"])]
    with (
        Helper(parallel._graph, stages, stream, Settings(channels=("absent",))) as helper,
        pytest.raises(InputError, match="absent"),
    ):
        helper.ask({}, True)
        helper.answer()


def test_the_death_of_the_second_process_is_an_error_and_no_wait():
    with Helper(partial, eval) as helper:
        helper.ask("__import__('os').getpid()")
        assert helper.answer() != os.getpid()
        helper.ask("__import__('os')._exit(1)")
        with pytest.raises(BurstrateError, match="has ended"):
            helper.answer()


@pytest.mark.parametrize("fault", ["no program", "another copy"])
def test_where_no_second_process_can_start_the_first_does_the_work(monkeypatch, fault, tmp_path):
    if fault == "no program":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    else:
        monkeypatch.setattr("acquisition.processes.helper.__file__", __file__)
    with Helper(partial, eval) as helper:
        helper.ask("__import__('os').getpid()")
        helper.ask("1 + 1")
        assert [helper.answer(), helper.answer()] == [os.getpid(), 2]
