import json
import re

import pytest

from loopcheck.simulator.replay import Recorded, Replayed

TABLE = """Register,Name,Type,Scale,Unit,Access
40001,Volts,u16,0.1,V,R
40002,Limit,s16,1,,RW
40003,X,blob,,,R
"""


async def test_a_table_becomes_a_model_that_reads_a_device(cli, serve, tmp_path, home):
    (tmp_path / "m.csv").write_text(TABLE)
    command = ("import-map", tmp_path / "m.csv", "--model", "METER")
    asked = await cli(*command, "--yes")
    assert asked.code == 2 and "--addresses 40001" in asked.err and not home.exists()
    done = await cli(*command, "--addresses", "40001", "--json")
    assert done.json["file"] == str(home / "profiles" / "METER.toml")
    assert [one["name"] for one in done.json["not_carried_over"]] == ["X"]
    station = await serve(Replayed("?", [Recorded("holding", 0, 2, [2301, 0xFFFE])]))
    read = await cli("read", station.target, "--model", "METER", "--json")
    assert read.json["values"] == {"volts": 230.1, "limit": -2}


async def test_nothing_is_replaced_unasked(cli, tmp_path, home):
    (tmp_path / "m.csv").write_text(TABLE)
    out = tmp_path / "out.toml"
    out.write_text("mine")
    command = ("import-map", tmp_path / "m.csv", "--addresses", "40001", "--model")
    assert (await cli(*command, "M", "--out", out)).code == 2 and out.read_text() == "mine"
    assert (await cli(*command, "NA8D4")).code == 2 and not home.exists()
    assert (await cli(*command, "M", "--out", tmp_path / "m.csv", "--yes")).code == 2
    assert (await cli(*command, "M", "--out", out, "--yes")).code == 0
    assert 'model = "M"' in out.read_text()


async def test_a_replay_needs_a_file_with_answers(cli, tmp_path):
    report = {"format": "loopcheck-diagnostics", "version": 1, "registers": [], "identity": None}
    (tmp_path / "d.json").write_text(json.dumps(report))
    result = await cli("simulate", "--replay", tmp_path / "d.json")
    assert result.code == 2 and "no answer" in result.err
    assert (await cli("simulate")).code == 2


@pytest.mark.parametrize(
    "text",
    [
        "0;T_IN;int16;10;Inlet\n1;T_OUT;int16;10;Outlet\n2;FAN;uint16;1;Fan",
        "Name,Register,Gain,Order,Note\nA,0010,10,little-endian,value x10\nB,0020,100,,",
        "Name,Address,Type\nA,40001,float\nB,40003,bool",
    ],
)
async def test_advice_that_is_followed_never_comes_again(cli, tmp_path, text):
    (tmp_path / "map.csv").write_text(text)
    command, given = ["import-map", tmp_path / "map.csv", "--model", "M"], []
    while (result := await cli(*command)).code:
        option, value = re.search(r'^  (--\w+) "?([^"\s]+)', result.err, re.MULTILINE).groups()
        assert option not in given, result.err
        given.append(option)
        command += [option, value]
    assert ("--scale" in given) == (";10;" in text or "Gain" in text)
