"""Plug-ins that go wrong, each in its own way. A test's file takes some of them from `FAULTS`."""

import os
import sys
import threading
import time
from dataclasses import replace
from functools import partial

from msgspec import Struct

from burstrate.plugins import Analysis, Block, ByChannel, Chart, FeedbackSource, Latest, Line, Table

MARKUP = "<script>alert(1)</script><b>$\\x$"


class Tick(Struct, frozen=True, tag="tick"):
    channel: str
    time_s: float
    text: str = ""


class Other(Struct, frozen=True, tag="other"):
    pass


def _raise(*_):
    raise RuntimeError(f"boom {MARKUP}\ud800")


class Ticks:
    """Gives an event each second. The first is what `fault` makes of it."""

    def __init__(self, stream, settings, fault=None):
        self.channel, self.rate_hz, self.fault, self.second = stream.names[0], stream.rate_hz, fault, 1

    def push(self, item):
        events = []
        while isinstance(item, Block) and item.end >= self.second * self.rate_hz:
            events += (
                self.fault(item) if self.fault and self.second == 1 else [Tick(self.channel, self.second)]
            )
            self.second += 1
        return events

    def finish(self):
        return []


class Unsaved(Ticks):
    def push(self, item):
        self.lock = threading.Lock()
        print("chatter") if item.start == 0 else None
        return super().push(item)


class Slow(Ticks):
    def push(self, item):
        time.sleep(1)
        return []


class Unfinished(Ticks):
    finish = _raise


SOUND = Analysis(name="sound", title="Sound", events=(Tick,), processor=Ticks, result=ByChannel)


def _pushing(fault):
    return {"processor": partial(Ticks, fault=fault)}


def _result(**members):
    return {"result": type("Result", (ByChannel,), members)}


def _source(name, field):
    return {"sources": (FeedbackSource(name=name, title=name, reader=Latest(Tick, field, 0.1, 2)),)}


_CHANGES = {
    "unsaved": {"processor": Unsaved} | _result(start=lambda *_: print("chatter")),
    "markup": {"title": MARKUP, "description": MARKUP}
    | _result(
        summary=lambda _: Table([MARKUP], [[MARKUP]]),
        chart=lambda *_: Chart(MARKUP, MARKUP, [Line(MARKUP, [1, 2], [float("inf"), 1])] * 2),
    ),
    "meddles": _result(write=lambda _, document, name: document.update(samples=0, meddles=float("nan"))),
    "unbuilt": {"processor": _raise},
    "raises": _pushing(_raise),
    "exits": _pushing(lambda _: sys.exit(0)),
    "unfinished": {"processor": Unfinished},
    "writes": _pushing(lambda block: block.samples.fill(0)),
    "undeclared": _pushing(lambda _: [Other()]),
    "mistyped": _pushing(lambda _: [Tick("a", "soon")]),
    "huge": _pushing(lambda _: [Tick("a", 0, "x" * 10**6)]),
    "floods": _pushing(lambda _: [Tick("a", 0, "x" * 60_000)] * 10_000),
    "dies": _pushing(lambda _: os._exit(0)) | _source("seconds", "time_s"),
    "hangs": _pushing(lambda _: threading.Event().wait()),
    "slow": {"processor": Slow},
    "no_result": _result(__init__=_raise),
    "no_fold": _result(push=_raise),
    "junk_json": _result(channel_json=lambda *_: object()),
    "no_summary": _result(summary=_raise),
    "junk_summary": _result(summary=lambda _: Table(["a"], [[1, 2]])),
    "no_chart": _result(chart=_raise),
    "junk_chart": _result(chart=lambda *_: Chart("x", "y", [Line("a", [1, 2], ["a"])])),
    "brv": {},
    "plot": {},
    "same_table": _result(table_headings={"doublets": ("a",)}),
    "same_source": _source("rate", "time_s"),
    "no_field": _source("absent", "absent"),
    "no_events": {"events": Tick},
    "junk_settings": {"settings": 3},
}
FAULTS = {name: replace(SOUND, name=name, **changes) for name, changes in _CHANGES.items()}
