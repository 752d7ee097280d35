"""`launch.py empty` or `launch.py loopcheck`: ends the moment that the main window is painted."""

import os
import sys


def end_at_first_paint():
    from PySide6.QtWidgets import QMainWindow

    QMainWindow.paintEvent = lambda self, event: os._exit(0)


class Watcher:
    """Waits for the program to load Qt by itself, since the order of its imports matters."""

    def find_spec(self, name, path, target=None):
        if name == "loopcheck.ui.window":
            end_at_first_paint()


if sys.argv.pop() == "empty":
    from PySide6.QtWidgets import QApplication, QMainWindow

    end_at_first_paint()
    app = QApplication([])
    window = QMainWindow()
    window.show()
    app.exec()
else:
    from loopcheck.__main__ import main

    sys.meta_path.insert(0, Watcher())
    main()
sys.exit(1)
