"""Bring the Chinese catalogue up to date with the `_()` and `N_()` messages in the source.

    python packaging/update_translations.py

New messages are added with an empty translation, and those no longer used are removed.
"""

import ast
from pathlib import Path

import polib

ROOT = Path(__file__).resolve().parents[1]
SOURCE = ROOT / "app"
CATALOGUE = ROOT / "resources" / "translations" / "zh_CN.po"

HEADER = """\
Simplified Chinese for Loopcheck. The translation is model-written.
Run packaging/update_translations.py after changing a message in the source."""
METADATA = {
    "Project-Id-Version": "Loopcheck",
    "Language": "zh_CN",
    "MIME-Version": "1.0",
    "Content-Type": "text/plain; charset=UTF-8",
    "Content-Transfer-Encoding": "8bit",
}


def source_messages(source: Path = SOURCE) -> set[str]:
    """Collect the messages from the syntax tree. On Python 3.11, Babel misses f-strings."""
    messages = set()
    for path in source.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes(), path)):
            match node:
                case ast.Call(ast.Name("_" | "N_"), [ast.Constant(str(message))]):
                    messages.add(message)
    return messages


def update(source: Path = SOURCE, catalogue: Path = CATALOGUE) -> polib.POFile:
    """Rewrite the catalogue in sorted order. Entries that stay keep their comments and flags."""
    old = polib.pofile(str(catalogue)) if catalogue.exists() else polib.POFile()
    known = {entry.msgid: entry for entry in old if not entry.obsolete}
    new = polib.POFile(wrapwidth=0)
    new.header = HEADER
    new.metadata = METADATA
    for message in sorted(source_messages(source)):
        entry = known.get(message, polib.POEntry(msgid=message))
        entry.occurrences = []
        new.append(entry)
    catalogue.write_text(str(new), encoding="utf-8", newline="\n")
    return new


if __name__ == "__main__":
    entries = update()
    print(f"{len(entries)} messages, {len(entries.untranslated_entries())} to translate")
