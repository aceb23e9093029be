"""From a sample to painted pixels, and from a doublet to its cue.

docs/validation/service.md gives the method.
"""

import argparse
import math
import os
import time
from collections.abc import Sequence
from unittest.mock import patch

import numpy as np
from PyQt6 import sip
from PyQt6.QtCore import QEvent, QObject, QTimer
from PyQt6.QtGui import QCursor
from PyQt6.QtWidgets import QApplication, QWidget

from acquisition.messages import Health
from benchmarks.live import recording, screen, show_figure
from gui import app
from gui.windows import Windows
from pipeline.items import Item
from pipeline.stream import Block
from simulators.patient import Patient, PatientSettings, site_names

CHANNELS = 8
SETTLE_S = 3.0
SAME_DOUBLET_S = 0.05


class Probe(QObject):
    """Pairs the signal times that a widget was given with when the X server had drawn it."""

    def __init__(self, widget: QWidget) -> None:
        super().__init__(widget)
        self.waiting_s: list[float] = []
        self.painted_s: list[tuple[float, float]] = []
        widget.installEventFilter(self)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() == QEvent.Type.Paint and self.waiting_s:
            times_s, self.waiting_s = self.waiting_s, []
            # The timer cannot fire until the whole window is painted and flushed.
            QTimer.singleShot(0, lambda: self._note(times_s))
        return False

    def _note(self, times_s: list[float]) -> None:
        QCursor.pos()  # A round trip: the server answers only after it has drawn what came before.
        now_s = time.perf_counter()
        self.painted_s += [(time_s, now_s) for time_s in times_s]


class Watched(Windows):
    """The real windows, with probes. They close once `length_s` of signal is measured."""

    length_s: float

    def open(self) -> None:
        self.traces, self.cues = Probe(self.console.traces.plot.viewport()), Probe(self.patient.cue)
        self.origin_s = math.inf
        """When sample 0 was due. No block can come before its time, so the promptest one tells."""
        self.from_s = math.inf
        """Measuring begins here: what came before the windows opened is a backlog, not a delay."""
        super().open()

    def advance(self, items: Sequence[Item | Health], now_s: float, acquired_s: float) -> None:
        super().advance(items, now_s, acquired_s)
        state = self.state
        if ends_s := [item.end / state.stream.rate_hz for item in items if isinstance(item, Block)]:
            self.origin_s = min(self.origin_s, acquired_s - ends_s[-1])
            self.from_s = min(self.from_s, now_s - self.origin_s + SETTLE_S)
            self.traces.waiting_s += ends_s
        if "cue" in self.feedback.scene.sounds:
            self.cues.waiting_s.append(state.results["doublets"][state.channel].cued_s)
        if state.time_s >= self.from_s + self.length_s:
            self.console.closed.emit()

    def close(self) -> None:
        show_blocks(self)
        show_cues(self)
        super().close()


def show_blocks(run: Watched) -> None:
    ends_s, painted_s = np.array([pair for pair in run.traces.painted_s if pair[0] > run.from_s]).T
    delays_ms = 1000 * (painted_s - run.origin_s - ends_s)
    frames_per_s = (len(set(painted_s)) - 1) / np.ptp(painted_s)
    show_figure("Last sample to pixels, 99th percentile", float(np.percentile(delays_ms, 99)), " ms", 50)
    show_figure("Frames a second with new samples", frames_per_s, "", 50, at_least=True)
    print(f"  {len(ends_s)} blocks: median {np.median(delays_ms):.1f} ms, longest {delays_ms.max():.1f} ms")


def show_cues(run: Watched) -> None:
    patient = Patient(PatientSettings(channels=site_names(CHANNELS)))
    patient.read(round(run.state.time_s * patient.stream.rate_hz))
    truth_s = patient.truth().channels[run.state.channel].doublet_times_s
    due_s = [time_s for time_s in truth_s if run.from_s < time_s < run.state.time_s - 0.5]
    delays_ms = [
        1000 * (painted_s - run.origin_s - time_s)
        for time_s in due_s
        for cued_s, painted_s in run.cues.painted_s
        if abs(cued_s - time_s) < SAME_DOUBLET_S
    ]
    if delays_ms:
        show_figure("True rho to cue, median", float(np.median(delays_ms)), " ms", 100)
        show_figure("True rho to cue, 99th percentile", float(np.percentile(delays_ms, 99)), " ms", 125)
    print(f"  {len(delays_ms)} cues for {len(due_s)} doublets")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=40, help="how long the run is measured")
    Watched.length_s = parser.parse_args().seconds
    with screen() as display:
        if display:
            os.environ.update(display)
            application = QApplication(["burstrate", "-style", "Fusion"])
            with recording(CHANNELS) as (connection, _), patch.object(app, "Windows", Watched):
                app.show(connection, owns_run=False)
            # Qt must let go of the server before that ends.
            sip.delete(application)


if __name__ == "__main__":
    main()
