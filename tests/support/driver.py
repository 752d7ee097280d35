"""Using the window as a person does: by what its controls say, with clicks and keys."""

import asyncio

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QCheckBox,
    QComboBox,
    QDialog,
    QFileDialog,
    QLineEdit,
    QMessageBox,
    QTabWidget,
    QWidget,
)

from loopcheck.modules.endpoint import State
from loopcheck.ui.grid import Grid
from loopcheck.ui.widgets import Notice, Table
from tests.support import until

LEFT = Qt.MouseButton.LeftButton


class Driver:
    def __init__(self, application):
        self.application = application
        self.workspace = application.workspace

    @property
    def window(self):
        return self.application.window

    @property
    def top(self):
        """The dialog in front, or else the window."""
        dialogs = [dialog for dialog in self.window.findChildren(QDialog) if dialog.isVisible()]
        return dialogs[-1] if dialogs else self.window

    def all(self, name, kind=QWidget):
        def names(widget):
            text = widget.text() if isinstance(widget, QAbstractButton) else None
            return widget.objectName(), widget.accessibleName(), text

        return [w for w in self.top.findChildren(kind) if w.isVisible() and name in names(w)]

    async def find(self, name, kind=QWidget):
        return (await until(lambda: self.all(name, kind)))[0]

    async def click(self, name):
        usable = await until(lambda: [b for b in self.all(name, QAbstractButton) if b.isEnabled()])
        at = QPoint(8, usable[0].height() // 2) if isinstance(usable[0], QCheckBox) else QPoint()
        QTest.mouseClick(usable[0], LEFT, pos=at)
        await asyncio.sleep(0)

    async def type(self, name, text, enter=False):
        field = await self.find(name, QLineEdit)
        await until(field.isEnabled)
        field.selectAll()
        QTest.keyClick(field, Qt.Key.Key_Delete)
        if text.isascii():
            QTest.keyClicks(field, text)
        else:
            field.insert(text)
        if enter:
            QTest.keyClick(field, Qt.Key.Key_Return)
        return field

    async def choose(self, name, text):
        box = await self.find(name, QComboBox)
        await until(box.isEnabled)
        assert box.findText(text) >= 0
        box.showPopup()
        box.view().setCurrentIndex(box.model().index(box.findText(text), 0))
        QTest.keyClick(box.view(), Qt.Key.Key_Return)
        await asyncio.sleep(0)

    async def menu(self, text):
        self.window.refresh()
        actions = self.window.findChildren(QAction)
        action = next(a for a in actions if a.text() == text and not a.menu())
        assert action.isEnabled()
        action.trigger()
        await asyncio.sleep(0)

    async def dialog(self, title):
        return await until(lambda: title in self.top.windowTitle() and self.top)

    async def close(self):
        dialog = self.top
        QTest.keyClick(dialog, Qt.Key.Key_Escape)
        await until(lambda: self.top is not dialog)

    async def answer(self, text):
        """Answer the question in front, and return what it asked."""
        box = await until(lambda: isinstance(self.top, QMessageBox) and self.top)
        question = box.text()
        await self.click(text)
        await until(lambda: self.top is not box)
        return question

    async def pick(self, path):
        chooser = await until(lambda: isinstance(self.top, QFileDialog) and self.top)
        chooser.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        chooser.accept()
        await until(lambda: self.top is not chooser)

    def tab(self, text):
        tabs = next(one for one in self.top.findChildren(QTabWidget) if one.isVisible())
        index = [tabs.tabText(at) for at in range(tabs.count())].index(text)
        QTest.mouseClick(tabs.tabBar(), LEFT, pos=tabs.tabBar().tabRect(index).center())

    def module(self, title):
        return next(module for module in self.workspace.fleet.modules if module.title == title)

    async def select(self, module, double=False):
        module = self.module(module) if isinstance(module, str) else module
        await until(self.window.devices.view.isVisible)
        self.window.refresh()
        view = self.window.devices.view
        item = view.item(self.window.devices.rows.index(module))
        view.scrollToItem(item)
        at = view.visualItemRect(item).center()
        QTest.mouseClick(view.viewport(), LEFT, pos=at)
        if double:
            QTest.mouseDClick(view.viewport(), LEFT, pos=at)
        assert self.window.view.module is module
        return module

    def list_text(self, module):
        self.window.refresh()
        return self.window.devices.view.item(self.window.devices.rows.index(module)).text()

    async def add(self, station, name="", model=None):
        """Add a module through the dialog, and wait until it is live."""
        await self.click("Add by address")
        await self.type("Address", str(station.target))
        (await self.find("Name", QComboBox)).setCurrentText(name)
        if model:
            (await self.find("Model", QComboBox)).choose(model)
        await self.click("Connect")
        await until(lambda: self.top is self.window)
        module = self.workspace.fleet.modules[-1]
        await self.live(module)
        return module

    async def live(self, module):
        await until(lambda: module.state is State.LIVE)
        self.window.refresh()

    def notices(self):
        return "\n".join(n.text for n in self.top.findChildren(Notice) if n.isVisible())

    async def told(self, words):
        try:
            await until(lambda: words in self.notices())
        except AssertionError:
            raise AssertionError(f"{words!r} is not in {self.notices()!r}") from None

    async def shows(self, name, text, timeout=15):
        """Wait until a readout, lamp or switch says this."""
        widget = await self.find(name)
        await until(lambda: text in widget.accessibleDescription(), timeout)
        return widget

    async def key(self, keys):
        """Press a key wherever the focus is."""
        # Other tests' windows on the same screen may take the focus at any time.
        await until(lambda: self.window.isActiveWindow() or self.window.activateWindow())
        self.window.refresh()
        QTest.keySequence(self.window.focusWidget(), QKeySequence(keys))
        await asyncio.sleep(0)

    def cells(self, name):
        self.window.refresh()
        grid = self.all(name, Grid)[0]
        rows, columns = grid.model().rowCount(), grid.model().columnCount()
        return [[grid.model().index(r, c).data() for c in range(columns)] for r in range(rows)]

    def click_cell(self, name, row, column=0):
        grid = self.all(name, Grid)[0]
        grid.scrollTo(index := grid.model().index(row, column))
        QTest.mouseClick(grid.viewport(), LEFT, pos=grid.visualRect(index).center())

    async def check(self, channel):
        """Start a module's loop check at a channel."""
        self.tab("Loop check")
        await self.find("Start")
        self.click_cell("Loop check", [row[0] for row in self.cells("Loop check")].index(channel))
        await self.click("Start")

    def table(self, name):
        return self.all(name, Table)[0]

    def rows(self, name):
        table = self.table(name)
        items = (item for item in table.items() if not item.isHidden())
        return [[item.text(at) for at in range(table.columnCount())] for item in items]

    def select_row(self, name, first_cell):
        table = self.table(name)
        item = next(item for item in table.items() if item.text(0) == first_cell)
        table.scrollToItem(item)
        QTest.mouseClick(table.viewport(), LEFT, pos=table.visualItemRect(item).center())
        return item

    def tick(self, name, first_cell):
        item = self.select_row(name, first_cell)
        self.table(name).setCurrentItem(item, 0)
        QTest.keyClick(self.table(name), Qt.Key.Key_Space)
