"""scan --broadcast and readdress."""

import asyncio
import getpass
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from loopcheck import paths
from loopcheck.cli.access import AsJson, Yes, assignments, seconds
from loopcheck.cli.output import confirm, print_json, print_records, warn
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.link import network
from loopcheck.modules.events import EventLog

if TYPE_CHECKING:
    from loopcheck.broadcast.discovery import Discovery
    from loopcheck.broadcast.protocol import Reply

ADAPTER_HELP = "An adapter's name, or one of its IP addresses."
_IN_TABLE = ("mac", "host", "port", "protocol", "model", "name", "advice")


def scan_by_broadcast(adapter: str, model: str | None, round_s: float, as_json: bool) -> None:
    from loopcheck.broadcast.discovery import discover

    discovery = asyncio.run(discover(network.find_adapter(adapter), round_s))
    replies = [reply for reply in discovery.replies.values() if model in (None, reply.model)]
    rows = [_row(discovery, reply) for reply in replies]
    print_records(rows if as_json else [{k: row[k] for k in _IN_TABLE} for row in rows], as_json)
    for warning in discovery.warnings:
        warn(warning)


def _row(discovery: "Discovery", reply: "Reply") -> dict[str, object]:
    from loopcheck.broadcast.protocol import SettingProtocol

    own = asdict(reply.configuration.addressing) if reply.configuration else {}
    return {
        "host": reply.host,
        "port": reply.target and reply.target.port,
        "unit": None,
        "model": reply.model,
        "version": reply.version,
        "mac": reply.mac,
        "name": reply.name,
        "serial": None,
        "protocol": reply.protocol.key,
        "target": reply.target and str(reply.target),
        **{name: own.get(name) for name in ("netmask", "gateway", "dhcp")},
        "reachable": discovery.is_reachable(reply),
        "can_readdress": isinstance(reply.protocol, SettingProtocol),
        "advice": discovery.advice(reply) or None,
    }


def readdress(
    adapter: Annotated[str, typer.Argument(metavar="ADAPTER", help=ADAPTER_HELP)],
    mac: Annotated[str, typer.Argument(metavar="MAC")],
    values: Annotated[
        list[str], typer.Argument(metavar="NAME=VALUE...", help="ip, netmask, gateway")
    ],
    user: Annotated[
        str | None, typer.Option(metavar="NAME", help="If it is not the factory's.")
    ] = None,
    password: Annotated[
        str | None,
        typer.Option(
            envvar="LOOPCHECK_PASSWORD", help="If it is not the factory's. - asks for it."
        ),
    ] = None,
    wait: Annotated[float | None, seconds("Seconds to wait for the module to restart.")] = None,
    as_json: AsJson = False,
    yes: Yes = False,
) -> None:
    """Give a module its IP address by broadcast, whatever subnet it is in."""
    from loopcheck.broadcast.protocol import Login
    from loopcheck.modules import readdress as steps

    chosen, mac = network.find_adapter(adapter), steps.parse_mac(mac)
    given = steps.parse_addresses(assignments(values))
    login = Login(user, _ask_password() if password == "-" else password)
    plan = asyncio.run(steps.plan_address(chosen, mac, given, login))
    if plan.changes:
        confirm("\n".join([plan.title, plan.details, _("Change these device settings?")]), yes)
        events, wait_s = EventLog(paths.log_folder()), steps.WAIT_S if wait is None else wait
        outcome = asyncio.run(steps.readdress(plan, events, wait_s))
    else:
        outcome = steps.Outcome(True, _("No differences."), plan.reply, plan.old)
    if as_json:
        now = asdict(outcome.addressing) if outcome.addressing else dict.fromkeys(steps.LABELS)
        now["ip"] = outcome.reply and outcome.reply.host
        print_json({"mac": mac, "protocol": plan.protocol.key, "ok": outcome.ok, **now})
    warn(outcome.text)
    if not outcome.ok:
        raise typer.Exit(1)


def _ask_password() -> str:
    if not sys.stdin:
        raise InputError(_("Nothing was written."))
    if not sys.stdin.isatty():
        return sys.stdin.readline(100).rstrip("\r\n")
    try:
        return getpass.getpass(f"{_('Password')}: ")
    except EOFError:
        raise InputError(_("Nothing was written.")) from None
