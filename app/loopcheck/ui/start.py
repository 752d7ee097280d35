"""Starting the window, or saying what this PC lacks for it. Imports no Qt until it is tried."""

import gc
import sys
from pathlib import Path

from loopcheck.i18n import set_language, system_language
from loopcheck.logs import start_log
from loopcheck.ui.system import why_no_window


def start(site: Path | None, *, demo: bool) -> int:
    gc.disable()  # importing makes little garbage; the application switches it on again
    set_language(system_language())
    start_log()
    # The core comes before Qt, which once loaded inspects every further import.
    from loopcheck.commissioning import calibration  # noqa: F401
    from loopcheck.modules import raw  # noqa: F401
    from loopcheck.workspace import autosave, overview, placing  # noqa: F401

    try:
        from loopcheck.ui.application import run
    except ImportError as error:
        print(why_no_window(str(error)), file=sys.stderr)
        return 1
    return run(site, demo=demo)
