"""The entry point: the window, or a command. Neither loads what only the other needs."""

import gc
import os
import sys
from pathlib import Path


def main() -> int:
    try:
        return _dispatch(sys.argv[1:])
    except KeyboardInterrupt:  # while still importing
        return 130


def _dispatch(arguments: list[str]) -> int:
    from loopcheck import clock  # noqa: F401 (it notes the time of the start)

    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # the plugin search reads every package
    # A windowed build has no standard streams, and a Windows pipe may lack Chinese.
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115
        elif hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")

    rest = [argument for argument in arguments if argument != "--demo"]
    if not rest or (len(rest) == 1 and _names_a_site(rest[0])):
        from loopcheck.ui.start import start

        return start(Path(rest[0]) if rest else None, demo="--demo" in arguments)

    gc.disable()  # importing makes little garbage
    from loopcheck.cli.main import run

    gc.freeze()  # later collections, even the one at exit, skip what was imported
    gc.enable()
    return run(arguments)


def _names_a_site(argument: str) -> bool:
    """Whether the argument is a site's path: it has a suffix or a folder, unlike a command."""
    return not argument.startswith("-") and any(mark in argument for mark in "./\\")


if __name__ == "__main__":
    sys.exit(main())
