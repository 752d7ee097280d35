"""The log file for faults in Loopcheck itself."""

import logging
from contextlib import suppress
from logging.handlers import RotatingFileHandler

from loopcheck import paths


def start_log() -> None:
    """Start the log: at most four files of 1 MB, or none if the folder cannot be written."""
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it logs frames, passwords and all
    handler: logging.Handler = logging.NullHandler()
    with suppress(OSError):
        paths.log_folder().mkdir(parents=True, exist_ok=True)
        file = paths.log_folder() / "loopcheck.log"
        handler = RotatingFileHandler(file, "a", 1_000_000, 3, "utf-8", delay=True)
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    logging.getLogger().addHandler(handler)
    logging.raiseExceptions = False
