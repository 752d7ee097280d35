import csv
import json
import signal
import sys
from subprocess import PIPE

import pytest

from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.job import Job
from tests.cli.running import LOOPCHECK, finished, next_line, started
from tests.support.practice import pump_site


@pytest.fixture
def site(tmp_path):
    Job(Catalogue(), pump_site()).save(path := tmp_path / "plant.loopcheck")
    return path


async def test_a_site_is_served_listed_and_operated(site, tmp_path):
    saved, out = site.read_bytes(), tmp_path / "list.csv"
    command = (*LOOPCHECK, "simulate", "--site", site, "--port", 0, "--json", "--out", out)
    async with started(*command, stdin=PIPE) as process:
        first, second = json.loads(await next_line(process))
        assert (first["module"], first["site_target"]) == ("RIO-1", "127.0.0.1:1502")
        assert first["target"] == f"127.0.0.1:{first['port']}"
        assert {"tag": "ZSO-201", "channel": "DI1", "actions": ["open", "close"]} in second["tags"]
        process.stdin.write(b"\xff\n" + b"x" * 5000 + b"\n\n?\r\nPT-101 7.5 bar\r\n")
        process.stdin.close()  # the simulation goes on
        said = (await process.stderr.readuntil(b"PT-101: 7.5 bar")).decode(errors="replace")
        assert "RIO-3 is left out" in said and said.count("at most 1000 bytes") == 1
        assert "LSL-103: On  (on, off, press)" in said
        read = await finished(*LOOPCHECK, "read", first["target"], "AI1", "--json")
        assert "16.0" in read.out
    rows = csv.DictReader(out.read_text("utf-8-sig").splitlines())
    row = next(row for row in rows if row["Tag"] == "PT-101")
    assert first["target"] in row.values() and float(row["Scale"]) == 0.5
    assert site.read_bytes() == saved


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
async def test_ctrl_c_ends_it_while_it_waits_for_a_line(site):
    command = (*LOOPCHECK, "simulate", "--site", site, "--port", 0)
    async with started(*command, stdin=PIPE) as process:
        process.stdin.write(b"LSL-103\n")
        await process.stderr.readuntil(b"LSL-103: On")
        process.send_signal(signal.SIGINT)
        assert await process.wait() == 0


async def test_what_does_not_go_with_a_site_is_refused(cli, site):
    saved = site.read_bytes()
    for more in (["NA8D4"], ["--dial", "127.0.0.1:1502"], ["--out", site], ["--port", 65535]):
        assert (await cli("simulate", "--site", site, *more)).code == 2
    assert site.read_bytes() == saved
