"""The window from which a visit is set up, begun and reported."""

import signal
import sys
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QCloseEvent
from PyQt6.QtWidgets import (
    QApplication,
    QComboBox,
    QHBoxLayout,
    QMainWindow,
    QPlainTextEdit,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from acquisition.folders import patients
from gui.theme import Label, fill
from gui.visit.choices import REPLAY, Choices, load_choices, save_choices
from gui.visit.commands import Commands, Outcome
from gui.visit.device import DeviceCard
from gui.visit.history import HistoryCard
from gui.visit.protocol import ProtocolCard
from gui.visit.widgets import STYLE, Card, button, chooser
from pipeline.errors import InputError

STEPS = """Choose the patient, the device and the protocol, then begin the visit.

The console opens on the signal check. Mend any electrode that it names, then press Start (F5) there. \
When the protocol ends, the report is written."""
RUNNING = """Go on in the console, which opens in a moment. Check the electrodes there{start}.

Closing this window does not stop the recording."""
REPLAYING = "The console opens in a moment, and plays the recording at its own speed. Nothing is recorded."


class VisitWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("burstrate visit")
        self.setStyleSheet(STYLE)
        choices = load_choices()
        self.commands = Commands()
        self._awaited: tuple[Path, bool] | None = None
        """The recording whose report is due, and whether its run went well."""
        self.patient = chooser("Patient's code")
        self.patient.setEditable(True)
        self.patient.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        # Completing P1 to P17 would file a visit under another patient.
        self.patient.setCompleter(None)
        self.device = DeviceCard(choices, self.commands)
        self.protocol = ProtocolCard(choices.protocol)
        self.begin = button("", self._begin)
        self.begin.setProperty("role", "main")
        self.status = Card("")
        self.details = QPlainTextEdit()
        self.details.setReadOnly(True)
        self.details.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.history = HistoryCard(self.commands)
        self.form = QWidget()
        self._lay_out()
        self._offer_patients(choices.patient)
        self._patient_changed()
        self.patient.editTextChanged.connect(self._patient_changed)
        self.history.reported.connect(self._reported)
        self.history.replay.clicked.connect(
            lambda: self._replay(["replay", "--json", "--", str(self.history.selected)])
        )
        self.device.chooser.currentIndexChanged.connect(self._name_begin)
        self._name_begin()
        self.tell("Set up a visit", STEPS)
        self.patient.setFocus()

    def _lay_out(self) -> None:
        patient = Card("1  Patient")
        patient.body.addWidget(self.patient)
        patient.body.addWidget(Label("A code, never a name. Pick a known one, or type a new one.", "muted"))
        cards = QVBoxLayout(self.form)
        cards.setContentsMargins(0, 0, 0, 0)
        cards.setSpacing(10)
        fill(cards, patient, self.device, self.protocol)
        cards.addStretch()
        scroll = QScrollArea()
        scroll.setWidgetResizable(True)
        scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        scroll.setWidget(self.form)
        self.status.body.addWidget(self.details)
        left = fill(QVBoxLayout(), (scroll, 1), self.begin)
        notice = Label("Research software, not a medical device.", "muted")
        right = fill(QVBoxLayout(), (self.status, 1), (self.history, 1), notice)
        self.setCentralWidget(page := QWidget())
        columns = QHBoxLayout(page)
        columns.setContentsMargins(14, 14, 14, 14)
        columns.setSpacing(12)
        fill(columns, (left, 4), (right, 3))
        self.resize(1180, 760)

    def choices(self) -> Choices:
        return Choices(
            patient=self.patient.currentText().strip(),
            device=self.device.kind,
            settings=self.device.settings(),
            protocol=self.protocol.chosen,
        )

    def tell(self, heading: str, details: str, *, alarm: bool = False) -> None:
        self.status.heading.setText(heading)
        self.status.heading.set_role("alarm" if alarm else "heading")
        self.details.setPlainText(details)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        save_choices(self.choices())
        super().closeEvent(event)

    def _offer_patients(self, code: str) -> None:
        self.patient.blockSignals(True)
        self.patient.clear()
        self.patient.addItems(patients())
        self.patient.setEditText(code)
        self.patient.blockSignals(False)

    def _patient_changed(self) -> None:
        self.protocol.set_sham(None)
        self.protocol.any_origin.setChecked(False)
        self.history.show_patient(self.choices().patient)

    def _begin(self) -> None:
        choices = self.choices()
        try:
            arguments = choices.record_arguments(
                self.protocol.sham, any_origin=self.protocol.any_origin.isChecked()
            )
            self.device.check()
            if fault := self.protocol.check():
                raise InputError(fault)
        except InputError as error:
            self.tell("The visit has not begun", str(error), alarm=True)
            return
        save_choices(choices)
        self._awaited = None
        if choices.device == REPLAY:
            self._replay(arguments)
            return
        self._set_running(True)
        start = ", then press Start (F5)" if choices.protocol else ""
        self.tell(f"The visit of {choices.patient} is under way", RUNNING.format(start=start))
        self.commands.run(arguments, self._recorded)

    def _replay(self, arguments: list[str]) -> None:
        self._set_running(True)
        self.tell("The replay is under way", REPLAYING)
        self.commands.run(arguments, self._replayed)

    def _replayed(self, outcome: Outcome) -> None:
        self._set_running(False)
        if outcome.error:
            self.tell("The replay failed", outcome.error, alarm=True)
        else:
            self.tell("The replay has ended", "Nothing was recorded, and the file is unchanged.")

    def _name_begin(self) -> None:
        replay = self.device.kind == REPLAY
        self.begin.setText("&Begin the replay" if replay else "&Begin the visit: check the electrodes")

    def _set_running(self, running: bool) -> None:
        self.form.setEnabled(not running)
        self.begin.setEnabled(not running)
        self.history.set_running(running)

    def _recorded(self, outcome: Outcome) -> None:
        self._set_running(False)
        recording, code = outcome.recording, self.choices().patient
        if recording is None:
            self.tell("The visit has not begun", outcome.error, alarm=True)
            return
        self._offer_patients(code)
        self.history.show_patient(code)
        self.begin.setText("&Begin another visit")
        warnings = [each for each in outcome.document.get("warnings", []) if each not in outcome.error]
        lines = [
            outcome.error,
            *(f"Warning: {each}" for each in warnings),
            f"The recording is {recording.name}. Folder shows it.",
        ]
        heading = "The visit ended with a fault" if outcome.error else "Recorded. Writing the report…"
        self.tell(heading, "\n\n".join(filter(None, lines)), alarm=bool(outcome.error))
        self._awaited = (recording, not outcome.error)
        self.history.write_report(recording)

    def _reported(self, recording: Path, error: str) -> None:
        if self._awaited is None or self._awaited[0] != recording:
            return
        (_, went_well), self._awaited = self._awaited, None
        details = self.details.toPlainText()
        if error:
            self.tell("Recorded, but the report failed", f"{error}\n\n{details}", alarm=True)
        elif went_well:
            self.tell("The report is ready", details)
            self.history.report.setFocus()


def show() -> None:
    application = QApplication(["burstrate"])
    QApplication.setStyle("Fusion")
    window = VisitWindow()

    def tell(kind: type[BaseException], error: BaseException, traceback: object) -> None:
        window.tell("Something unexpected happened", f"{kind.__name__}: {error}", alarm=True)

    # PyQt would abort the process, and there may be no terminal to say why.
    sys.excepthook = tell
    # Qt's loop would keep Ctrl-C waiting, and nothing here needs an orderly end.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if screen := window.screen():
        window.resize(window.size().boundedTo(screen.availableSize()))
    window.show()
    window.device.look()
    application.exec()
