"""Translation for every layer, Qt or not. Catalogues are gettext .po files, read as they are."""

import locale
import os
import sys

from loopcheck.paths import RESOURCES

LANGUAGES = {"en": "English", "zh_CN": "简体中文"}

_language = "en"
_catalogue: dict[str, str] = {}


def _(message: str) -> str:
    """Translate a message. Text after a | is not shown: it tells two meanings of a word apart."""
    return _catalogue.get(message) or message.partition("|")[0]


def N_(message: str) -> str:
    """Mark a message for the catalogue where it is defined; `_` translates it where it is shown."""
    return message


def language() -> str:
    return _language


def set_language(name: str) -> None:
    """Switch to the language of a locale name such as `zh_CN.UTF-8`; English if we lack it."""
    global _language
    _language = "zh_CN" if name.lower().startswith("zh") else "en"
    _catalogue.clear()
    if _language != "en":
        import polib

        entries = polib.pofile(str(RESOURCES / "translations" / f"{_language}.po"))
        _catalogue.update((entry.msgid, entry.msgstr) for entry in entries.translated_entries())


def system_language() -> str:
    for variable in ("LOOPCHECK_LANGUAGE", "LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        if name := os.environ.get(variable):
            return name
    if sys.platform == "win32":
        import ctypes

        return locale.windows_locale.get(ctypes.windll.kernel32.GetUserDefaultUILanguage(), "en")
    return locale.getlocale()[0] or "en"
