"""`burstrate report`."""

from pathlib import Path
from typing import Annotated

import typer

from acquisition.processes import collect_seldom
from burstrate import __version__
from burstrate.cli.analysis_options import AnalysisOptions
from burstrate.cli.options import File, FileOptions, Json
from burstrate.cli.output import print_json, say, warn
from burstrate.cli.waiting import showing_progress
from drivers import plugins


def report(
    file: File,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new .html file.", show_default=False)],
    reading: FileOptions,
    analysis: AnalysisOptions,
    json: Json = False,
) -> None:
    """Write one recording's report, as a self-contained page."""
    collect_seldom()
    from acquisition.offline import stored_or_analysed
    from drivers.formats.documents.edits import read_edits
    from drivers.formats.new_files import check_new
    from gui.reports.report import write_report

    source = reading.open(file)
    check_new(out)
    edits = read_edits(file, source.stream.name)
    with showing_progress(source, "Analysed"):
        results = stored_or_analysed(source, analysis.settings(source), edits, __version__)
    with showing_progress(source, "Drawn"):
        write_report(source, results, edits, file.name, __version__, out)
    warn(warnings := [*source.warnings, *plugins.problems, *results.problems.values()])
    say(f"Wrote {out}")
    if json:
        print_json({"out": str(out), "warnings": warnings})
