"""Writes docs/models.md from the shipped profiles. A test fails when it is out of date."""

from collections.abc import Iterator
from pathlib import Path

from loopcheck.profiles.catalogue import device_settings, shipped_profiles
from loopcheck.profiles.schema import Group, Profile

PAGE = Path(__file__).resolve().parents[1] / "docs" / "models.md"

INTRODUCTION = """\
# Models

`packaging/make_model_docs.py` writes this page from the profiles in `resources/models`.

**Nothing here has been checked on hardware.** Where a manual is silent or wrong, the model's
assumptions say what Loopcheck does. With a real module, *Save diagnostics* on the Registers tab
writes a file that can settle them, from reads alone.

Addresses are as on the wire, from 0. A point is `group.channel`, with channels from 1; a group with
one value has no suffix. *Manual* is the section of the maker's manual.

## LW modules with no profile

LW modules describe their own registers, from holding register 16: base address, number of
registers, number of entries, then four registers an entry from 19 on (count, table, attributes,
is-float). The manuals' formula `22+4N` contradicts their own first row. Loopcheck builds a panel
from that table, on these terms:

- An entry counts registers or channels, whichever makes the total. If neither does, there is no
  panel.
- Every entry is readable, which tells whether attribute bit 1 is 0x01 or 0x02.
- One entry can cover unrelated registers, a factory reset among them. So every write is under the
  output lock, and the command line asks first.
- The table says nothing of float order or clear-on-read. Floats are read as ABCD, and **counters
  that clear on read are read**. Save the panel as a profile and add both.

A model is never guessed from which addresses answer.
"""


def names(groups: list[Group]) -> str:
    return ", ".join(f"`{group.name}`" for group in groups) or "none"


def place(group: Group) -> str:
    if group.table == "file":
        return f"file {group.file}, record {group.address}, word {group.offset}"
    text = f"{group.table}{' and holding' * group.also_holding} {group.address}"
    if group.bit is not None:
        text += f", bit {group.bit}{' on' * bool(group.count)}"
    return text + (f", stride {group.stride}" if group.stride else "")


def form(group: Group) -> str:
    parts = [f"{group.count} × {group.type}" if group.count else group.type, group.unit]
    parts.append(f"order from `{group.order_from}`" if group.order_from else "")
    parts.append(group.order if group.order != "ABCD" else "")
    parts += [f"{code} `{name}`" for code, name in group.choices.items()]
    parts += [f"{word} {end:g}" for word, end in (("from", group.min), ("to", group.max)) if end]
    return ", ".join(filter(None, parts))


def section(profile: Profile) -> Iterator[str]:
    settings = device_settings(profile)
    yield f"\n## {profile.model}\n"
    yield f"{profile.maker}. {profile.summary.en}.\n"
    yield f"- **Functions:** {', '.join(map(str, profile.functions))}"
    if profile.factory_addresses:
        yield f"- **Factory address:** {' or '.join(map(str, profile.factory_addresses))}"
    yield f"- **Loopcheck sets:** {names([g for g in settings if g.writable and not g.planned])}"
    if planned := [group for group in settings if group.planned]:
        yield f"- **Only through the vendor's tool:** {names(planned)}"
    yield "\n| Group | Meaning | Place | Type | Access | Role | Manual |\n" + "| --- " * 7 + "|"
    for group in profile.groups.values():
        if not group.planned:
            meaning = f"{group.label.en} / {group.label.zh}"
            cells = (meaning, place(group), form(group), group.access, group.role, group.source)
            yield f"| `{group.name}` | {' | '.join(cells)} |"
    if profile.assumptions:
        yield "\nAssumptions:\n"
        yield from (f"- {assumption}" for assumption in profile.assumptions)


def page() -> str:
    profiles = sorted(shipped_profiles(), key=lambda profile: not profile.factory_addresses)
    return INTRODUCTION + "".join(f"{line}\n" for one in profiles for line in section(one))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
