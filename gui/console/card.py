"""The frame and the plot that the console's panels are made of."""

from collections.abc import Sequence

import pyqtgraph as pg
from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QFrame, QHBoxLayout, QSplitter, QVBoxLayout, QWidget

from gui import theme
from gui.state import RunState
from pipeline.stream import Block

SPAN_S = 60
"""Of a panel that shows the recent past."""


class Card(QFrame):
    def __init__(self, title: str) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.header = QHBoxLayout()
        self.header.setSpacing(14)
        self.header.addWidget(theme.Label(title, "heading"))
        self.header.addStretch()
        self.body = QVBoxLayout(self)
        self.body.setContentsMargins(12, 10, 12, 8)
        self.body.addLayout(self.header)
        self._drawn: object = None

    def changed(self, *shown: object) -> bool:
        """Whether these differ from what was drawn last, which they now become."""
        drawn, self._drawn = self._drawn, shown
        return drawn != shown


class Panel(Card):
    """An analysis's card in a tab. Its `panel.py` lists each with its tab's title, in `PANELS`."""

    marked = pyqtSignal(str, str, arguments=["label", "kind"])

    def __init__(self, state: RunState, title: str) -> None:
        super().__init__(title)
        self.state = state

    def push(self, blocks: Sequence[Block]) -> None:
        """Takes the newest samples, in view or not."""

    def draw(self, name: str) -> None:
        """Shows the channel of this name."""
        raise NotImplementedError


def key(text: str, colour: str) -> theme.Label:
    """An entry of a legend."""
    label = theme.Label(text)
    label.setStyleSheet(f"color: {colour}; font-size: 12px;")
    return label


def still_plot(x_label: str = "", y_label: str = "") -> pg.PlotWidget:
    """A plot whose ranges change only when they are set. pyqtgraph reads the labels as HTML."""
    plot = pg.PlotWidget(background=theme.PANEL, enableMenu=False)
    plot.setMouseEnabled(False, False)
    plot.hideButtons()
    plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    plot.disableAutoRange()
    plot.setMinimumHeight(90)
    for side, label in (("bottom", x_label), ("left", y_label)):
        axis = plot.getAxis(side)
        axis.setPen(theme.LINE)
        axis.setTextPen(theme.MUTED)
        axis.enableAutoSIPrefix(False)
        axis.setStyle(tickLength=4, maxTickLevel=0)
        if label:
            axis.setLabel(label, color=theme.MUTED)
    return plot


def add_curve(plot: pg.PlotWidget, colour: str, connect: str = "all", **pen: object) -> pg.PlotCurveItem:
    plot.addItem(curve := pg.PlotCurveItem(pen=pg.mkPen(colour, **pen), connect=connect))
    return curve


def time_axis(plot: pg.PlotWidget) -> None:
    plot.setXRange(-SPAN_S, 0, padding=0.075)
    plot.getAxis("bottom").setTicks([[(-s, f"−{s} s" if s else "now") for s in range(0, SPAN_S + 1, 15)]])


def split(orientation: Qt.Orientation, *parts: QWidget, share: float | None = None) -> QSplitter:
    """In equal parts, or in two of which the first has `share`."""
    splitter = QSplitter(orientation)
    splitter.setHandleWidth(8)
    splitter.setChildrenCollapsible(False)
    for part in parts:
        splitter.addWidget(part)
    # Sizes beyond any screen's act as proportions.
    splitter.setSizes([round(10_000 * each) for each in ((share, 1 - share) if share else [1] * len(parts))])
    return splitter
