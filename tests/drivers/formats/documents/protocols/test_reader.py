from pathlib import Path

import pytest
from msgspec.structs import replace

from drivers.formats.documents.protocols.reader import read_protocol, shipped, with_sham
from drivers.formats.recording.header import Header
from drivers.formats.recording.reader import RecordingSource
from drivers.formats.recording.writer import RecordingWriter
from pipeline.errors import InputError
from pipeline.feedback.events import Feedback
from pipeline.feedback.protocol import Phase, Protocol
from pipeline.settings import Settings
from pipeline.stream import Block
from simulators.patient import Patient, PatientSettings
from tests.pipeline.feedback.processors import feedback_processor

TEXT = Path(__file__).with_name("format1.toml").read_text(encoding="utf-8")
EXPECTED = Protocol(
    name="Détente",
    description="Lets the neck go.",
    source="envelope",
    channel="cervical",
    direction="down",
    threshold=12.5,
    reward_s=3,
    style="game",
    phases=(Phase("calibrate", 2), Phase("train", 6.5, "Let go")),
)


def read(folder, text, encoding="utf-8"):
    (folder / "p.toml").write_text(text, encoding=encoding, newline="\r\n")
    return read_protocol(str(folder / "p.toml"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_format_1_is_read(tmp_path, encoding):
    assert read(tmp_path, TEXT, encoding) == EXPECTED


def test_the_shipped_protocols_suit_the_simulated_patient():
    assert set(shipped()) > {"brv", "activation", "relaxation", "assessment", "contractions"}
    patient = Patient(PatientSettings())
    for protocol in shipped().values():
        processor = feedback_processor(patient.stream, Settings(protocol=protocol))
        assert processor.push(Block("sim", 0, patient.read(200)))[0].phase == protocol.phases[0].kind
    with pytest.raises(InputError, match=r"one of: brv, .*activation"):
        read_protocol("relax")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("threshold", "treshold", "line 8, key 'treshold'.*Did you mean threshold"),
        ("12.5", '"12.5"', "line 8, key 'threshold'.*not a number"),
        ("12.5", "nan", "line 8, key 'threshold'.*out of range"),
        ("6.5", "-1", "line 18, key 'duration_s' of phase 2.*out of range"),
        ("duration_s = 6.5", "", "line 16, key 'duration_s' of phase 2.*missing"),
        ('"train"', '"training"', "line 17, key 'kind'.*Did you mean train"),
        ('"calibrate"', '"baseline"', "line 5, key 'source'.*calibrate"),
        ("instruction", "style", "line 19, key 'style'.*Move it above"),
        ("format = 1", "format = 2", "line 2, key 'format'.*Update"),
        ("reward_s = 3", "success_rate = 0.5", "line 9, key 'success_rate'.*fixed"),
        ("reward_s = 3", 'sham = "gone.mcap"', "line 9, key 'sham'.*does not exist"),
        ('"envelope"', '"model_time"', "key 'model'.*missing"),
        ('"down"', "down", "not valid TOML.*line 7"),
    ],
)
def test_a_fault_is_refused_by_line_and_key(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, TEXT.replace(old, new))


def record(path, protocol):
    patient, settings = Patient(PatientSettings(seed=len(path.name))), Settings(protocol=protocol)
    block = Block("sim", 0, patient.read(34_000))
    events = feedback_processor(patient.stream, settings).push(block)
    writer = RecordingWriter.create(path, Header((patient.stream,), settings, "", ""))
    writer.commit([block, *events], {})
    writer.close()
    return [event.value for event in events if isinstance(event, Feedback) and event.phase == "train"]


def test_a_sham_plays_another_recording_and_is_stored_whole(tmp_path):
    theirs = record(tmp_path / "other.mcap", EXPECTED)
    protocol = read(tmp_path, 'sham = "other.mcap"\n' + TEXT)
    assert record(tmp_path / "own.mcap", protocol) == pytest.approx(theirs, rel=1e-3)
    assert RecordingSource(tmp_path / "own.mcap").header.settings.protocol == protocol
    with pytest.raises(InputError, match="trained envelope down, not envelope up"):
        with_sham(replace(EXPECTED, direction="up"), tmp_path / "other.mcap")
