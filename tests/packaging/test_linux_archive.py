"""What only the Linux archive holds and does."""

import os
import re
import subprocess
import sys

import pytest

from tests.packaging.desktop import PATIENCE_S


def test_with_no_display_it_says_so(user):
    with user.start([user.console, "--demo"], stderr=subprocess.PIPE, text=True) as program:
        assert "There is no display" in program.communicate(timeout=PATIENCE_S)[1]
    assert program.returncode == 1


@pytest.mark.parametrize(
    "name",
    [
        "translations/qtbase_zh_CN.qm",
        "plugins/platforminputcontexts/libibusplatforminputcontextplugin.so",
        "plugins/platforminputcontexts/libcomposeplatforminputcontextplugin.so",
        "plugins/platforms/libqwayland.so",
    ],
)
def test_it_holds_the_parts_of_qt_that_only_some_desktops_use(folder, name):
    assert (folder / "_internal" / "PySide6" / "Qt" / name).is_file()


def test_every_library_that_a_qt_plugin_needs_is_found(folder):
    plugins = list(folder.glob("_internal/PySide6/Qt/plugins/*/*.so"))
    variables = os.environ | {"LD_LIBRARY_PATH": str(folder / "_internal")}
    listing = subprocess.check_output(["ldd", *plugins], env=variables, text=True)
    assert re.findall(r"(\S+) => not found", listing) == []


def test_qt_still_sorts_and_converts_with_the_smaller_icu_data(folder):
    (data,) = folder.glob("_internal/PySide6/Qt/lib/libicudata.so.*")
    code = """
from PySide6.QtCore import QCollator, QLocale, QStringDecoder, QTimeZone
assert open("/proc/self/maps").read().count("site-packages/PySide6/Qt/lib/libicudata") == 0
pinyin = QCollator(QLocale("zh_CN"))
print(pinyin.compare("泵", "门"), pinyin.compare("中", "门"))
print(QCollator(QLocale("de")).compare("ä", "b"), QLocale("tr").toUpper("i"))
print(QStringDecoder("GB18030").isValid())
for name in ("zh_CN", "de"):
    print(QTimeZone(b"Asia/Shanghai").displayName(QTimeZone.StandardTime, locale=QLocale(name)))
"""
    variables = os.environ | {"LD_LIBRARY_PATH": str(data.parent), "LC_ALL": "C.UTF-8"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=variables, text=True)
    *lines, in_another_language = printed.splitlines()
    assert lines == ["-1 1", "-1 İ", "True", "中国标准时间"]
    assert in_another_language


def test_the_notices_name_what_is_bundled_and_nothing_else(folder):
    text = (folder / "THIRD-PARTY-NOTICES.txt").read_text("utf-8")
    listed = text.partition("=====")[0]
    for name in ("Python", "Lucide", "PySide6", "ICU", "numpy", "pymodbus", "pyserial"):
        assert f"- {name}" in listed
    for library in folder.glob("_internal/lib*.so*"):
        assert library.name in listed or library.name.startswith("libpython")
    assert not re.search("pytest|mypy|hypothesis|psutil|readline", listed)
    assert "GNU LESSER GENERAL PUBLIC LICENSE\n                       Version 3" in text
