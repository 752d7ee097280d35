"""Measures Loopcheck beside its baselines, in one run. docs/performance.md gives the method.

Needs Linux, a display, a C compiler and libmodbus:  xvfb-run -a python -m tests.benchmarks
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from bisect import bisect_left
from pathlib import Path
from statistics import median

HERE = Path(__file__).parent
LINKS = 250


def run(*command):
    with tempfile.TemporaryDirectory() as home:
        environment = {**os.environ, "LOOPCHECK_HOME": home, "LOOPCHECK_LANGUAGE": "en"}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed copy is compiled
        return subprocess.check_output([str(part) for part in command], env=environment)


def scenario(name, seconds, ports):
    return json.loads(run(sys.executable, HERE / "scenarios.py", name, seconds, *ports))


def launch(what):
    start = time.monotonic()
    run(sys.executable, HERE / "launch.py", what)
    return time.monotonic() - start


def side_by_side(rounds, ours, theirs):
    """The median of each, taking turns so that both meet the same machine."""
    pairs = [(ours(), theirs()) for _round in range(rounds)]
    return median(pair[0] for pair in pairs), median(pair[1] for pair in pairs)


def report(what, measured, target, met):
    print(f"| {what} | {measured} | {target} | {'met' if met else 'MISSED'} |", flush=True)


def measure(peer, server, ports, seconds):
    many = ports[:LINKS]
    print("| What | Measured | Target | |\n| --- | --- | --- | --- |")
    ours, theirs = side_by_side(
        3,
        lambda: scenario("flat_out", seconds, many)["rate"],
        lambda: scenario("stock", seconds, many)["rate"],
    )
    text = f"{ours / theirs:.2f}× pymodbus under qasync ({ours:,.0f} and {theirs:,.0f})"
    report("Decoded polls a second, 250 links, window open", text, "2×", ours >= 2 * theirs)

    # A module has a processor of its own. Left alone, the system moves both ends about.
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(server.pid, {min(cores)})
    os.sched_setaffinity(0, {max(cores)})
    ours, theirs = side_by_side(
        7,
        lambda: scenario("headless", seconds, ports[:1])["rate"],
        lambda: json.loads(run(peer, "poll", ports[0], seconds))["rate"],
    )
    for process in (0, server.pid):
        os.sched_setaffinity(process, cores)
    text = f"{ours / theirs:.2f}× the libmodbus C client ({ours:,.0f} and {theirs:,.0f})"
    report("Decoded polls a second, one link, no window", text, "0.45×", ours >= 0.45 * theirs)

    ours, theirs = side_by_side(21, lambda: launch("loopcheck"), lambda: launch("empty"))
    text = f"{ours / theirs:.2f}× an empty PySide6 window ({ours:.2f} s and {theirs:.2f} s)"
    report("Launch to first window", text, "3× at most", ours <= 3 * theirs)

    large, small = side_by_side(
        3,
        lambda: scenario("paced", seconds, many)["cpu_us"],
        lambda: scenario("paced", seconds, many[:25])["cpu_us"],
    )
    text = f"{large / small:.2f}× ({large:.0f} µs and {small:.0f} µs)"
    report("CPU per poll, 250 modules against 25", text, "no growth", large <= small)

    alone = scenario("fast", 3 * seconds, ports[:1])["rate"]
    load = scenario("loaded", 15 * seconds, ports[1:])
    server.terminate()
    arrivals = [float(line) for line in server.stdout]
    assert len(arrivals) >= 0.98 * len(load["clicks"]), "clicks were lost"
    delays = sorted(
        1000 * (arrivals[at] - click)
        for click in load["clicks"]
        if (at := bisect_left(arrivals, click)) < len(arrivals)
    )
    click_ms = delays[int(0.99 * len(delays))]
    report("Under load: polls on time", f"{load['on_time']:.2%}", "99%", load["on_time"] >= 0.99)
    text = f"{load['lag_ms']:.1f} ms"
    report("Under load: event-loop lag, 99th percentile", text, "30 ms", load["lag_ms"] < 30)
    text = f"{click_ms:.1f} ms ({len(delays)} clicks)"
    report("Under load: click to frame, 99th percentile", text, "20 ms", click_ms < 20)
    text = f"{load['memory_mb']:.0f} MB, {load['growth_mb']:+.1f} MB over the second half"
    flat = load["memory_mb"] < 300 and load["growth_mb"] < 0.01 * load["memory_mb"]
    report("Under load: memory", text, "300 MB, flat", flat)
    text = f"{alone:.1f} Hz; {load['fast_hz']:.1f} Hz under load"
    report("Samples in a trend of one module", text, "100 Hz", alone >= 99)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=4, help="of each short measurement")
    seconds = parser.parse_args().seconds
    with tempfile.TemporaryDirectory() as folder:
        peer = Path(folder) / "peer"
        subprocess.check_call(["cc", "-O2", HERE / "peer.c", "-o", peer, "-lmodbus"])
        with subprocess.Popen([peer, "serve", str(LINKS)], stdout=subprocess.PIPE) as server:
            try:
                measure(peer, server, server.stdout.readline().decode().split(), seconds)
            finally:
                server.terminate()


main()
