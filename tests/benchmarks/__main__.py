"""Measures Loopcheck beside its baselines, in one run. docs/performance.md gives the method.

Needs Linux, a display, a C compiler, libmodbus and Chromium:

    xvfb-run -a python -m tests.benchmarks
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from bisect import bisect_left
from functools import partial
from pathlib import Path
from statistics import median

import psutil

from loopcheck.link import open_files

HERE = Path(__file__).parent
LINKS, MODULES = 250, 1000


def run(*command):
    with tempfile.TemporaryDirectory() as home:
        environment = {**os.environ, "LOOPCHECK_HOME": home, "LOOPCHECK_LANGUAGE": "en"}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed copy is compiled
        done = subprocess.run([*map(str, command)], env=environment, stdout=subprocess.PIPE)
        assert not done.returncode, f"{command[1:4]} failed"
        return done.stdout


def scenario(name, seconds, ports):
    return json.loads(
        run(sys.executable, "-m", "tests.benchmarks.scenarios", name, seconds, *ports)
    )


def timed(*arguments):
    start = time.monotonic()
    run(sys.executable, *arguments)
    return time.monotonic() - start


def side_by_side(rounds, *measures):
    """The median of each, taking turns so that all meet the same machine."""
    results = [[measure() for measure in measures] for _round in range(rounds)]
    return [median(own) for own in zip(*results, strict=True)]


def report(what, measured, target, met):
    verdict = "" if not target else "met" if met else "MISSED"
    print(f"| {what} | {measured} | {target} | {verdict} |", flush=True)


def report_steal(name, before, after):
    """A virtual machine's host may hold it up, which shows above all in the percentiles."""
    stolen = after.steal - before.steal
    wanted = stolen + after.user + after.system - before.user - before.system
    report(f"CPU time that the host held back during `{name}`", f"{stolen / wanted:.0%}", "", True)


def site(server, ports, seconds):
    command = ("-m", "tests.benchmarks.large_site", 4 * seconds, *ports[:MODULES])
    found = json.loads(run(sys.executable, *command))
    named = [seconds for seconds in found["named_s"] if seconds is not None]
    tries, slowest = len(found["named_s"]), max(named, default=0)
    text, met = f"{len(named)} of {tries}, within {slowest:.2f} s", len(named) == tries
    what = "A crossed or shorted contact, held for a second, is named"
    report(what, text, "all, 1.5 s", met and slowest < 1.5)
    check, all_polled, lag = found["check_cpu"], found["five_hz_cpu"], found["check_lag_ms"]
    text = f"{check / all_polled:.2f}× ({check:.0%} and {all_polled:.0%} of a core)"
    report("CPU during that check, against all at 5 Hz", text, "0.5×", check < all_polled / 2)
    report("Lag during that check", f"{lag:.0f} ms", "30 ms", lag < 30)
    text = f"{found['lag_ms']:.1f} ms"
    report("Lag with the Points table open and autosave on", text, "30 ms", found["lag_ms"] < 30)
    text = f"{found['filter_ms']:.0f} ms at worst"
    report("From a keystroke in the filter to the rows", text, "100 ms", found["filter_ms"] < 100)
    idle, fast = found["idle_cpu"], found["fast_cpu"]
    text = f"{idle / fast:.2f}× ({idle:.0%} and {fast:.0%} of a core)"
    report("CPU when idle on the overview, against all at 10 Hz", text, "0.25×", idle < fast / 4)
    text = f"{found['memory_mb']:.0f} MB, {found['growth_mb']:+.1f} MB over the second half"
    flat = found["memory_mb"] < 400 and found["growth_mb"] < 0.01 * found["memory_mb"]
    report("Memory", text, "400 MB, flat", flat)


def phone(server, ports, seconds):
    command = ("-m", "tests.benchmarks.phone", 8 * seconds, *ports[:MODULES])
    found = json.loads(run(sys.executable, *command))
    slowest_ms = found["slowest_ms"]
    text = f"{slowest_ms:.0f} ms (median {found['median_ms']:.0f} ms, {found['shown_hz']:.1f} Hz)"
    report("From a sample to the phone's page, 99th percentile", text, "150 ms", slowest_ms < 150)


def start(server, ports, seconds):
    launches = (partial(timed, HERE / "launch.py", what) for what in ("loopcheck", "empty"))
    ours, theirs = side_by_side(21, *launches)
    text = f"{ours / theirs:.2f}× an empty PySide6 window ({ours:.2f} s and {theirs:.2f} s)"
    report("Launch to first window", text, "3×", ours <= 3 * theirs)
    ours, theirs = side_by_side(
        21,
        partial(timed, "-m", "loopcheck", "read", f"127.0.0.1:{ports[0]}", "di.1"),
        partial(timed, HERE / "bare_read.py", ports[0]),
    )
    text = f"{ours / theirs:.2f}× a bare pymodbus script ({ours:.2f} s and {theirs:.2f} s)"
    report("`loopcheck read` of one point", text, "2×", ours < 2 * theirs)


def rate(server, ports, seconds):
    def polls(name):
        return lambda: scenario(name, seconds, ports[:LINKS])["rate"]

    names = ("flat_out", "pymodbus_tuned", "pymodbus_stock")
    ours, *baselines = side_by_side(5, *map(polls, names))
    for how, theirs in zip(("like for like", "on qasync as it comes"), baselines, strict=True):
        text = f"{ours / theirs:.2f}× ({ours:,.0f} and {theirs:,.0f})"
        report(f"Polls a second on 250 links, against pymodbus {how}", text, "", True)


def load(server, ports, seconds):
    found = scenario("loaded", 15 * seconds, ports[-LINKS:])
    server.terminate()
    arrivals = [float(line) for line in server.stdout]
    assert len(arrivals) >= 0.98 * len(found["clicks"]), "clicks were lost"
    delays = sorted(
        1000 * (arrivals[at] - click)
        for click in found["clicks"]
        if (at := bisect_left(arrivals, click)) < len(arrivals)
    )
    click_ms = delays[int(0.99 * len(delays))]
    report("Under load: polls on time", f"{found['on_time']:.2%}", "99%", found["on_time"] >= 0.99)
    text = f"{click_ms:.1f} ms ({len(delays)} clicks)"
    report("Under load: click to frame, 99th percentile", text, "20 ms", click_ms < 20)
    report("Under load: samples in a 100 Hz trend", f"{found['fast_hz']:.1f} Hz", "", True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=4, help="of each short measurement")
    parts = {part.__name__: part for part in (site, phone, start, rate, load)}
    parser.add_argument("--only", choices=parts)
    asked = parser.parse_args()
    open_files.allow_many()
    print("| What | Measured | Target | |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        peer = Path(folder) / "peer"
        subprocess.check_call(["cc", "-O2", HERE / "peer.c", "-o", peer, "-lmodbus"])
        with subprocess.Popen([peer, str(MODULES)], stdout=subprocess.PIPE) as server:
            try:
                ports = server.stdout.readline().decode().split()
                for part in [parts[asked.only]] if asked.only else parts.values():
                    before = psutil.cpu_times()
                    part(server, ports, asked.seconds)
                    report_steal(part.__name__, before, psutil.cpu_times())
            finally:
                server.terminate()


main()
