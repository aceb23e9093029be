"""The graph of stages on a long stored recording, with half of the work in a second process.

It yields what `Graph` yields, in the same order.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib import import_module
from itertools import chain

from acquisition.processes.second_process import SecondProcess, has_second_core
from pipeline.items import Item
from pipeline.settings import Settings
from pipeline.stages import SAMPLES, Graph, Outputs, Stage
from pipeline.stream import Block, Stream, StreamItem

IN_SECOND_PROCESS = ("bursts", "brv", "arima")
"""Together they take about as long as the others, and read only the samples and the doublets' stage."""
PUT_OFF = ("coherence",)
"""These lag as far as they may, which leaves this process work while the other makes the final fits."""
LEAST_VALUES = 1 << 22
"""Fewer samples of all channels are analysed before another process would have started."""
AHEAD_BYTES = 80 << 20
AHEAD_STEPS = 256
"""How far the early stages run ahead of the late ones, and so at most of the other process."""


def run_stages(
    stages: Sequence[Stage], stream: Stream, settings: Settings, items: Iterable[StreamItem]
) -> Iterator[Item]:
    items, first, values = iter(items), deque[StreamItem](), 0
    while values < LEAST_VALUES and (item := next(items, None)) is not None:
        first.append(item)
        values += item.samples.size if isinstance(item, Block) else 0
    items = chain((first.popleft() for _ in range(len(first))), items)
    if values < LEAST_VALUES or not has_second_core():
        yield from Graph(stages, stream, settings).run(items)
        return
    apart = [stage for stage in stages if stage.name in IN_SECOND_PROCESS]
    early, late, awaited = list[Stage](), list[Stage](), {*IN_SECOND_PROCESS}
    for stage in (each for each in stages if each.name not in IN_SECOND_PROCESS):
        waits = stage.name in PUT_OFF or not awaited.isdisjoint(stage.inputs)
        (late if waits else early).append(stage)
        awaited |= {stage.name} if waits else set()
    needed = {name for stage in apart for name in stage.inputs} - {*IN_SECOND_PROCESS}
    with SecondProcess(_graph, apart, stream, settings) as second:
        early_graph, late_graph = (Graph(each, stream, settings) for each in (early, late))
        for outputs in _run(early_graph, late_graph, second, needed, items):
            yield from chain(outputs[SAMPLES], *(outputs[stage.name] for stage in stages))


def _graph(stages: Sequence[Stage], stream: Stream, settings: Settings) -> Callable[..., Outputs]:
    return Graph(stages, stream, settings).outputs


def _run(
    early: Graph, late: Graph, second: SecondProcess, needed: set[str], items: Iterable[StreamItem]
) -> Iterator[Outputs]:
    """The `late` stages run once the second process's events are back."""
    waiting: deque[tuple[Outputs, bool, int]] = deque()
    held = 0
    for item in chain(items, [None]):
        outputs: Outputs = {SAMPLES: [] if item is None else [item]}
        outputs |= early.outputs(outputs, item is None)
        second.ask({name: outputs[name] for name in needed}, item is None)
        if item is None:
            import_module("scipy.special")  # The results need it, and now there is time to spare.
        waiting.append((outputs, item is None, item.samples.nbytes if isinstance(item, Block) else 0))
        held += waiting[-1][2]
        while waiting and (item is None or held > AHEAD_BYTES or len(waiting) > AHEAD_STEPS):
            outputs, last, size = waiting.popleft()
            held -= size
            outputs |= second.answer()
            yield outputs | late.outputs(outputs, last)
