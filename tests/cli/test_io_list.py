"""io-list with lists that need a word from the user."""

import re
import shlex

import pytest
from openpyxl import Workbook

from loopcheck import documents
from loopcheck.site.record import Site


async def test_the_columns_are_named_beside_the_json(cli, tmp_path):
    listed = tmp_path / "list.csv"
    listed.write_text("Ch,Name,Sheet\nDI1,Door,W1\n")
    assert (await cli("io-list", listed, "--column", "tag=Name")).code == 2
    done = await cli("io-list", listed, "--module", "Skid", "--column", "tag=Name", "--json")
    assert [(row["module"], row["channel"], row["tag"]) for row in done.json] == [
        ("Skid", "DI1", "Door")
    ]
    assert done.err == "Columns used: Ch → Channel, Name → Tag\nColumns kept as they are: Sheet\n"


async def test_a_shift_is_never_made_unasked(cli, tmp_path):
    listed, site = tmp_path / "list.csv", tmp_path / "new.loopcheck"
    listed.write_text("Module,Model,Channel,Tag\nA,NA8D4,DI0,T\nA,NA8D4,DI1,U\n")
    asked = await cli("io-list", listed, "--into", site)
    assert (asked.code, site.exists()) == (2, False)
    assert "counts from 0, but the NA8D4 counts from 1" in asked.err
    done = await cli("io-list", listed, "--into", site, "--yes", "--json")
    assert [row["channel"] for row in done.json] == ["DI0", "DI1"]
    assert [*documents.load(Site, site).modules[0].tags] == ["DI1", "DI2"]


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("Tag,Address\nT,%I0.0\n,%I0.1\n,%I0.2", "Rows left out: 2 of 3."),
        ("Label,Address,Comment\nRun,%I0.0,Fan\nTrip,%I0.1,", "No row gets a tag, since no column"),
        ("Tag,Address,Comment\n,%I0.0,Fan", "No row gets a tag: the column “Tag” has none."),
    ],
)
async def test_what_is_left_out_is_said_first(cli, tmp_path, text, first):
    (tmp_path / "list.csv").write_text(text)
    done = await cli("io-list", tmp_path / "list.csv", "--into", tmp_path / "new.loopcheck")
    assert done.code == 0
    assert done.err.startswith(first)


NOTES = [["Call the electrician"], ["Bring labels"]]
WORKBOOKS = {
    "a sheet of notes": {"Points": [["No", "Label"], [1, "Run"], [2, "Trip"]], "Notes": NOTES},
    "the tags on a sheet that was passed over": {
        "Wires": [["Channel", "Colour"], ["DI1", "red"]],
        "Points": [["No", "Label"], [1, "Run"], [2, "Trip"]],
    },
    "an empty module column": {
        "IO": [["Where", "Channel", "Label"], ["", "DI1", "Run"], ["", "DI2", "Trip"]]
    },
    "a letter that is another column on the next sheet": {
        "One": [["Module", "Channel", "Tag", "Tag"], ["A", "DI1", "Run", "x"]],
        "Two": [["Tag", "Module", "Channel"], ["Trip", "A", "DI2"]],
    },
    "headings that a shell would change": {
        "IO": [
            ["Module", "Channel", "Tag", 'Range ("old")', "Range ($new)"],
            ["A", "AI1", "Run", "0-5", "0-6"],
            ["A", "AI2", "Trip", "0-5", "0-6"],
        ]
    },
}


@pytest.mark.parametrize("case", WORKBOOKS)
async def test_advice_that_is_followed_is_not_given_again(cli, tmp_path, case):
    book = Workbook()
    for name, rows in WORKBOOKS[case].items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "list.xlsx")
    options, given = [], []
    while (done := await cli("io-list", tmp_path / "list.xlsx", "--json", *options)).code:
        advice = done.err.partition("cannot be used:")[2]
        assert advice and advice not in given
        given.append(advice)
        if "tag=HEADING" in advice:
            options += ["--column", "tag=Label"]
        elif "module=HEADING" in advice:
            options += ["--column", "module=Where"]
        elif "--module NAME" in advice:
            options += ["--module", "A"]
        else:
            options += shlex.split(re.search("--column .*", advice)[0])
    assert given
    assert [row["tag"] for row in done.json] == ["Run", "Trip"]
