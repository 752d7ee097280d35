"""Editing a profile as rows, and saving it."""

import tomllib

import pytest

from loopcheck.authoring.drafts import cells, store
from loopcheck.authoring.drafts.draft import Draft
from loopcheck.errors import InputError
from loopcheck.validation import dumped
from tests.support import PROFILES

BY_HAND = """# Checked against the manual, rev. 3
format = 2
model = "MINE"

# The supply
[groups.volts]
table = "input"
address = 0x10  # page 12
type = "uint16"
scale = 0.1  # tenths

[groups.old]
table = "input"
address = 20
type = "enum"
[groups.old.choices]
0 = "a"

# The last one
[groups.amps]  # phase 1
table = "input"
address = 30
type = "uint16"
"""


@pytest.fixture
def own(home):
    def write(text):
        (home / "profiles").mkdir(parents=True)
        (home / "profiles" / "any name.toml").write_text(text)
        return store.draft_of("mine")

    return write


def test_an_unchanged_file_stays_as_it_is(own):
    assert store.finished(own(BY_HAND))[1] == BY_HAND


def test_comments_outlive_a_change_a_removal_a_rename_and_a_new_point(own, home):
    draft = own(BY_HAND)
    volts, old, amps = draft.rows
    cells.edit(draft, [volts], {"scale": "0.01"})
    cells.edit(draft, [amps], {"name": "old"})
    draft.remove([old])
    draft.add_after(amps)
    profile, text = store.finished(draft)
    assert [line[line.index("#") :] for line in text.splitlines() if "#" in line] == [
        line[line.index("#") :] for line in BY_HAND.splitlines() if "#" in line
    ]
    assert "address = 0x10  # page 12" in text and "scale = 0.01  # tenths" in text
    assert {n: g.address for n, g in profile.groups.items()} == {
        "volts": 16,
        "old": 30,
        "input_31": 31,
    }
    assert store.file_for(draft) == home / "profiles" / "any name.toml"
    assert not store.what_is_replaced(draft, draft.path)
    draft.path.write_text(BY_HAND + "# meanwhile")
    assert "has changed" in store.what_is_replaced(draft, draft.path)


def test_a_file_with_inline_groups_is_edited_too(own):
    draft = own(
        'format = 1\nmodel = "MINE"\n[groups]\n# one\n'
        'a = {table="input", address=1, type="uint16"}\n'
    )
    cells.edit(draft, draft.rows, {"name": "b", "unit": "V"})
    profile, text = store.finished(draft)
    assert profile.groups["b"].unit == "V" and "# one" in text and "format = 1" in text


def test_what_a_family_gives_is_overridden_and_not_copied(own):
    draft = own(
        'format = 2\nmodel = "MINE"\ninclude = ["adam"]\nchannels = { DI = 2, DO = 2 }\n'
        'recognise = { values = ["MINE"] }'
    )
    row = next(row for row in draft.rows if row.name == "do")
    cells.edit(draft, [row], {"access": "r"})
    with pytest.raises(InputError, match="included family"):
        draft.remove([row])
    profile, text = store.finished(draft)
    assert not profile.groups["do"].writable and list(tomllib.loads(text)["groups"]) == ["do"]


@pytest.mark.parametrize("model", [model for model in PROFILES if model != "WAGO-750"])
def test_a_copy_of_a_shipped_model_has_the_same_points(model):
    draft = store.draft_of(model)
    draft.model = "COPY"
    copy, shipped = store.finished(draft)[0], PROFILES[model]

    def shape(profile):
        return [
            dumped(g, exclude=None if g.count else {"first_channel"})
            for g in profile.groups.values()
        ]

    assert (shape(copy), copy.signals, copy.recognise) == (shape(shipped), shipped.signals, None)
    assert draft.valid_part.points.keys() == shipped.points.keys()


def registers(count=4):
    draft = Draft()
    draft.model = "NEW"
    draft.add_registers(("holding", address, None) for address in range(count))
    return draft


def test_problems_are_at_their_cells_and_the_other_rows_are_still_read():
    draft = registers()
    first, second, third, _fourth = draft.rows
    cells.edit(draft, [first], {"address": "ten"})
    cells.edit(draft, [second], {"table": "input", "access": "rw"})
    cells.edit(draft, [third], {"name": "holding_0"})
    assert [list(cells.problems_of(row)) for row in draft.rows] == [
        ["address"],
        ["access"],
        ["name"],
        [],
    ]
    assert list(draft.valid_part.groups) == ["holding_3"]
    with pytest.raises(InputError, match="whole number"):
        store.finished(draft)


def test_a_wider_type_takes_in_the_bare_registers_after_it_and_can_be_undone():
    draft = registers()
    cells.edit(draft, list(draft.rows), {"type": "float32", "order": "CDAB"})
    assert [(g.address, g.order) for g in draft.valid_part.groups.values()] == [
        (0, "CDAB"),
        (2, "CDAB"),
    ]
    draft.undo()
    assert len(draft.rows) == 4


def test_a_point_is_read_only_until_it_is_said_otherwise_and_then_under_the_gate():
    draft = registers(2)
    cells.edit(draft, draft.rows[:1], {"name": "port"})  # a device setting, by its name
    cells.edit(draft, draft.rows[1:], {"access": "rw", "role": "setting"})
    port, setting = store.finished(draft)[0].groups.values()
    assert not port.writable and setting.is_output


def test_rows_become_channels_by_their_terminal():
    draft = Draft()
    draft.add_registers([("discrete", 4, None), ("discrete", 9, None)])
    cells.edit(draft, draft.rows, {"terminal": "DI"})
    assert {n: c.point.start for n, c in draft.valid_part.channels.items()} == {"DI1": 4, "DI2": 9}
