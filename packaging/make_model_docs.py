"""Writes docs/models.md and docs/models/ from the shipped profiles. A test keeps them current."""

import re
from collections.abc import Iterator
from pathlib import Path

from loopcheck.profiles.catalogue import device_settings, shipped_profiles
from loopcheck.profiles.schema import Group, Profile

DOCS = Path(__file__).resolve().parents[1] / "docs"

INTRODUCTION = """\
# Models

**Nothing here has been checked on hardware.** Each maker's page gives the registers, how well
they are sourced, what is assumed, and what the maker's tool must still do. An assumed or
conflicting fact is never the basis of a write. With a real module, *Save diagnostics* on the
Registers tab writes a file that can settle it, from reads alone.

A model is never guessed from which addresses answer. `packaging/make_model_docs.py` writes these
pages from the profiles in `resources/models`.

| Model | Maker | Channels | Names itself |
| --- | --- | --- | --- |
"""
LEGEND = """\
Addresses are as on the wire, from 0. A point is `group.channel`, with the number that is printed on
the terminal; a group with one value has no suffix. [All models](../models.md)
"""
#: What a maker's profiles cannot say, by the name of its page.
EXTRAS = {
    "lw": """
## Modules with no profile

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
""",
    "wago": """
## Channels

Loopcheck checks the constants at 0x2002 to 0x2004, and reads the terminal list from 0x2030 on. Each
kind of channel counts from 1, in the order of the rail. Inputs are read from address 0. Outputs are
read and written from 512, since reading address 0 gives an input while writing it drives an output.
[`wago-750.toml`](../../resources/models/terminals/wago-750.toml) lists the known analog terminals,
with the ranges of their variants. An analog output is driven only after you have chosen its range,
on the Test tab or as `--range AO1=4-20mA/000-200`.

A digital terminal gives only its number of bits. The diagnostic, acknowledge and unused bits of
terminals such as the 418 and the 506 therefore have channel numbers too, and later numbers shift.
The panel and `read` show each channel's place: `[3.1]` is the first bit or word of the third
terminal that has data.

## Terminals that Loopcheck does not know

Analog terminals before the first unknown one, and after the last, keep their channels. An analog
channel has the number of its word, so the words of an unknown terminal leave a gap. To get the
others, write `terminals/wago-750.toml` in the profile folder, and start Loopcheck again. Take the
sizes from the terminals' manuals: they must add up to what the coupler states.

```toml
format = 1

[[terminals]]  # with no signal, its words are passed over
items = [652]
input_words = 12
output_words = 12

[[terminals]]  # with a signal as in a profile, each word is a channel
items = [463]
input_words = 4
signal.ranges.Pt1000 = { unit = "°C", scale = 0.1 }
```

A coupler with other terminals on its rail counts as a different module. PFC controllers (item
numbers from 8000) are refused: their registers mean other things.
""",
}


def page_of(profile: Profile) -> str:
    return re.split(r"\W", profile.maker)[0].lower()


def names(groups: list[Group]) -> str:
    return ", ".join(f"`{group.name}`" for group in groups) or "none"


def place(group: Group) -> str:
    if group.table == "file":
        return f"file {group.file}, record {group.address}, word {group.offset}"
    table = f"{group.table} and holding" if group.also_holding else group.table
    text = f"{table} {group.address}"
    if group.bits > 1:
        text += f", bits {group.bit} to {(group.bit or 0) + group.bits - 1}"
    elif group.bit is not None:
        text += f", bit {group.bit} on" if group.count else f", bit {group.bit}"
    return text + (f", stride {group.stride}" if (group.stride or 1) > 1 else "")


def form(group: Group) -> str:
    parts = [f"{group.count} × {group.type}" if group.count else group.type, group.unit]
    parts.append(f"order from `{group.order_from}`" if group.order_from else "")
    parts.append(group.order if group.order != "ABCD" else "")
    parts.append(f"× {group.scale:g}" if group.scale != 1 else "")
    parts += [f"{code if code < 256 else hex(code)} `{n}`" for code, n in group.choices.items()]
    parts += [f"{word} {end:g}" for word, end in (("from", group.min), ("to", group.max)) if end]
    return ", ".join(filter(None, parts))


def facts(profile: Profile) -> Iterator[str]:
    settings, factory = device_settings(profile), profile.factory
    yield f"**Sources:** {profile.sources.en if profile.sources else 'none'}"
    yield f"**Functions:** {', '.join(map(str, profile.functions))}"
    if profile.factory_addresses:
        port = f", RTU over TCP on port {factory.port}" if factory and factory.port else ""
        yield f"**Factory address:** {' or '.join(map(str, profile.factory_addresses))}{port}"
    if factory and factory.baud:
        yield f"**RS485 from the factory:** {factory.baud} baud, 8{factory.parity}1"
    yield f"**Loopcheck sets:** {names([g for g in settings if g.writable and not g.planned])}"
    if profile.maker_tool:
        yield f"**Needs the maker's tool:** {profile.maker_tool.en}"
    if profile.broken_wire:
        yield f"**With a broken wire:** {profile.broken_wire.en}"
    yield from (f"**Caution:** {caution.en}" for caution in profile.cautions)
    yield from (f"**Assumed:** {assumption}" for assumption in profile.assumptions)


def registers(profile: Profile) -> Iterator[str]:
    for group in profile.groups.values():
        if not group.planned:
            meaning = f"{group.label.en} / {group.label.zh}"
            source = f" ({group.source})" if group.source else ""
            cells = (meaning, place(group) + source, form(group), group.access, group.role)
            yield f"| `{group.name}` | {' | '.join(cells)} |"


def section(lines: list[str], rows: list[str]) -> str:
    text = "".join(f"- {line}\n" for line in lines)
    if rows:
        text += "\n| Group | Meaning | Place (manual) | Type | Access | Role |\n"
        text += "| --- " * 6 + "|\n" + "".join(f"{row}\n" for row in rows)
    return text


def common(lists: list[list[str]]) -> list[str]:
    return [line for line in lists[0] if all(line in other for other in lists)]


def maker_page(name: str, profiles: list[Profile]) -> str:
    """Make a maker's page. What all its models share is given once, at the top."""
    shared_facts = common([list(facts(profile)) for profile in profiles])
    shared_rows = common([list(registers(profile)) for profile in profiles])
    text = f"# {profiles[0].maker}\n\n{LEGEND}\n{section(shared_facts, shared_rows)}"
    for profile in profiles:
        own_facts = [line for line in facts(profile) if line not in shared_facts]
        own_rows = [row for row in registers(profile) if row not in shared_rows]
        text += f"\n## {profile.model}\n\n{profile.summary.en}.\n"
        if own_facts or own_rows:
            text += "\n" + section(own_facts, own_rows).lstrip()
    return text + EXTRAS.get(name, "")


def pages() -> dict[Path, str]:
    by_maker: dict[str, list[Profile]] = {}
    overview = INTRODUCTION
    for profile in sorted(shipped_profiles(), key=lambda one: (page_of(one), one.model)):
        by_maker.setdefault(name := page_of(profile), []).append(profile)
        cells = (profile.model, f"[{profile.maker}](models/{name}.md)", profile.summary.en)
        overview += f"| {' | '.join(cells)} | {'yes' if profile.recognise else 'no'} |\n"
    found = {DOCS / "models" / f"{n}.md": maker_page(n, own) for n, own in by_maker.items()}
    return {DOCS / "models.md": overview, **found}


if __name__ == "__main__":
    for path, content in pages().items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(content, encoding="utf-8", newline="\n")
