"""What all commands share: flags, exit codes and messages."""

import pytest

from loopcheck import __version__
from loopcheck.cli import output, points
from tests.support import free_port

ON_MODULES = ["identify", "read", "write", "scan", "settings", "backup", "restore", "record"]


@pytest.mark.parametrize("command", [*ON_MODULES, "simulate", "io-list", "report"])
async def test_shared_flags_are_taken_wherever_they_could_apply(cli, command):
    flags = ["--json", "--yes"]
    if command in ON_MODULES:
        flags += ["--unit", 0, "--model", "NA8D4", "--timeout", 2]
    result = await cli(command, *flags, "--help")
    assert result.code == 0 and f"loopcheck {command}" in result.out


async def test_flags_may_come_before_the_command(cli, serve):
    station = await serve("NA8D4")
    assert (await cli("--json", "--unit", 1, "identify", station.target)).json["unit"] == 1


async def test_version(cli):
    assert (await cli("--version")).out == f"loopcheck {__version__}\n"


@pytest.mark.parametrize(
    "line",
    [
        "raed 127.0.0.1",
        "read",
        "read 127.0.0.1:0",
        "read ftp://127.0.0.1",
        "read rtu://?baud=9600",
        "read 127.0.0.1 --unit 256",
        "read 127.0.0.1 --timeout 0",
        "read 127.0.0.1 --timeout nan",
        "read 127.0.0.1 --model NA8D5",
        "read 127.0.0.1 nothing --model NA8D4",
        "write 127.0.0.1 gain.1=x --model NA8D4",
        "record 127.0.0.1 --out x --interval 0",
        "record 127.0.0.1 --out x --duration inf",
        "simulate NA8D5",
        "simulate NA8D4 --count 0",
        "simulate NA8D4 --count 2 --port 65535",
        "simulate NA8D4 --dial :x",
    ],
)
async def test_bad_input_exits_with_2(cli, line):
    result = await cli(*line.split())
    assert (result.code, result.out) == (2, "")
    assert result.err


async def test_a_failed_link_exits_with_1(cli, serve, tmp_path):
    taken = (await serve("NA8D4")).port
    for command in (
        ("read", f"127.0.0.1:{free_port()}"),
        ("read", f"rtu://{tmp_path / 'no-port'}"),
        ("read", f"listen://127.0.0.1:{taken}"),
        ("simulate", "NA8D4", "--port", taken),
    ):
        result = await cli(*command)
        assert (result.code, result.out) == (1, "") and result.err


async def test_a_bad_profile_is_named_and_stops_nothing(cli, serve, home):
    (home / "profiles").mkdir(parents=True)
    (home / "profiles" / "mine.toml").write_text("model = ")
    result = await cli("identify", (await serve("NA8D4")).target, "--json")
    assert result.json["model"] == "NA8D4" and "mine.toml" in result.err


async def test_our_own_fault_is_logged_and_shows_no_traceback(
    cli, serve, monkeypatch, logged_errors
):
    monkeypatch.setattr(points, "print_json", lambda data: 1 / 0)
    monkeypatch.setattr("tests.cli.running.Result.__post_init__", lambda self: None)
    result = await cli("identify", (await serve("NA8D4")).target, "--json")
    assert result.code == 1 and "Unexpected error" in result.err
    assert "Traceback" not in result.err
    assert logged_errors.pop().exc_info[0] is ZeroDivisionError


def test_foreign_text_cannot_steer_the_terminal(capsys):
    output.print_table(["name"], [["\x1b[2J[bold]x"]])
    assert capsys.readouterr().out == "name\n\ufffd[2J[bold]x\n"
