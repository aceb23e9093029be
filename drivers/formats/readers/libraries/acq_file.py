"""BIOPAC's AcqKnowledge files, through `bioread`. Their journal, which may name a person, is not kept."""

from pathlib import Path

from bioread.reader import Reader

from drivers.formats.readers.libraries.output import Output, Result
from drivers.formats.readers.signals import Signal


def convert(path: Path, output: Output) -> Result:
    output.check(sum(each.data_length for each in Reader.read_headers(path).datafile.channels))
    reader = Reader.read(path)
    data, signals = reader.datafile, []
    for each in data.channels:
        runs = [(0.0, output.array(each.raw_data))]
        rate_hz = float(f"{each.samples_per_second:.12g}")
        signals.append(Signal(each.name, each.units, rate_hz, runs, each.raw_scale_factor, each.raw_offset))
    markers = [
        (marker.sample_index / data.samples_per_second, marker.text or marker.type)
        for marker in data.event_markers or ()
    ]
    result = Result(signals=signals, markers=markers, cut=data.event_markers is None)
    if any(marker.type_code == "apnd" and marker.sample_index for marker in data.event_markers or ()):
        result.warnings.append(
            "It was recorded in several segments. They are joined, and a marker begins each: "
            "the pauses between them are unknown."
        )
    return result
