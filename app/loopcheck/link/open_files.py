"""Each connection is an open file, and systems allow only 256 or 1,024 unless asked for more."""

import sys
from contextlib import suppress

#: The most that macOS gives. It covers a full site, a search and the recordings.
WANTED = 10_240


def allow_many() -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        most = WANTED if hard == resource.RLIM_INFINITY else min(WANTED, hard)
        if 0 <= soft < most:
            with suppress(OSError, ValueError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))
