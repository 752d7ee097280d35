"""Writes docs/models.md and docs/models/ from the shipped profiles. A test keeps them current."""

import re
from collections.abc import Iterator
from pathlib import Path

from loopcheck.profiles.catalogue import device_settings, shipped_profiles
from loopcheck.profiles.schema import Group, Profile

DOCS = Path(__file__).resolve().parents[1] / "docs"

INTRODUCTION = """\
# Models

**Nothing here has been checked on hardware.** Each maker has a page that lists the registers. It
also says where the facts come from, what is assumed, and what still needs the maker's tool.

Read a model's **Assumed** lines before you write to it. Some outputs are shown but never written,
because their address or scale is not certain. The ADAM-6051's outputs are an example. Other writes
do rely on an assumption, for example that writing 0 clears a counter of the DAM-E3024.

If you have a real module, press *Save diagnostics* on the Registers tab. This only reads from the
module, and saves a file that can show whether an assumption is right.

Loopcheck never guesses a model from which addresses answer. If the column "Names itself" says
"no", the module does not report its model, and you must choose it.

`packaging/make_model_docs.py` writes these pages from the profiles in `resources/models`.

| Model | Maker | Channels | Names itself |
| --- | --- | --- | --- |
"""
LEGEND = """\
Addresses count from 0, as they do in a Modbus request. A point's name is its group, a dot, and the
number that is printed on the terminal. For example, `di.1` is terminal 1 of the group `di`. If a
group has only one value, the point has just the group's name. [All models](../models.md)
"""
#: What a maker's profiles cannot say, by the name of its page.
EXTRAS = {
    "lw": """
## Modules with no profile

An LW module has a table that describes its own registers. If there is no profile for the model,
Loopcheck builds a panel from that table.

| Holding register | Holds |
| --- | --- |
| 16 | The address of the first I/O register |
| 17 | The total number of I/O registers |
| 18 | The number of entries in the table |
| From 19 | Four registers for each entry: count, Modbus table, attributes, and float or not |

The manuals give the formula `22+4N` for the entries. It contradicts the first row of their own
table, so Loopcheck starts at 19.

The table leaves some things open:

- **An entry's count may mean registers or channels.** These differ for floats, which take two
  registers each. Loopcheck uses the meaning with which the entries add up to the total. If they
  add up with neither meaning, it builds no panel.
- **Attribute "bit 1" (readable) may mean 0x01 or 0x02.** Every entry is readable, so Loopcheck
  takes the bit that is set in all entries.
- **One entry can cover unrelated registers,** and one of them may be a factory reset. So you must
  enable outputs before any write, and the command line asks before it writes.
- **The table gives neither the float order nor which counters clear on read.** Loopcheck reads
  floats as ABCD. **It also reads the counters that clear on read, which clears them.** To correct
  this, save the panel as a profile, and add both facts to the profile.
""",
    "wago": """
## Channels

Loopcheck first checks the constants at 0x2002 to 0x2004, to make sure that the device is a WAGO
coupler. Then it reads the list of terminals, which starts at 0x2030. Each kind of channel is
numbered from 1, in the order of the terminals on the rail.

Inputs are read from address 0. Outputs are read and written from address 512. Address 0 is not
used for outputs, because a write there drives an output but a read there gives an input.

[`wago-750.toml`](../../resources/models/terminals/wago-750.toml) lists the analog terminals that
Loopcheck knows, with the ranges of their variants. You must choose an analog output's range before
you can drive it. Choose it on the Test tab, or with a flag such as `--range AO1=4-20mA/000-200`.

For a digital terminal, the coupler reports only how many bits it has. Some terminals, such as the
418 and the 506, also have diagnostic, acknowledge or unused bits. These bits get channel numbers
too, so the channels after them have higher numbers than you may expect. To help you find a channel,
the panel and `read` show its place on the rail. For example, `[3.1]` is the first bit or word of
the third terminal that has data.

## Terminals that Loopcheck does not know

Loopcheck cannot tell how many words an unknown analog terminal takes. It still shows the analog
terminals before the first unknown one, and those after the last unknown one. It leaves out the
unknown terminals, and any analog terminals between them. Analog channels are numbered by their
words, so the missing words leave a gap in the channel numbers.

To get the missing channels:

1. Create `terminals/wago-750.toml` in the profile folder, as in the example below.
2. Enter each unknown terminal, with the sizes from its manual. The sizes of all the terminals must
   add up to the total that the coupler reports.
3. Start Loopcheck again.

```toml
format = 1

[[terminals]]  # no signal is given, so its words are skipped
items = [652]
input_words = 12
output_words = 12

[[terminals]]  # a signal is given, as in a profile, so each word is a channel
items = [463]
input_words = 4
signal.ranges.Pt1000 = { unit = "°C", scale = 0.1 }
```

If the terminals on the rail change, Loopcheck treats the coupler as a different module.

Loopcheck refuses PFC controllers, which have item numbers from 8000. Their registers have other
meanings.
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
