"""Starting the window, or saying what this PC lacks for it. Imports no Qt until it is tried."""

import gc
from pathlib import Path

from loopcheck.i18n import set_language, system_language
from loopcheck.logs import start_log
from loopcheck.ui.system import tell_why_no_window


def start(site: Path | None, *, demo: bool) -> int:
    gc.disable()  # importing makes little garbage; the application switches it on again
    set_language(system_language())
    start_log()
    try:
        # Import the core before Qt: once Qt is loaded, it inspects every further import.
        from loopcheck.workspace import autosave, merges, overview, placing  # noqa: F401, I001

        from loopcheck.ui.application import run
    except (ImportError, OSError) as error:
        tell_why_no_window(str(error))
        return 1
    return run(site, demo=demo)
