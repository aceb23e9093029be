"""Our own recording, from any source: its raw samples, gaps and markers."""

from typing import BinaryIO

from msgspec.structs import replace

from drivers.formats.exporters.conversion import Conversion, one_file
from drivers.formats.recording.header import Header
from drivers.formats.recording.reader import RecordingSource
from drivers.formats.recording.writer import RecordingWriter
from pipeline.settings import Settings
from pipeline.stream import Block, StreamItem

COMMIT_BYTES = 1 << 20
"""Few syncs, yet little to lose to one damaged byte."""


@one_file
def export_mcap(conversion: Conversion, file: BinaryIO) -> list[str]:
    from importlib.metadata import version

    source, original, names = conversion.source, conversion.original, conversion.names
    columns = source.stream.columns(names)
    stream = replace(source.stream, channels=tuple(source.stream.channels[column] for column in columns))
    settings, started, notes = Settings(), "", []
    if isinstance(original, RecordingSource):
        settings, started = original.header.settings, original.header.started
        settings = replace(settings, channels=tuple(name for name in settings.channels if name in names))
        if next(original.events(), None) is not None:
            notes.append("The stored results are not copied. `burstrate analyze` computes them anew.")

    writer = RecordingWriter.begin(file, Header((stream,), settings, started, version("burstrate")))
    pending: list[StreamItem] = []
    size = 0
    for item in source.items():
        if not isinstance(item, Block):
            pending.append(item)
            continue
        rows = max(1, COMMIT_BYTES // (item.samples.itemsize * len(columns)))
        for first in range(0, len(item.samples), rows):
            samples = item.samples[first : first + rows, columns]
            pending.append(Block(stream.name, item.start + first, samples))
            size += samples.nbytes
            if size >= COMMIT_BYTES // 2:
                writer.commit(pending, {})
                pending, size = [], 0
    writer.commit(pending, {})
    writer.close()
    return notes
