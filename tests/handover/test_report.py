import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime, timedelta, timezone

import pytest
from openpyxl import load_workbook
from pypdf import PdfReader
from PySide6.QtGui import QFontDatabase

from loopcheck.errors import InputError
from loopcheck.handover.report import write_report
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.attempts import Check, Facts, Measurement, OtherPoint
from loopcheck.site.instruments import Instrument
from loopcheck.site.job import Job
from loopcheck.site.record import Calibration, Site, SiteModule
from loopcheck.site.tags import Tag

CATALOGUE = Catalogue()
INSTRUMENTS = {
    "i": Instrument(model="CAL-20", certificate="C-17", due=date(2025, 3, 4), accuracy=0.02)
}
NOON = datetime(2025, 3, 4, 12, 0, tzinfo=timezone(timedelta(hours=8)))
AWKWARD = [
    "<r>x</r>",
    "http://x.example",
    "=1+1",
    "#N/A",
    "<b>&amp;</b>",
    "{name}",
    "a\x00b\x1bc\uffffd\u202ee",
]
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs fontconfig")


def module(model="TA7104C", **fields):
    return SiteModule(
        **{"name": "Tank", "target": "127.0.0.1:5020", "serial": "7", **fields}, model=model
    )


def check(result="pass", **fields):
    return Check(**{"serial": "7", "time": NOON, **fields}, result=result)


def passes(**fields):
    return {f"AI{number}": check(**fields) for number in range(1, 5)}


def calibration(channel="AI1", left_ma=12.008, **fields):
    return Calibration(
        **{"serial": "7", "time": NOON, "instrument": "i", **fields},
        channel=channel,
        span_ma=16,
        tolerance_percent=0.1,
        as_found=[Measurement(reference_ma=20, measured_ma=20.4)],
        as_left=[Measurement(reference_ma=12, measured_ma=left_ma)],
        old={"gain.1": 1.25},
        new={"gain.1": 1.2255},
    )


def full_module():
    measured = [Measurement(reference_ma=12, measured_ma=12.004)]
    return module(
        "NA8D4",
        unit=1,
        version="1.2",
        mac="02:00:00:00:00:01",
        tags={"AI1": Tag(tag="PT-101", description="Filter outlet", min=0, max=1.6, unit="MPa")},
        checks={"AI1": check(measurements=measured, tolerance_ma=0.08, note="At the marshalling")},
        calibrations=[calibration()],
        settings={"gain.1": 1.2254999876022339, "gain.2": 1.25, "gain.3": 1.25},
    )


@pytest.fixture
def book(tmp_path):
    def write(*modules, **facts):
        path = tmp_path / "report.XLSX"
        assert (
            write_report(
                Site(modules=list(modules), instruments=INSTRUMENTS, **facts), CATALOGUE, path
            )
            == []
        )
        return load_workbook(path)

    return write


@pytest.fixture
def pdf(qapp, tmp_path):
    def write(*modules, **facts):
        path = tmp_path / "report.pdf"
        assert (
            write_report(
                Site(modules=list(modules), instruments=INSTRUMENTS, **facts), CATALOGUE, path
            )
            == []
        )
        return pages_of(path)

    return write


def pages_of(path):
    return [" ".join(page.extract_text().split()) for page in PdfReader(path, strict=True).pages]


def rows(sheet):
    return list(sheet.values)[1:]


def findings(workbook):
    return [row[2:4] for row in rows(workbook["Open points"])]


def counts(workbook, name):
    """Total, passed, failed, skipped, untested, simulated."""
    return next(row[1:] for row in workbook["Summary"].values if row[0] == name)


