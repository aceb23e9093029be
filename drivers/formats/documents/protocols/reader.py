"""Reads a protocol from its TOML file. docs/reference/protocols.md describes the format."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NoReturn, get_args

from msgspec.structs import replace

from drivers.formats.text import Toml, read_toml
from pipeline.errors import InputError
from pipeline.feedback.events import Feedback, Shaping
from pipeline.feedback.protocol import Phase, PhaseKind, Protocol
from pipeline.registry import sources
from pipeline.shaping.target import CONTROLS, USUAL, USUAL_ROW, Target, control

FORMAT = 1
SHIPPED = (
    *("brv", "burst-rhythm", "doublets", "activation"),
    *("contractions", "relaxation", "balance", "assessment"),
)
DEMO = "demo"
"""Shipped too, but not offered for a patient."""
KEYS = (
    *("format", "name", "title", "description", "source", "channel", "partner", "model", "direction"),
    *("threshold", "success_rate", "reward_s", "counted", "style", "sham", "target", "pacer_s", "phase"),
)
MAX_PHASES = 500
MAX_PHASE_S = 8 * 3600
MIN_CALIBRATION_S = 2
_HEADING = re.compile(r"""\s*\[\[\s*["']?phase["']?\s*\]\]""")
MAX_TEXT = 200
HIT_SHARE = 0.4
"""The usual `success_rate` of shaping."""
_PARAMETERS = ("means_s", "sds_s", "weights")


def _hint(word: str, choices: Sequence[str]) -> str:
    close = get_close_matches(word.lower(), choices, n=1)
    return f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(choices)}."


class Refusal(InputError):
    """A faulty key. Its parts are for a form, which has no lines."""

    key = fault = ""
    phase: int | None = None


class Keys:
    """Reads the keys of one TOML table, and refuses a faulty one by its line."""

    def __init__(self, path: Path, text: str, values: dict[str, Any], phase: int | None = None) -> None:
        self._path, self._lines, self._values, self._phase = path, text.split("\n"), values, phase

    def refuse(self, key: str, fault: str) -> NoReturn:
        where = "" if self._phase is None else f" of phase {self._phase + 1}"
        error = Refusal(f"{self._path}, line {self._line(key)}, key {key!r}{where}: {fault}")
        error.key, error.fault, error.phase = key, fault, self._phase
        raise error

    def _line(self, key: str) -> int:
        """That of the key, or else of its table's start. tomllib keeps no positions."""
        start, end = 0, len(self._lines)
        if self._phase is not None:
            starts = [at for at, line in enumerate(self._lines) if _HEADING.match(line)] or [
                at for at, line in enumerate(self._lines) for _ in range(line.split("#")[0].count("{"))
            ]
            if self._phase < len(starts):
                start, end = [*starts, end][self._phase : self._phase + 2]
        pattern = re.compile(rf"""(^|^[^#]*[{{,])[\s\[]*["']?{re.escape(key)}["']?\s*[=.\]]""")
        return 1 + next(
            (at for at in range(start, max(end, start + 1)) if pattern.match(self._lines[at])), start
        )

    def allow(self, known: Sequence[str], elsewhere: Sequence[str] = ()) -> None:
        for key in self._values:
            if key not in known:
                hint = "Move it above the first [[phase]]." if key in elsewhere else _hint(key, known)
                self.refuse(key, f"there is no such key here. {hint}")

    def require(self, key: str, example: str) -> None:
        if key not in self._values:
            self.refuse(key, f"it is missing. Add it, for example {key} = {example}.")

    def text(self, key: str, longest: int = MAX_TEXT) -> str | None:
        value = self._values.get(key)
        if value is None:
            return None
        if not isinstance(value, str):
            self.refuse(key, f"{value!r} is not text. Put it in quotes.")
        if not 0 < len(value.strip()) <= longest:
            self.refuse(key, f"it has {len(value.strip())} characters. Give 1 to {longest}.")
        return value.strip()

    def choice(self, key: str, choices: Sequence[str]) -> Any:
        """The first choice is the default."""
        value = self.text(key) or choices[0]
        if value.lower() not in choices:
            self.refuse(key, f"{value!r} is unknown. {_hint(value, choices)}")
        return value.lower()

    def number(self, key: str, low: float, high: float) -> float | None:
        value = self._values.get(key)
        if value is None:
            return None
        if isinstance(value, bool) or not isinstance(value, int | float):
            self.refuse(key, f"{value!r} is not a number. Give one from {low:g} to {high:g}, without quotes.")
        if not low <= value <= high:
            self.refuse(key, f"{value} is out of range. Give a number from {low:g} to {high:g}.")
        return float(value)

    def numbers(self, key: str) -> tuple[float, ...]:
        values = self._values.get(key)
        if not isinstance(values, list) or not all(type(each) in (int, float) for each in values):
            self.refuse(key, "it must be a list of numbers, one for each peak, such as [0.75, 1.0].")
        return tuple(float(min(max(each, -1e9), 1e9)) for each in values)

    def flag(self, key: str, usual: bool) -> bool:
        if not isinstance(value := self._values.get(key, usual), bool):
            self.refuse(key, f"{value!r} is neither true nor false. Give one of the two, without quotes.")
        return value


def shipped() -> dict[str, Protocol]:
    return {name: read_protocol(name) for name in SHIPPED}


def read_protocol(name_or_path: str) -> Protocol:
    """A shipped protocol's name means that one, whatever files lie in the working folder."""
    is_shipped = name_or_path in (*SHIPPED, DEMO)
    path = Path(__file__).with_name(f"{name_or_path}.toml") if is_shipped else Path(name_or_path)
    if not path.suffix and not path.is_file():
        raise InputError(
            f"There is no protocol {name_or_path!r}. Name a TOML file, or one of: {', '.join(SHIPPED)}."
        )
    return protocol_in(read_toml(path), path)


def protocol_in(toml: Toml, path: Path) -> Protocol:
    keys = Keys(path, toml.text, toml.values)
    if (version := keys.number("format", 1, 1e6)) not in (None, FORMAT):
        keys.refuse("format", f"this burstrate reads format {FORMAT}, not {version:g}. Update burstrate.")
    keys.allow(KEYS)
    keys.require("source", '"envelope"')
    source = keys.choice("source", list(sources()))
    shapes = sources()[source].shapes
    for key in ("threshold", "reward_s", "counted") if shapes else ("target", "pacer_s"):
        if key in toml.values:
            keys.refuse(key, f"the source {source} takes no {key}. Remove it.")
    protocol = Protocol(
        name=keys.text("name") or path.stem,
        description=keys.text("description") or "",
        source=source,
        channel=keys.text("channel"),
        model=keys.text("model"),
        direction=keys.choice("direction", ("down",) if shapes else ("up", "down")),
        threshold=keys.number("threshold", *sources()[source].limits),
        success_rate=keys.number("success_rate", 0.1, 0.95) or (HIT_SHARE if shapes else 0.7),
        reward_s=keys.number("reward_s", 0.5, 60) or 2.0,
        style=keys.choice("style", ("bar", "game")) if keys.text("style") else "",
        phases=_phases(path, toml, keys),
        target=_target(path, toml, keys) if shapes else None,
        pacer_s=keys.number("pacer_s", 0, MAX_PHASE_S) or 0.0,
        title=keys.text("title") or "",
        partner=keys.text("partner"),
        counted=keys.flag("counted", False),
    )
    if protocol.threshold is not None and "success_rate" in toml.values:
        keys.refuse("success_rate", "a fixed threshold cannot hold a success rate. Remove one of the two.")
    _check_source(protocol, keys)
    if sham := keys.text("sham", longest=4096):
        try:
            return with_sham(protocol, path.parent / sham)
        except InputError as error:
            keys.refuse("sham", str(error))
    return protocol


def _phases(path: Path, toml: Toml, keys: Keys) -> tuple[Phase, ...]:
    tables = toml.values.get("phase")
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        keys.refuse("phase", "a protocol needs phases. Begin each with the line [[phase]].")
    if not 1 <= len(tables) <= MAX_PHASES:
        keys.refuse("phase", f"there are {len(tables)} phases. Give 1 to {MAX_PHASES}.")
    phases = []
    for index, table in enumerate(tables):
        own = Keys(path, toml.text, table, index)
        own.allow(("kind", "duration_s", "instruction"), elsewhere=KEYS)
        own.require("kind", '"train"')
        own.require("duration_s", "60")
        kind = own.choice("kind", get_args(PhaseKind))
        duration_s = own.number("duration_s", MIN_CALIBRATION_S if kind == "calibrate" else 1, MAX_PHASE_S)
        phases.append(Phase(kind, duration_s or 0, own.text("instruction") or ""))
    return tuple(phases)


def _target(path: Path, toml: Toml, keys: Keys) -> Target:
    if not isinstance(table := toml.values.get("target", {}), dict):
        keys.refuse("target", 'it must be a table, such as target = { subject = 6, site = "lumbar" }.')
    own = Keys(path, toml.text, table)
    own.allow(("subject", "site", *_PARAMETERS, "scaled"), elsewhere=KEYS)
    target = USUAL
    if table.keys() & {*_PARAMETERS}:
        if row_keys := table.keys() & {"subject", "site"}:
            own.refuse(
                min(row_keys), "a target is a row of the table or has its own peaks. Remove one of the two."
            )
        means_s, sds_s, weights = map(own.numbers, _PARAMETERS)
        target = Target(means_s, sds_s, weights)
    elif table.keys() & {"subject", "site"}:
        subject = own.number("subject", 0, 1e6)
        row = (USUAL_ROW[0] if subject is None else subject, (own.text("site") or USUAL_ROW[1]).lower())
        if row not in CONTROLS:
            rows = ", ".join(f"{subject} {site}" for subject, site in CONTROLS)
            keys.refuse("target", f"the paper has no such control. Choose a subject and a site from: {rows}.")
        target = control(int(row[0]), row[1])
    try:
        target.check()
    except InputError as error:
        keys.refuse("target", str(error))
    return replace(target, scaled=own.flag("scaled", True))


def _check_source(protocol: Protocol, keys: Keys) -> None:
    kinds = [phase.kind for phase in protocol.phases if phase.kind != "rest"]
    if (source := sources()[protocol.source]).takes_model:
        keys.require("model", '"3"')
    elif protocol.model is not None:
        keys.refuse("model", f"the source {source.name} takes no model. Remove it.")
    if protocol.partner is not None and not source.takes_partner:
        keys.refuse("partner", f"the source {source.name} takes no partner. Remove it.")
    if protocol.counted and any(
        phase.kind == "train" and phase.duration_s <= protocol.reward_s for phase in protocol.phases
    ):
        keys.refuse("counted", f"no hold of {protocol.reward_s:g} s fits into so short a phase. Lengthen it.")
    if source.calibrated and kinds[:1] != ["calibrate"]:
        keys.refuse(
            "source",
            f'the {source.name} is a share of a maximum. Begin with a phase of kind = "calibrate".',
        )


def with_sham(protocol: Protocol, path: Path | str) -> Protocol:
    """The protocol, showing the feedback of the recording at `path` in place of the patient's own."""
    from drivers.formats.recording.reader import RecordingSource
    from drivers.formats.registry import open_source
    from pipeline.feedback.sham import MIN_PHASE_S, pack, pack_return_times

    if all(phase.kind != "train" for phase in protocol.phases):
        raise InputError(
            f"The protocol {protocol.name!r} has no training, so it has no sham. Choose another."
        )
    remedy = "For a sham, name a recording that was made with this protocol."
    source = open_source(Path(path))
    if not isinstance(source, RecordingSource) or (theirs := source.header.settings.protocol) is None:
        raise InputError(f"{path} was not recorded with a protocol. {remedy}")
    if (theirs.source, theirs.direction) != (protocol.source, protocol.direction):
        raise InputError(
            f"{path} trained {theirs.source} {theirs.direction}, "
            f"not {protocol.source} {protocol.direction}. {remedy}"
        )
    if protocol.source in sources() and sources()[protocol.source].shapes:
        sham = pack_return_times(event for event in source.events() if isinstance(event, Shaping))
    else:
        sham = pack((event for event in source.events() if isinstance(event, Feedback)), protocol)
    if sham is None:
        raise InputError(f"{path} has no training phase with {MIN_PHASE_S} s of feedback. {remedy}")
    return replace(protocol, sham=sham)
