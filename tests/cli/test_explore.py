from tests.support import stranger


async def test_explore_warns_first_and_lists_the_runs_in_order(cli, serve):
    station = await serve(stranger([("input", 8, 3), ("coil", 0, 4), ("holding", 90, 20)]))
    result = await cli("explore", station.target, "--to", 99, "--json")
    assert result.err.startswith("Exploring only reads")
    assert result.json == [
        {"table": "coil", "address": 0, "count": 4},
        {"table": "holding", "address": 90, "count": 10},
        {"table": "input", "address": 8, "count": 3},
    ]
    result = await cli("explore", station.target, "--table", "input", "--from", 20, "--to", 30)
    assert result.code == 0 and "No address" in result.err


async def test_a_range_that_falls_sends_nothing(cli, serve):
    station = await serve("NA8D4")
    result = await cli("explore", station.target, "--from", 9, "--to", 1)
    assert result.code == 2 and not station.requests


async def test_identify_gives_the_vendor_and_the_product(cli, serve):
    station = await serve(stranger([("coil", 0, 1)], [b"Acme", b"IO-7"]))
    found = (await cli("identify", station.target, "--json")).json
    assert (found["model"], found["vendor"], found["product"]) == (None, "Acme", "IO-7")
