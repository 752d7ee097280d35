"""The report that is handed over: a PDF to sign, or the same content as a workbook."""

from pathlib import Path

from loopcheck.errors import InputError, LoopcheckError
from loopcheck.files import write_atomic
from loopcheck.handover.report.content import Report, build_report
from loopcheck.handover.report.progress import Progress, silent, stage
from loopcheck.i18n import _
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.record import Site


def write_report(
    site: Site,
    catalogue: Catalogue,
    path: Path,
    *,
    area: str | None = None,
    loop_records: bool = False,
    progress: Progress = silent,
) -> list[str]:
    """Write a PDF or XLSX, by the suffix, and return warnings for the user.

    New open points get their numbers in `site`, and the caller should keep them. It needs no
    display, and may run in a worker thread if nothing else uses `site` meanwhile.
    """
    render = {".pdf": _as_pdf, ".xlsx": _as_xlsx}.get(path.suffix.lower())
    if not render:
        message = _("The name of a report must end in .pdf or .xlsx, and {file} does not.")
        raise InputError(message.format(file=path.name))
    report = build_report(site, catalogue, area, loop_records, stage(progress, 0, 0.15))
    data, warnings = render(report, stage(progress, 0.15, 1))
    progress(1)
    write_atomic(path, data)
    return warnings


def _as_pdf(report: Report, progress: Progress) -> tuple[bytes, list[str]]:
    try:
        from loopcheck.handover.report.pdf import render_pdf
    except ImportError as error:
        message = _(
            "A PDF needs Qt's system libraries, which could not be loaded: {cause}. "
            "An XLSX report still works."
        )
        raise LoopcheckError(message.format(cause=error)) from error
    return render_pdf(report, progress)


def _as_xlsx(report: Report, progress: Progress) -> tuple[bytes, list[str]]:
    from loopcheck.handover.report.xlsx import render_xlsx

    return render_xlsx(report, progress), []
