"""One patient across visits: the tables and the charts."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from gui.analyses.cardiac.views import ALARMING
from gui.analyses.feedback.views import CHANGES, source_text
from gui.analyses.origin.views import origin_label
from gui.reports.progress.course import change_of, trainings
from gui.reports.progress.uncertainty import Estimate
from gui.reports.progress.visits import Measures, Series, Visit, marks, series_of
from gui.wording import BLUE, GREEN, VERMILION, started_text
from pipeline.origin.events import Origin
from pipeline.result import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_DRAWN = 16
CAVEAT = (
    "Brackets and bars are 95% intervals within one visit. They leave out what changes from day to day, "
    "such as where the electrodes lie, so visits can differ by more with no change in the patient. "
    "The score needs 120 return times."
)
KINDS = {
    "Visit": ("o", BLUE, BLUE),
    "Sham": ("s", GREEN, "white"),
    "Heartbeats or movement, in part or probably": ("X", VERMILION, VERMILION),
    "Sham, and not all muscle": ("s", VERMILION, "white"),
}


@dataclass(frozen=True)
class Column:
    heading: str
    estimates: list[Estimate]
    form: str
    scale: float = 1.0
    limits: tuple[float, float] | None = None

    def text(self, row: int) -> str:
        each = self.estimates[row]
        value, low, high = (x and x * self.scale for x in (each.value, each.low, each.high))
        if value is None:
            return "-"
        return f"{value:{self.form}}" + ("" if low is None else f" [{low:{self.form}}, {high:{self.form}}]")


def columns(series: Series) -> list[Column]:
    """The protocol's results stand with the channel that it trained."""
    measures = [visit.channels[series.channel] for _, visit in series.visits]
    found = [
        Column("Score", [each.score for each in measures], ".2f", limits=(-0.05, 1.05)),
        Column("Rate (a minute)", [each.rate_per_min for each in measures], ".1f"),
        Column("SDNN (ms)", [each.sdnn_s for each in measures], ".0f", 1000),
        Column("RMSSD (ms)", [each.rmssd_s for each in measures], ".0f", 1000),
    ]
    if not (protocols := trainings(series)):
        return found
    shapes = protocols[0].target is not None
    levels = {
        "at the start": [each.change.before for each in protocols],
        "late in training": [each.change.after for each in protocols],
        "without feedback": [each.change.transfer for each in protocols],
    }
    top = 1.08 * max(
        (each.high or each.value for part in levels.values() for each in part if each), default=1
    )
    own = [
        Column(
            f"{'Distance' if shapes else 'Mean'} {when}",
            [Estimate(each.value, each.low, each.high) if each else Estimate() for each in part],
            ".2f" if shapes else ".3g",
            limits=(0, top or 1),
        )
        for when, part in levels.items()
        if any(part)
    ]
    # With a target that adapts, the share is the same whatever the patient does.
    if any(each.threshold is not None for each in protocols):
        own += [Column("On target (%)", [each.success_share for each in protocols], ".0f", 100, (-5, 105))]
    if not own:
        own = [
            Column("Baseline mean", [each.baseline for each in protocols], ".3g"),
            Column("Training mean", [each.train for each in protocols], ".3g"),
        ]
    # A mixture's score is no measure of shaping.
    return own + found[shapes:]


def table(series: Series) -> Table:
    shown, changes = columns(series), [each.change for each in trainings(series)]
    changes = changes if any(each.after for each in changes) else []
    rows = [
        [
            str(number),
            started_text(visit.started or "") or Path(visit.file).name,
            str(visit.channels[series.channel].n),
            _origin(visit.channels[series.channel]),
            *(each.verdict for each in changes[row : row + 1]),
            *(column.text(row) for column in shown),
            ", ".join(marks(visit, series.channel)),
        ]
        for row, (number, visit) in enumerate(series.visits)
    ]
    return Table(
        [
            "Visit",
            "When",
            "n",
            "Origin",
            *["Within the visit"] * bool(changes),
            *(column.heading for column in shown),
            "Marks",
        ],
        rows,
    )


def _origin(measures: Measures) -> str:
    return origin_label(Origin(measures.origin, inferred=measures.origin_inferred))


