"""`burstrate record`."""

from dataclasses import replace
from typing import Annotated

import typer

from burstrate.cli.analysis_options import AnalysisOptions
from burstrate.cli.device_options import DEVICE_HELP, HardwareOptions, PatientOptions
from burstrate.cli.options import LiveOptions, Speed, parse_speed


def record(
    device: Annotated[list[str], typer.Option(metavar="KIND", help=DEVICE_HELP)],
    live: LiveOptions,
    analysis: AnalysisOptions,
    hardware: HardwareOptions,
    simulated: PatientOptions,
    speed: Speed = "1",
) -> None:
    """Run the live service on a device, and record it.

    Without --out the recording goes to your data folder. --channels names the device's inputs from the
    first on, or counts them.
    """
    from acquisition.folders import new_recording_path
    from burstrate.cli.live import run_live, use_windows

    devices = hardware.devices(device, analysis.channels, simulated, parse_speed(speed))
    settings = replace(analysis, channels=None).settings()
    live = replace(live, out=live.out or new_recording_path(settings.patient))
    run_live(devices, settings, live, windows=use_windows(live.headless), speed=parse_speed(speed))
