"""National Instruments' TDMS, through npTDMS. Groups go by number, since a name may be a person's."""

from pathlib import Path
from typing import Any

from nptdms import TdmsFile

from drivers.formats.readers.arrays.variables import BLOCK_VALUES
from drivers.formats.readers.header_fields import SECONDS_PER_UNIT, plain_unit
from drivers.formats.readers.libraries.output import Output, Result
from drivers.formats.readers.libraries.tables import choose_table, stated_rate, write_columns
from drivers.formats.readers.signals import Signal


def convert(path: Path, output: Output) -> Result:
    with TdmsFile.open(path) as file:
        groups = {
            f"group{number}": (group, found)
            for number, group in enumerate(file.groups(), 1)
            if (found := [each for each in group.channels() if len(each) and each.dtype.kind in "iufbM"])
        }
        output.check(sum(8 * len(each) for _, found in groups.values() for each in found))
        result = Result(cut=bool(file.file_status.incomplete_final_segment))
        if any(_rate_hz(each) for _, found in groups.values() for each in found):
            _waveforms({name: found for name, (_, found) in groups.items()}, output, result)
        elif groups:
            sizes = {name: sum(map(len, found)) for name, (_, found) in groups.items()}
            group, found = groups[choose_table(sizes, output, result)]
            columns = [(each.name, _unit(each), each[:]) for each in found]
            write_columns(
                columns, output, stated_rate(file.properties | group.properties | found[0].properties)
            )
    return result


def _waveforms(groups: dict[str, list[Any]], output: Output, result: Result) -> None:
    main = max(groups, key=lambda name: max((_rate_hz(each), len(each)) for each in groups[name]))
    for name, channels in groups.items():
        for each in channels:
            if not _rate_hz(each):
                result.warnings.append(f"Left aside, because it states no rate: {each.name!r}.")
                continue
            parts = (each.read_data(at, BLOCK_VALUES) for at in range(0, len(each), BLOCK_VALUES))
            runs = [(float(each.properties.get("wf_start_offset", 0)), output.vector(parts))]
            group = "" if name == main else name
            result.signals.append(Signal(each.name, _unit(each), _rate_hz(each), runs, group=group))


def _rate_hz(channel: Any) -> float:
    """0 if it states none. LabVIEW writes an increment of 1 where it was given none."""
    step = float(channel.properties.get("wf_increment", 1))
    seconds = SECONDS_PER_UNIT.get(plain_unit(channel.properties.get("wf_xunit_string") or "s").lower())
    stated = seconds and step > 0 and step * seconds != 1 and channel.dtype.kind != "M"
    return float(f"{1 / (step * seconds):.12g}") if seconds and stated else 0.0


def _unit(channel: Any) -> str:
    return str(channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription") or "")