def run_alone(code, tmp_path, **variables):
    """Run code in a process that has no application and no display."""
    start = (
        "import sys; from pathlib import Path\n"
        "from loopcheck.handover.report import write_report\n"
        "from loopcheck.site.record import Site\n"
        "from loopcheck.errors import LoopcheckError\n"
        "from loopcheck.profiles.catalogue import Catalogue\n"
        "def write(file, name='Works'):\n"
        "    try: print(*write_report(Site(name=name), Catalogue(), Path(file)))\n"
        "    except LoopcheckError as error: print(error)\n"
    )
    kept = {k: v for k, v in os.environ.items() if "DISPLAY" not in k and not k.startswith("QT_")}
    done = subprocess.run(
        [sys.executable, "-X", "utf8", "-c", start + code],
        cwd=tmp_path,
        env=kept | variables,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_finished_site_has_no_open_points(book, pdf):
    done = module(checks=passes())
    assert findings(book(done)) == []
    text = " ".join(pdf(done))
    assert "Open points None." in text
    assert "SIMULATED" not in text


def test_open_points_lead_with_failures_and_fold_untested_channels(book):
    checks = {"DI3": check("skipped"), "AI5": check("fail", note="Open loop"), "DO9": check()}
    tags = {"AI10": Tag(tag="Spare"), "AI9": Tag(tag="Spare")}
    workbook = book(module("NA8D4", checks=checks, tags=tags))
    assert findings(workbook) == [
        ("AI5", "Fail"),
        ("AI10 Spare", "No such channel"),
        ("AI9 Spare", "No such channel"),
        ("DI3", "Skipped"),
        ("DI1–DI2, DI4, AI1–AI4, AI6–AI10", "Untested"),
    ]
    assert counts(workbook, "Loop checks") == (15, 1, 1, 1, 12, 0)


def test_results_of_a_replaced_module_do_not_count(book):
    workbook = book(module(serial="8", checks=passes(), calibrations=[calibration()]))
    assert findings(workbook) == [("AI1–AI4", "Module replaced"), ("AI1", "Module replaced")]
    assert counts(workbook, "Loop checks") == (4, 0, 0, 0, 4, 0)
    assert counts(workbook, "Calibrated channels") == (0, 0, 0, 0, 0, 0)
    assert {row[8] for row in rows(workbook["Loop check"])} == {"Untested"}


def test_the_latest_real_calibration_stands_for_its_channel(book):
    later = NOON + timedelta(hours=1)
    runs = [
        calibration("AI1", time=later),
        calibration("AI1", 12.1),
        calibration("AI2"),
        calibration("AI2", 12.1, time=later),
        calibration("AI3", 12.1),
        calibration("AI3", time=later, simulated=True),
    ]
    workbook = book(module(checks=passes(), calibrations=runs))
    assert findings(workbook) == [("AI2", "Fail"), ("AI3", "Fail")]
    assert counts(workbook, "Calibrated channels") == (3, 1, 2, 0, 0, 0)
    assert len(rows(workbook["Calibrations"])) == 6


def test_a_calibration_ends_with_its_module_though_that_had_no_serial_number(book):
    job = Job(Catalogue(), Site(modules=[module(serial=None)]))
    job.site.modules[0].calibrations.append(calibration(serial=None))
    assert counts(book(*job.site.modules), "Calibrated channels")[0] == 1
    job.accept_newcomer(job.fleet.modules[0])
    assert counts(book(*job.site.modules), "Calibrated channels")[0] == 0


def test_modules_never_connected_or_without_a_profile_are_open_points(book):
    workbook = book(SiteModule(name="Listed", tags={"DI1": Tag(tag="XS-1")}), module("ZZ9"))
    assert findings(workbook) == [
        (None, "Never connected"),
        (None, "No profile"),
        ("DI1", "Untested"),
    ]


@pytest.mark.parametrize(
    ("fields", "counted"),
    [
        ({"simulated": True, "checks": passes()}, "Loop checks"),
        ({"checks": passes(simulated=True)}, "Loop checks"),
        ({"calibrations": [calibration(simulated=True)]}, "Calibrated channels"),
    ],
)
def test_a_simulated_result_is_no_pass_and_marks_every_page(book, pdf, fields, counted):
    modules = [module(**fields), *(module("N7282P") for _ in range(6))]
    workbook = book(*modules)
    _total, passed, *_others, simulated = counts(workbook, counted)
    assert (passed, simulated > 0) == (0, True)
    assert "Simulated" in dict(findings(workbook)).values()
    assert all("SIMULATED" in sheet.oddHeader.center.text for sheet in workbook)
    pages = pdf(*modules)
    assert len(pages) > 2
    assert all("SIMULATED" in page for page in pages)
    # In a wide font, such as DejaVu, the cell wraps, and its second line comes after the time.
    marks = re.findall(r"Pass\b(?: [-\d]+ [:\d]+)?( \(simulated\))?", " ".join(pages))
    assert set(marks) == {" (simulated)"}


def test_the_summary_does_not_hide_a_failure_on_a_simulator(book):
    workbook = book(module(simulated=True, checks=passes(result="fail")))
    assert counts(workbook, "Checks on a simulator")[:4] == (4, 0, 4, 0)


def test_a_pass_names_the_faults_of_earlier_attempts(pdf):
    history = {"AI1": [check("fail", method="contact", fault="chatter")]}
    assert "earlier attempts: 1 (Chatter)" in " ".join(
        pdf(module(checks=passes(), history=history))
    )


def test_a_row_of_the_workbook_is_as_high_as_its_text(book):
    sheet = book(module(tags={"AI1": Tag(description="word " * 30)}))["Loop check"]
    assert sheet.row_dimensions[2].height >= 40 and not sheet.row_dimensions[3].height


def test_swapped_tags_and_overrides_come_before_what_is_merely_untested(book, pdf):
    moved = {"AI1": OtherPoint(module="Pump", channel="AI3", tag="PT-1")}
    checks = {"AI2": check(override=True, note="known")}
    modules = module(name="A"), module(tags={"AI1": Tag(tag="PT-1")}, moved=moved, checks=checks)
    workbook = book(*modules)
    assert [finding for _channel, finding in findings(workbook)] == [
        *("Tags swapped", "Pass (override)", "Untested", "Untested")
    ]
    assert "from Pump AI3" in rows(workbook["Open points"])[0][4]
    assert counts(workbook, "Pass (override)")[0] == 1
    assert "No tag: AI3–AI4" in " ".join(pdf(*modules))
    assert all(sheet.sheet_properties.pageSetUpPr.fitToPage for sheet in workbook)


@pytest.mark.parametrize("model", ["EXAMPLE-IO", "N7282P", "ZZ9"])
def test_a_password_is_in_neither_format(book, pdf, model):
    secret = {"password": "s3cret"}
    holder = module(model, settings=secret, planned=secret | {"ip": "127.0.0.9"})
    cells = str([list(sheet.values) for sheet in book(holder)])
    for text in (cells, " ".join(pdf(holder))):
        assert "s3cret" not in text
        assert "Planned settings" in text
        assert ("IP address: 127.0.0.9" in text) == (model != "ZZ9")


def test_the_workbook_holds_numbers_and_times_as_such(book):
    workbook = book(full_module())
    where, noon = (1, "Tank", "AI1"), NOON.replace(tzinfo=None)
    wiring = ("PT-101", "Filter outlet", 0, 1.6, "MPa")
    assert (*where, *wiring, "Pass", noon, "At the marshalling", 0.08) in [
        row[:12] for row in rows(workbook["Loop check"])
    ]
    assert any("Loopcheck 1.0: measured" in str(row[14]) for row in rows(workbook["Loop check"]))
    assert rows(workbook["Calibrations"]) == [
        (*where, 2.5, 0.05, 0.1, 16, "Pass", noon, "PT-101", None, "CAL-20")
    ]
    assert [row[3:7] for row in rows(workbook["Measurements"])] == [
        ("Loop check", 12, 12.004, 0.004),
        ("Calibration, as found", 20, 20.4, 0.4),
        ("Calibration, as left", 12, 12.008, 0.008),
    ]
    assert rows(workbook["Calibration values"])[0][3:6] == ("Gain", 1.25, 1.2255)
    assert rows(workbook["Settings"])[0] == (*where, "Gain", 1.2255, None, "PT-101")
    assert rows(workbook["Modules"])[0][4:7] == (1, "7", "1.2")
    assert {sheet.freeze_panes for sheet in workbook.worksheets[1:]} == {"A2"}


def test_the_pdf_reads_in_order(pdf):
    text = " ".join(pdf(full_module(), name="Works", customer="Utility", notes="Cabinet 1"))
    phrases = [
        "Site Works Customer Utility",
        "Notes Cabinet 1",
        "Whole site 12 0 1 0 11 2",
        "DI1–DI4,",
        "1 Tank NA8D4 127.0.0.1:5020 1 7 1.2 02:00:00:00:00:01",
        "AI1 PT-101 Filter outlet 0 to 1.6 MPa Pass 2025-03-04 12:00",
        "12.004 at 12 mA; tolerance ±0.08 mA",
        "Note: At the marshalling",
        "AI1 PT-101 +2.500% +0.050% ±0.1% 16 mA Pass",
        "Gain from 1.25 to 1.2255",
        "Channel Gain AI1 1.2255 AI2–AI3 1.25",
        "Signatures",
    ]
    assert sorted(phrases, key=text.index) == phrases


@pytest.mark.parametrize("text", AWKWARD)
def test_text_stays_text(book, pdf, text):
    shown = re.sub("[\x00\x1b\uffff\u202e]", " ", text)
    named = module(name=text, tags={"AI1": Tag(tag=text)})
    workbook = book(named, name=text)
    for cell in (
        workbook["Summary"]["B3"],
        workbook["Modules"]["B2"],
        workbook["Loop check"]["D2"],
    ):
        assert (cell.value, cell.data_type) == (shown, "s")
    assert f"Site {shown} Customer" in pdf(named, name=text)[0]


def test_text_longer_than_a_page_is_all_there(pdf):
    long = module(name="Z" * 5000, tags={"AI1": Tag(description="Q" * 5000)})
    text = "".join(pdf(long, notes="J" * 20000))
    assert (text.count("Q"), text.count("J")) == (5000, 20000)


def test_pages_break_well_wherever_the_break_falls(pdf):
    modules = [full_module(), module("N7282P", name="Doors")]
    for lines in range(1, 70, 2):
        pages = pdf(*modules, notes="note\n" * lines)
        lines_to_sign = "Engineer Customer Name Name Signature Signature Date Date"
        assert re.search(f"Signatures Not complete[.] .* {lines_to_sign}", pages[-1])
        for number, page in enumerate(pages, 1):
            body, footer = page.rsplit(" Commissioning report ", 1)
            assert footer == f"Page {number} of {len(pages)}"
            headings = (
                "area",
                "points",
                "instruments",
                "Modules",
                "check",
                "Calibrations",
                "Settings",
            )
            assert not body.endswith((*headings, "Tank", "Doors", "Time", "to do", "MAC", "Gain"))
            assert re.match(
                r"Commissioning|note|Loop checks by|Open|Reference|Modules|\d\. |Signatures", body
            )
            if first_row := re.search(r"\bDI\d Untested", body):
                assert "Channel Tag Description" in body[: first_row.start()]


def test_chinese_can_be_searched_for(qapp, pdf, require):
    require(QFontDatabase.families(QFontDatabase.WritingSystem.SimplifiedChinese), "a Chinese font")
    assert "一号门出口压力" in pdf(module(tags={"AI1": Tag(description="一号门出口压力")}))[0]


@linux_only
def test_missing_fonts_are_reported(qapp, tmp_path, require):
    require(shutil.which("fc-match"), "fc-match, of the package fontconfig")
    latin = subprocess.check_output(["fc-match", "-f", "%{file}", "sans:lang=en"], text=True)
    (fonts := tmp_path / "fonts").mkdir()
    config = tmp_path / "fonts.conf"
    config.write_text(f"<fontconfig><dir>{fonts}</dir><cachedir>{tmp_path}</cachedir></fontconfig>")
    code = "write('r.pdf', '泵房')"
    assert "this PC has none" in run_alone(code, tmp_path, FONTCONFIG_FILE=str(config))
    assert not (tmp_path / "r.pdf").exists()
    (fonts / "latin.ttf").symlink_to(latin)
    assert "fonts-noto-cjk" in run_alone(code, tmp_path, FONTCONFIG_FILE=str(config))
    assert "Open points" in pages_of(tmp_path / "r.pdf")[0]


def test_a_pdf_needs_no_display_or_application(tmp_path):
    code = "write('first.pdf'); write('second.pdf')"
    assert run_alone(code, tmp_path, QT_QPA_PLATFORM="xcb").strip() == ""
    assert "Site Works" in pages_of(tmp_path / "second.pdf")[0]


def test_without_qt_a_workbook_still_works(tmp_path):
    said = run_alone("sys.modules['PySide6'] = None; write('r.pdf'); write('r.xlsx')", tmp_path)
    assert "An XLSX report still works." in said
    assert [path.name for path in tmp_path.glob("r.*")] == ["r.xlsx"]


def test_a_worker_thread_writes_a_large_site(qapp, tmp_path):
    site, path = Site(modules=[full_module() for _ in range(250)]), tmp_path / "report.pdf"
    with ThreadPoolExecutor() as pool:
        assert pool.submit(write_report, site, CATALOGUE, path).result() == []
    assert "250. Tank" in "".join(page.extract_text() for page in PdfReader(path).pages[-3:])


@pytest.mark.parametrize("name", ["report.docx", "report", "missing/report.xlsx"])
def test_a_bad_path_writes_nothing(tmp_path, name):
    (folder := tmp_path / "out").mkdir()
    with pytest.raises(InputError, match="report"):
        write_report(Site(), CATALOGUE, folder / name)
    assert list(folder.iterdir()) == []


def test_each_measurement_has_a_result_of_its_own(book):
    rows = list(book(full_module())["Measurements"].values)[1:]
    assert [(row[3], row[7]) for row in rows] == [
        ("Loop check", "Pass"),
        ("Calibration, as found", "Fail"),
        ("Calibration, as left", "Pass"),
    ]


def test_tags_that_do_not_fit_their_module_are_open_points(book):
    tags = {"AI1": Tag(tag="LT-1", min=0, max=5), "AI9": Tag(tag="LT-9")}
    sheet = book(module(tags=tags, settings={"value_min.1": 0.0, "value_max.1": 500.0}))
    found = {row[2:4] for row in sheet["Open points"].values}
    assert {("AI1 LT-1", "Range ≠ tag"), ("AI9 LT-9", "No such channel")} <= found


def test_a_spare_needs_no_loop_check(book):
    checks = {name: check() for name in ("AI1", "AI2", "AI3")}
    with_spare = book(module(checks=checks, tags={"AI4": Tag(spare=True)}))
    assert findings(with_spare) == findings(book(module(checks=passes())))
    assert counts(with_spare, "Loop checks")[0] == 3


def test_a_pass_for_an_output_that_was_never_driven_is_an_open_point(book):
    checks = {name: check(method="manual") for name in ("DI1", "DO1")}
    found = findings(book(module("N7282P", checks=checks | {"DO2": check(method="driven")})))
    assert [channel for channel, finding in found if finding == "Never driven"] == ["DO1"]


def test_each_pass_says_what_it_did_not_prove(book, pdf):
    checks = {
        "DI1": check(method="contact", facts=Facts(proved=["wire"], not_proved=["return"])),
        "DI2": check(method="contact"),  # of an earlier release
        "DI3": check(method="contact", facts=Facts(proved=["wire", "sense"])),
    }
    checked = module("N7282P", checks=checks)
    said = [row[15] for row in rows(book(checked)["Loop check"])[:3]]
    assert said == ["that it goes back", "NO or NC", None]
    assert re.findall(r"Not proved: (\D+?)[.]", " ".join(pdf(checked)))[-2:] == said[:2]


def test_a_module_that_could_not_be_watched_is_named_once(book, pdf):
    checked = module(checks=passes(method="signal", unwatched=1, facts=Facts(unwatched=["RIO-9"])))
    for text in (str([list(sheet.values) for sheet in book(checked)]), " ".join(pdf(checked))):
        assert text.count("RIO-9") == text.count("could be watched: 4.") == 1
