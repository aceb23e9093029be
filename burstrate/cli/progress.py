"""`burstrate progress`."""

from pathlib import Path
from typing import Annotated

import typer

from burstrate import __version__
from burstrate.cli.options import FileOptions, Json
from burstrate.cli.output import print_json, say, warn
from burstrate.cli.waiting import showing_progress
from pipeline.errors import InputError


def progress(
    reading: FileOptions,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="In place of the patient's folder.")
    ] = None,
    patient: Annotated[str | None, typer.Option(metavar="CODE", help="The patient's code.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Chart it in a new .html file.")] = None,
    json: Json = False,
) -> None:
    """Follow one patient across visits."""

    from acquisition.settings import checked_code
    from drivers.formats.new_files import check_new
    from drivers.formats.wildcards import expanded
    from gui.reports.progress.chart import describe, write_progress
    from gui.reports.progress.course import change_of
    from gui.reports.progress.visits import Visit, in_order, series_of, visit_of
    from gui.terminal.text import show
    from pipeline.items import plain

    patient = None if patient is None else checked_code(patient)
    if out is not None:
        check_new(out)
    visits: list[Visit] = []
    skipped = []
    for file in {file.absolute(): file for file in expanded(files or ()) or _recordings(patient)}.values():
        try:
            with showing_progress(source := reading.open(file), f"Visit {len(visits) + 1}: read"):
                visit = visit_of(source, file, __version__)
            if patient and visit.patient and visit.patient.upper() != patient.upper():
                raise InputError(f"It is of patient {visit.patient}.")
        except InputError as error:
            skipped.append({"file": str(file), "reason": str(error)})
            warn([f"{file} is left out. {error}"])
        else:
            visits.append(visit)
            warn(visit.warnings)
    if not visits:
        raise InputError("No visit could be used. Mend the faults above, or name other files.")
    codes = {visit.patient.upper(): visit.patient for visit in visits if visit.patient}
    if len(codes) > 1:
        raise InputError(f"These are visits of {', '.join(codes.values())}. Choose one with --patient.")
    patient, visits = patient or next(iter(codes.values()), None), in_order(visits)
    if out is not None:
        reasons = [f"{Path(each['file']).name}: {each['reason']}" for each in skipped]
        write_progress(visits, patient or "", reasons, __version__, out)
        say(f"Wrote {out}")
    if json:
        changes = [change for series in series_of(visits) if (change := change_of(series))]
        print_json(plain({"patient": patient, "visits": visits, "changes": changes, "skipped": skipped}))
    else:
        show(describe(visits), pipe_width=240)


def _recordings(patient: str | None) -> list[Path]:
    from acquisition.folders import patient_folder, patient_recordings

    if patient is None:
        raise InputError("Whose progress? Give --patient CODE, or name the recordings.")
    if not (files := patient_recordings(patient)):
        raise InputError(
            f"Patient {patient} has no recording in {patient_folder(patient)}. "
            "Check the code, or name the recordings."
        )
    return files
