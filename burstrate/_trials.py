"""The analyses of marked trials: eyeblink EMG, and steady-state visual evoked potentials."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from burstrate._recording import Recording, read
from pipeline.arguments import as_number, as_type, names_of
from pipeline.items import plain
from pipeline.settings import Settings


def eyeblink(
    recording: Recording | str | os.PathLike[str],
    *,
    channels: Sequence[str] | None = None,
    markers: str | None = None,
    window_s: float = 0.25,
    partial: bool = False,
) -> dict[str, Any]:
    """Decomposes eyeblink trials into mass potentials, and measures the startle.

    Args:
        recording: A `Recording` or a path. Without markers it is one trial.
        channels: Which to analyse. By default, all.
        markers: The column whose values begin trials. By default, the recording's own markers do.
        window_s: A trial's length after its marker.
        partial: Whether to read the intact part of a cut file.

    Returns:
        The document that `burstrate eyeblink --json` prints.
    """
    from pipeline.eyeblink.offline import analyse

    source = (recording if isinstance(recording, Recording) else read(recording, partial=partial))._source
    settings = Settings(
        channels=names_of(channels, "channels"), markers=as_type(markers, str | None, "markers")
    )
    result, warnings = analyse(source.stream, source.items, settings, as_number(window_s, "window_s"))
    return plain(result.to_json()) | {"warnings": [*source.warnings, *warnings]}


def ssvep(
    recording: Recording | str | os.PathLike[str],
    *,
    markers: str | None = None,
    stimuli: Mapping[Any, float] | None = None,
    channels: Sequence[str] | None = None,
    length_s: float | None = None,
    partial: bool = False,
) -> dict[str, Any]:
    """Finds each trial's steady-state visual evoked potential, and fits its model.

    Args:
        recording: A `Recording` or a path.
        markers: The column whose values begin trials. By default, the recording's own markers do.
        stimuli: Each marker's flicker in Hz, as in `{1: 30, 2: 20}`.
        channels: Which to analyse. By default, all.
        length_s: A trial's length. By default it lasts until the next marker.
        partial: Whether to read the intact part of a cut file.

    Returns:
        The document that `burstrate ssvep --json` prints.
    """
    from pipeline.ssvep.offline import analyse

    source = (recording if isinstance(recording, Recording) else read(recording, partial=partial))._source
    labelled = (
        {str(key): value for key, value in stimuli.items()} if isinstance(stimuli, Mapping) else stimuli
    )
    settings = Settings(
        channels=names_of(channels, "channels"),
        markers=as_type(markers, str | None, "markers"),
        stimuli=as_type(labelled, dict[str, float] | None, "stimuli") or {},
    )
    length_s = None if length_s is None else as_number(length_s, "length_s")
    result = analyse(source.stream, source.items(), settings, length_s)
    result.warnings.extend(source.warnings)
    return result.document()
