"""The CPU time of both reports for 1,000 modules, each with 12 checked loops and its settings.

python -m tests.benchmarks.report
"""

import gc
import tempfile
import time
from pathlib import Path

from loopcheck.handover.report import write_report
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.attempts import Asked, Check, CheckReading, Facts
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import Tag

MODULES = 1000


def attempt(channel, number):
    if channel.startswith("DI"):
        return Check(result="pass", method="contact", by="Li", facts=Facts(closed_at_rest=False))
    asked = [Asked(task="apply", at_s=10 * n, value=4 + 8 * n) for n in range(3)]
    error = number % 700 / 10_000
    readings = [CheckReading(reference=one.value, measured=one.value + error) for one in asked]
    measured = {"readings": readings, "unit": "mA", "tolerance": 0.08}
    facts = Facts(asked=asked, span=(4, 20))
    return Check(result="pass", method="signal", by="Li", facts=facts, **measured)


def make_site(catalogue):
    site, channels = Site(), catalogue.get("NA8D4").channels
    settings = {f"{name}.{n}": 1.25 for name in ("gain", "offset") for n in range(1, 9)}
    for index in range(MODULES):
        record = SiteModule(name=f"RIO-{index}", model="NA8D4", settings=settings)
        for number, channel in enumerate(channels, 12 * index):
            record.tags[channel] = Tag(tag=f"PT-{number}", description=f"Pressure of line {number}")
            record.add_check(channel, attempt(channel, number))
        site.modules.append(record)
    return site


def main():
    gc.set_threshold(1000, 2, 500)  # as the window does
    catalogue, seconds = Catalogue(), {}
    site = make_site(catalogue)
    with tempfile.TemporaryDirectory() as folder:
        for name in ("report.xlsx", "report.pdf"):
            before = time.process_time()
            write_report(site, catalogue, Path(folder) / name)
            seconds[name] = time.process_time() - before
            print(f"{name}: {seconds[name]:.1f} s")
    print(f"The workbook against the PDF: {seconds['report.xlsx'] / seconds['report.pdf']:.2f}×")


if __name__ == "__main__":
    main()
