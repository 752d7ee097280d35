"""io-list with lists that need a word from the user."""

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
