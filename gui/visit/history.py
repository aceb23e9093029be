"""A patient's visits, with the report, the review and the progress."""

from datetime import datetime
from glob import escape
from itertools import count
from pathlib import Path

from PyQt6.QtCore import Qt, QUrl, pyqtSignal
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QHBoxLayout, QListWidget, QPushButton

from acquisition.folders import patient_folder, patient_recordings
from gui.theme import Label, fill
from gui.visit.commands import Commands, Outcome
from gui.visit.widgets import Card, button


def _unused_path(folder: Path, stem: str) -> Path:
    """A page never replaces an earlier one."""
    names = (f"{stem}.html" if number == 1 else f"{stem}.{number}.html" for number in count(1))
    return next(folder / name for name in names if not (folder / name).exists())


def report_path(recording: Path) -> Path:
    """The latest report, unless the recording or the edits beside it are newer. Then a free name."""
    family = recording.parent.glob(f"{escape(recording.stem)}.*")
    newest = max(
        family, key=lambda path: (path.stat().st_mtime_ns, path.suffix == ".html"), default=recording
    )
    return newest if newest.suffix == ".html" else _unused_path(recording.parent, recording.stem)


def progress_path(code: str) -> Path:
    return _unused_path(patient_folder(code), f"progress_{datetime.now():%Y-%m-%d_%H-%M-%S}")


def visit_title(recording: Path) -> str:
    try:
        return f"{datetime.strptime(recording.name[:19], '%Y-%m-%d_%H-%M-%S'):%Y-%m-%d  at  %H:%M:%S}"
    except ValueError:
        return recording.name


class HistoryCard(Card):
    reported = pyqtSignal(Path, str, arguments=["recording", "error"])
    """A recording whose report was made, and the error if it could not be."""

    def __init__(self, commands: Commands) -> None:
        super().__init__("Visits")
        self._commands = commands
        self._code = ""
        self._recordings: list[Path] = []
        self._writing: set[Path | str] = set()
        """The recordings whose report, and the codes whose progress, is being made."""
        self.visits = QListWidget()
        self.visits.setAccessibleName("Visits")
        self.visits.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.report = button("&Report", self._open_report)
        self.review = button("Re&view", self._review)
        self.replay = QPushButton("Repla&y")
        self._running = False
        self.progress = button("Pro&gress", self._progress)
        self.folder = button("F&older", lambda: self._open(patient_folder(self._code)))
        self.note = Label(role="muted", wrap=True)
        row = fill(QHBoxLayout(), self.report, self.review, self.replay, self.progress, self.folder)
        fill(self.body, (self.visits, 1), row, self.note)
        self.visits.currentRowChanged.connect(self._enable)

    @property
    def selected(self) -> Path | None:
        row = self.visits.currentRow()
        return self._recordings[row] if row >= 0 else None

    def show_patient(self, code: str) -> None:
        """Newest first, and that one selected."""
        self.visits.clear()
        self._code = code
        try:
            self._recordings = patient_recordings(code)[::-1] if code else []
        except OSError:
            self._recordings = []
        self.visits.addItems(map(visit_title, self._recordings))
        self.visits.setCurrentRow(0)
        self.heading.setText(f"Visits of {code}" if code else "Visits")
        self._say("" if self._recordings else "None yet under this code." if code else "Give a code first.")
        self._enable()

    def set_running(self, running: bool) -> None:
        """A replay beside a visit would take its time, and show a second patient's display."""
        self._running = running
        self._enable()

    def write_report(self, recording: Path, *, then_open: bool = False) -> None:
        page = report_path(recording)

        def written(outcome: Outcome) -> None:
            self._written(recording, outcome, page if then_open else None)
            self.reported.emit(recording, outcome.error)

        if page.exists():
            written(Outcome(0, "", ""))
        else:
            self._begin(recording, "Writing the report…")
            self._commands.run(["report", f"--out={page}", "--", str(recording)], written)

    def _open_report(self) -> None:
        if self.selected:
            self.write_report(self.selected, then_open=True)

    def _review(self) -> None:
        self._say("The review opens in a window of its own.")
        self._commands.run(["view", "--", str(self.selected)], lambda end: self._say(end.error, "caution"))

    def _progress(self) -> None:
        code, page = self._code, progress_path(self._code)
        self._begin(code, "Charting the progress…")
        self._commands.run(
            ["progress", f"--patient={code}", f"--out={page}"], lambda end: self._written(code, end, page)
        )

    def _begin(self, subject: Path | str, words: str) -> None:
        self._writing.add(subject)
        self._say(words)
        self._enable()

    def _written(self, subject: Path | str, outcome: Outcome, page: Path | None) -> None:
        self._writing.discard(subject)
        self._say(outcome.error, "caution")
        self._enable()
        if page and not outcome.error:
            self._open(page)

    def _open(self, path: Path) -> None:
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(path.absolute()))):
            self._say(f"No program is set to open {path}. Open it by hand.", "caution")

    def _say(self, words: str, role: str = "muted") -> None:
        self.note.setText(words)
        self.note.set_role(role)

    def _enable(self) -> None:
        self.report.setEnabled(self.selected is not None and self.selected not in self._writing)
        self.review.setEnabled(self.selected is not None)
        self.replay.setEnabled(self.selected is not None and not self._running)
        self.progress.setEnabled(bool(self._recordings) and self._code not in self._writing)
        self.folder.setEnabled(bool(self._recordings))
