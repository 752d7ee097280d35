"""The report that is handed over: a PDF to sign, or the same content as a workbook."""

from pathlib import Path

from loopcheck.errors import InputError, LoopcheckError
from loopcheck.files import write_atomic
from loopcheck.handover.report.content import build_report
from loopcheck.i18n import _
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.record import Site


def write_report(site: Site, catalogue: Catalogue, path: Path) -> list[str]:
    """Write a PDF or XLSX, by the suffix, and return warnings for the user.

    It needs no display, and may run in a worker thread if nothing changes `site` meanwhile.
    """
    warnings: list[str] = []
    match path.suffix.lower():
        case ".pdf":
            try:
                from loopcheck.handover.report.pdf import render_pdf
            except ImportError as error:
                message = _(
                    "A PDF needs Qt's system libraries, which could not be loaded: {cause}. "
                    "An XLSX report still works."
                )
                raise LoopcheckError(message.format(cause=error)) from error
            data, warnings = render_pdf(build_report(site, catalogue))
        case ".xlsx":
            from loopcheck.handover.report.xlsx import render_xlsx

            data = render_xlsx(build_report(site, catalogue))
        case _:
            message = _("The name of a report must end in .pdf or .xlsx, and {file} does not.")
            raise InputError(message.format(file=path.name))
    write_atomic(path, data)
    return warnings
