"""The folders and names that the build scripts share."""

from pathlib import Path

PACKAGING = Path(__file__).resolve().parent
ROOT = PACKAGING.parent
WORK = ROOT / "build"
DIST = ROOT / "dist"
FOLDER = DIST / "Loopcheck"
ICON = ROOT / "resources" / "icons" / "loopcheck.svg"
NOTICES = WORK / "THIRD-PARTY-NOTICES.txt"

#: The same names as the installed package's. Windows could not tell Loopcheck from loopcheck.
CONSOLE = "loopcheck"
WINDOW = "loopcheck-window"
