"""The check against the heart: its declaration and its result."""

from pipeline.analysis import Analysis
from pipeline.cardiac.events import Cardiac, CardiacUpdate, Heartbeat
from pipeline.result import ByChannel


class CardiacResult(ByChannel[Cardiac]):
    def start(self, channel: str) -> Cardiac:
        return Cardiac()

    def push(self, event: CardiacUpdate | Heartbeat) -> None:
        if isinstance(event, CardiacUpdate):
            self.parts[event.channel] = event.cardiac


ANALYSIS = Analysis(
    name="cardiac",
    title="The heart",
    inputs=("doublets",),
    events=(CardiacUpdate, Heartbeat),
    processor=None,
    result=CardiacResult,
)
