"""Where shipped resources and the user's own files live."""

import os
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).parent
# Installed and frozen copies carry these inside the package; a checkout has them on top.
_ROOT = _PACKAGE if (_PACKAGE / "resources").is_dir() else _PACKAGE.parents[1]
RESOURCES = _ROOT / "resources"
GUIDES = _ROOT / "docs"


def home() -> Path:
    """The folder for everything that Loopcheck stores by itself. It may not exist yet."""
    chosen = os.environ.get("LOOPCHECK_HOME")
    return Path(chosen) if chosen else platformdirs.user_data_path("Loopcheck", appauthor=False)


def profile_folder() -> Path:
    return home() / "profiles"


def log_folder() -> Path:
    return home() / "logs"
