"""The Qt application around the window: its event loop, its language, its start and its end."""

import asyncio
import gc
import logging
import os
import signal
import sys
from pathlib import Path
from types import TracebackType
from typing import Any

from PySide6.QtCore import (
    QLibraryInfo,
    QLocale,
    QMessageLogContext,
    QtMsgType,
    QTranslator,
    qInstallMessageHandler,
)
from PySide6.QtWidgets import QApplication

from loopcheck import __version__, i18n
from loopcheck.tasks import TASK_FAILED
from loopcheck.ui import theme
from loopcheck.ui.loop import Loop
from loopcheck.ui.preferences import Preferences
from loopcheck.ui.system import tell_why_no_window
from loopcheck.ui.window import MainWindow
from loopcheck.workspace.workspace import Workspace

_log = logging.getLogger(__name__)


def run(site: Path | None, *, demo: bool) -> int:
    qInstallMessageHandler(_on_qt_message)
    app = QApplication(sys.argv[:1])
    app.setApplicationName("Loopcheck")
    app.setApplicationVersion(__version__)
    app.setDesktopFileName("loopcheck")
    app.setQuitOnLastWindowClosed(False)  # or the loop would stop before the clean-up has run
    with Loop(app) as loop:
        asyncio.set_event_loop(loop)
        application = Application(app)
        sys.excepthook = application.on_exception
        loop.set_exception_handler(application.on_loop_exception)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_signal: loop.call_soon_threadsafe(application.end))
        task = loop.create_task(application.run(site, demo=demo))
        task.add_done_callback(lambda _task: loop.stop())
        while not task.done():
            loop.run_forever()  # it also returns when the system asks Qt to quit
            application.end()
        task.result()
    return 0


def _on_qt_message(kind: QtMsgType, context: QMessageLogContext, message: str) -> None:
    _log.warning("Qt: %s", message)
    if kind == QtMsgType.QtFatalMsg and "platform plugin" in message:
        tell_why_no_window(message)
        os._exit(1)  # Qt would abort as soon as this returns


class Application:
    def __init__(self, app: QApplication) -> None:
        self._app = app
        self._ended = asyncio.Event()
        self._qt_texts = QTranslator()
        self.preferences = Preferences()
        self._use_language()
        theme.install(app, self.preferences.theme)
        self.workspace = Workspace()
        self.workspace.file_used = self.preferences.note_recent
        self.window = self._new_window()
        # A full collection stalls the window for 0.1 s with 250 modules. Make it rare, keep
        # the young ones short, and have all of them pass over what start-up has made.
        gc.set_threshold(1000, 2, 500)
        gc.freeze()
        gc.enable()

    async def run(self, site: Path | None, *, demo: bool) -> None:
        try:
            await self.workspace.begin(site, demo=demo)
            await self._ended.wait()
        finally:
            self.window.dismiss()
            await self.workspace.close()

    def end(self) -> None:
        self._ended.set()

    def _use_language(self) -> None:
        asked = os.environ.get("LOOPCHECK_LANGUAGE")
        i18n.set_language(self.preferences.language or asked or QLocale.system().uiLanguages()[0])
        self._app.removeTranslator(self._qt_texts)
        folder = QLibraryInfo.path(QLibraryInfo.LibraryPath.TranslationsPath)
        if i18n.language() != "en" and self._qt_texts.load(f"qtbase_{i18n.language()}", folder):
            self._app.installTranslator(self._qt_texts)

    def _new_window(self) -> MainWindow:
        window = MainWindow(self.workspace)
        window.finished.connect(self.end)
        window.language_chosen.connect(self._change_language)
        window.show()
        return window

    def _change_language(self) -> None:
        """Build the window again in the new language. The workspace holds all the state."""
        old, current = self.window, self.window.devices.current_row
        old.dismiss()
        self._use_language()
        self.window = self._new_window()
        self.window.devices.select(current)
        self.window.view.tabs.setCurrentIndex(old.view.tabs.currentIndex())

    def on_exception(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        _log.error("Unexpected error", exc_info=(kind, error, trace))
        self.workspace.keep()
        self.window.apologise(error)

    def on_loop_exception(self, loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        error = context.get("exception")
        # On Windows, asyncio reports here what a peer's reset does to its own clean-up.
        from_network = isinstance(error, OSError) and context["message"] != TASK_FAILED
        if error and not from_network:
            self.on_exception(type(error), error, error.__traceback__)
        else:
            _log.warning("%s: %r", context["message"], error)