def protocol_note(series: Series) -> str:
    if not (protocols := trainings(series)):
        return ""
    if protocols[0].target:
        return (
            "The distance to the target runs from 0 to 1, and lower is closer. Hits are no sign of progress."
        )
    note = f"The means: {source_text(protocols[0].source)}."
    thresholds = {protocol.threshold for protocol in protocols}
    if None in thresholds:
        return f"{note} The target adapts to the patient, so time on target is no sign of progress."
    return note + " The target differs between visits." * (len(thresholds) > 1)


def change_text(series: Series) -> tuple[str, str]:
    """A heading and its reason, for a channel that was trained."""
    change = change_of(series)
    if change is None or not any(each.change.after for each in trainings(series)):
        return "", ""
    told = Counter(each.change.verdict for each in trainings(series))
    towards, away = told["towards"], told["away"]
    within = f"Within the visit, {towards} of {told.total()} moved towards the aim, and {away} away."
    return f"From visit to visit: {CHANGES[change.verdict].lower()}", f"{change.reason} {within}"


def describe(visits: Sequence[Visit]) -> Iterator[str | Table]:
    """What the `progress` command prints."""
    for series in series_of(visits):
        yield from (f"{series.channel}: {series.title}", table(series))
        if any(change := change_text(series)):
            yield ". ".join(change)
        yield from (note, "") if (note := protocol_note(series)) else ()
    yield CAVEAT


def write_progress(
    visits: Sequence[Visit], patient: str, skipped: list[str], version: str, out: Path
) -> None:
    from gui.reports.page import picture, write_page

    sections = [
        (
            series,
            picture(_figure, series) if place < MAX_DRAWN else "",
            *table(series),
            protocol_note(series),
            change_text(series),
        )
        for place, series in enumerate(series_of(visits))
    ]
    write_page(
        "progress.html",
        out,
        patient=patient,
        visits=visits,
        names=[Path(visit.file).name for visit in visits],
        cardiac=[any(each.heart in ALARMING for each in visit.channels.values()) for visit in visits],
        other=[any(each.origin == "other" for each in visit.channels.values()) for visit in visits],
        sections=sections,
        skipped=skipped,
        caveat=CAVEAT,
        version=version,
    )


def _figure(series: Series) -> "Figure":
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    from gui.analyses.drawing import WIDTH_IN

    shown = columns(series)
    rows = -(-len(shown) // 4)
    figure = Figure(figsize=(WIDTH_IN, 0.3 + 2.1 * rows), layout="constrained")
    numbers = [number for number, _ in series.visits]
    measures = [(visit.sham, visit.channels[series.channel]) for _, visit in series.visits]
    kinds = [
        list(KINDS)[sham + 2 * (each.heart in ALARMING or each.origin == "other")] for sham, each in measures
    ]
    for place, column in enumerate(shown, 1):
        _draw(figure.add_subplot(rows, 4, place), column, numbers, kinds)
    handles = [
        Line2D([], [], ls="", marker=marker, color=colour, mfc=face, label=kind)
        for kind, (marker, colour, face) in KINDS.items()
        if kind in kinds
    ]
    figure.legend(handles=handles, loc="outside upper right", ncols=4, frameon=False)
    return figure


def _draw(axes: "Axes", column: Column, numbers: list[int], kinds: list[str]) -> None:
    """No line joins the visits: it would suggest a trend that nothing has tested."""
    for number, kind, each in zip(numbers, kinds, column.estimates, strict=True):
        marker, colour, face = KINDS[kind]
        if each.low is not None and each.high is not None:
            axes.plot([number] * 2, [each.low * column.scale, each.high * column.scale], "_-", color=colour)
        if each.value is not None:
            axes.plot(number, each.value * column.scale, marker, color=colour, mfc=face)
    axes.set(title=column.heading, xlabel="Visit", xlim=(numbers[0] - 0.5, numbers[-1] + 0.5))
    axes.set(xticks=numbers[:: -(-len(numbers) // 7)], ylim=column.limits)
    axes.grid(axis="y", alpha=0.25)
    if all(each.value is None for each in column.estimates):
        axes.text(0.5, 0.5, "Too little data", ha="center", transform=axes.transAxes)
        axes.set_yticks([])
