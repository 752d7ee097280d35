"""`launch.py empty` or `launch.py loopcheck`: ends the moment that the main window is painted."""

import os
import sys

from PySide6.QtWidgets import QApplication, QMainWindow

QMainWindow.paintEvent = lambda self, event: os._exit(0)

if sys.argv.pop() == "empty":
    app = QApplication([])
    window = QMainWindow()
    window.show()
    app.exec()
else:
    from loopcheck.__main__ import main

    main()
sys.exit(1)
