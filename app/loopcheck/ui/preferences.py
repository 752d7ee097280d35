"""What the window remembers from one start to the next."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings

from loopcheck import paths

MAX_RECENT = 8


class Preferences:
    def __init__(self) -> None:
        self._store = QSettings(str(paths.home() / "window.ini"), QSettings.Format.IniFormat)

    def text(self, key: str, default: str = "") -> str:
        value = self._store.value(key)
        return value if isinstance(value, str) else default

    def layout(self, key: str) -> QByteArray:
        value = self._store.value(key)
        return value if isinstance(value, QByteArray) else QByteArray()

    def set(self, key: str, value: str | QByteArray) -> None:
        self._store.setValue(key, value)
        self._store.sync()

    @property
    def language(self) -> str:
        """The chosen language. Empty means the system's choice, as it does for the theme."""
        return self.text("language")

    @property
    def theme(self) -> str:
        return self.text("theme")

    @property
    def recent(self) -> list[Path]:
        return [Path(line) for line in self.text("recent").splitlines()]

    def note_recent(self, path: Path) -> None:
        files = dict.fromkeys([path.absolute(), *self.recent])
        self.set("recent", "\n".join(map(str, list(files)[:MAX_RECENT])))
