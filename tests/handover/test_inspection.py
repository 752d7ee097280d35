"""The report as an inspector reads it: the verdict, the punch list and the loop records."""

from datetime import UTC, date, datetime
from typing import get_args

import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

from loopcheck.errors import InputError
from loopcheck.handover.report import write_report
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.attempts import Asked, Check, CheckReading, Facts, Fault
from loopcheck.site.instruments import Instrument
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import Tag

CATALOGUE = Catalogue()
NOON = datetime(2030, 3, 4, 12, 0, tzinfo=UTC)
GOOD = Instrument(model="CAL-20", serial="47", certificate="C-17", due=NOON.date(), accuracy=0.1)
PLACE = ("No.", "Module", "Channel")
HOW = ("Result", "Time", "Note", "Tolerance", "Finding", "By", "Method")
#: The sheets and columns of release 1.1.
RELEASED = {
    "Open points": (*PLACE, "Finding", "Details"),
    "Modules": ("No.", "Name", "Model", "Address", "Unit id", "Serial number", "Version", "MAC"),
    "Loop check": (*PLACE, "Tag", "Description", "Minimum", "Maximum", "Unit", *HOW),
    "Calibrations": (
        *(*PLACE, "Error as found (%)", "Error as left (%)"),
        *("Tolerance (%)", "Span (mA)", "Result", "Time"),
    ),
    "Measurements": (*PLACE, "Taken for", "Reference", "Measured", "Error", *HOW[:2], "Unit"),
    "Calibration values": (*PLACE, "Setting", "Old", "New", "Unit", "Result", "Time"),
    "Settings": (*PLACE, "Setting", "Value", "Unit"),
    "Earlier attempts": (*PLACE, "Tag", *HOW),
}


def signal(error=0.0, **keys):
    asked = [Asked(task="apply", at_s=n, value=value) for n, value in enumerate((4, 20))]
    facts = Facts(span=(4, 20), asked=asked, trace="0:4 1: 2:12 3:20", **keys.pop("facts", {}))
    readings = [CheckReading(reference=r, measured=r + error) for r in (4, 20)]
    verdict = {"result": "fail", "fault": "tolerance"} if error > 0.08 else {"result": "pass"}
    made = {"method": "signal", "instrument": "i", "time": NOON, "by": "Li"} | verdict | keys
    return Check(readings=readings, unit="mA", tolerance=0.08, facts=facts, **made)


@pytest.fixture
def site():
    """Two areas with four loops each, all passed."""
    made = Site(instruments={"i": GOOD})
    for number, area in enumerate(("Intake", "Outlet"), 1):
        module = SiteModule(name=f"RIO-{number}", area=area, model="TA7104C", answered=True)
        for n in range(1, 5):
            module.tags[f"AI{n}"] = Tag(tag=f"PT-{number}{n}", junction_box="JB1", terminal=f"X{n}")
            module.add_check(f"AI{n}", signal())
        made.modules.append(module)
    return made


@pytest.fixture
def book(site, tmp_path):
    def write(**options):
        write_report(site, CATALOGUE, tmp_path / "r.xlsx", **options)
        sheets = {one.title: list(one.values) for one in load_workbook(tmp_path / "r.xlsx")}
        return {
            name: rows
            if name == "Summary"
            else [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
            for name, rows in sheets.items()
        }

    return write


@pytest.fixture
def pdf(qapp, site, tmp_path):
    def write(**options):
        write_report(site, CATALOGUE, tmp_path / "r.pdf", **options)
        pages = PdfReader(tmp_path / "r.pdf").pages
        return [" ".join(page.extract_text().split()) for page in pages]

    return write


def points(book, sheet="Open points"):
    return [(row["No."], row["Tag"], row["Finding"]) for row in book.get(sheet, [])]


def test_the_first_page_says_whether_it_can_be_signed(site, pdf):
    assert "Ready to sign" in pdf()[0]
    intake, outlet = site.modules
    intake.add_check("AI1", Check(result="pass", method="manual"))
    assert "Not complete. Failed: 0. Not proved: 1. Open points: 0." in pdf()[0]
    intake.add_check("AI2", signal(facts={"not_proved": ["direction"]}))
    outlet.add_check("AI3", signal(0.2))
    first = pdf()[0]
    assert "Intake 4 2 1 0 1 0 Outlet 4 3 0 1 0 1 Whole site 8 5 1 1 1 1" in first
    for words in ("the direction (1)", "1 PT-23 RIO-2 AI3", "JB1 X3", "Calibrate the field"):
        assert words in first


def test_an_item_keeps_its_number_and_closes_when_a_later_attempt_passes(site, book):
    intake, outlet = site.modules
    outlet.add_check("AI1", signal(0.2))
    assert points(book()) == [(1, "PT-21", "Out of tolerance")]
    intake.add_check("AI1", signal(0.2))
    assert [one[:2] for one in points(book())] == [(2, "PT-11"), (1, "PT-21")]
    outlet.add_check("AI1", signal())
    written = book()
    assert points(written) == [(2, "PT-11", "Out of tolerance")]
    assert points(written, "Closed points") == [(1, "PT-21", "Out of tolerance")]
    assert written["Closed points"][0]["How it was closed"] == "Pass · 2030-03-04 12:00 · Li"
    site.modules.remove(intake)
    for channel in ("AI1", "AI2"):
        outlet.add_check(channel, signal(0.2))
    assert [one[:2] for one in points(book())] == [(1, "PT-21"), (3, "PT-22")]


@pytest.mark.parametrize("fault", get_args(Fault))
def test_every_fault_says_what_to_do(site, book, fault):
    site.modules[0].add_check("AI1", signal(result="fail", fault=fault))
    [row] = book()["Open points"]
    assert row["What to do"]


def test_a_pass_that_needed_a_wider_tolerance_than_its_tags_is_open(site, book, pdf):
    intake = site.modules[0]
    for channel, error in (("AI1", 0.05), ("AI2", 0.04)):
        intake.tags[channel] = intake.tags[channel].model_copy(update={"tolerance": 0.25})
        intake.add_check(channel, signal(error))
    assert points(book()) == [(1, "PT-11", "Pass (override)")]
    assert "Not proved: 1. Open points: 1." in pdf()[0]


def test_a_value_that_the_module_cuts_off_at_zero_is_open(site, book):
    intake = site.modules[0]
    intake.settings = {"allow_negative.1": False, "allow_negative.2": False}
    for channel, low in (("AI1", -50), ("AI2", 0)):
        intake.tags[channel] = intake.tags[channel].model_copy(update={"min": low, "max": 150})
    assert points(book()) == [(1, "PT-11", "Cut off at zero")]


def test_a_failure_is_still_named_after_its_tag_has_changed(site, book):
    intake = site.modules[0]
    intake.add_check("AI1", signal(0.2))
    intake.tags["AI1"] = Tag(tag="PT-99")
    [row] = book()["Open points"]
    assert row["Details"] == "PT-99 (Out of tolerance): Its tag has changed since its last result."
    assert "Check each again." in row.values()


def test_the_users_own_item_is_listed_with_its_tags_terminal(site, book):
    site.add_punch_item("pt-12", "=Fit the label")
    [row] = book()["Open points"]
    assert (row["Tag"], row["Terminal"], row["What to do"]) == ("PT-12", "JB1 X2", "=Fit the label")
    next(iter(site.punch.values())).set_closed(True)
    written = book()
    assert (points(written), points(written, "Closed points")) == (
        [],
        [(1, "PT-12", "=Fit the label")],
    )


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        (None, "No reference instrument"),
        ({"due": date(2030, 3, 3)}, "Instrument expired"),
        ({"accuracy": 0.17}, "Instrument too coarse"),
        ({"certificate": ""}, "Instrument data missing"),
    ],
)
def test_an_unfit_instrument_is_one_open_point_for_all_its_tags(site, book, change, finding):
    if change:
        site.instruments["bad"] = GOOD.model_copy(update=change)
    for module in site.modules:
        module.add_check("AI2", signal(instrument="bad" if change else ""))
    assert points(book()) == [(1, "PT-12, PT-22", finding)]


def test_simulators_are_one_open_point_and_untested_points_have_their_tags(site, book):
    for module in site.modules:
        module.simulated = True
    site.modules[0].all_attempts.clear()
    assert [one[1:] for one in points(book())] == [
        ("PT-11, PT-12, PT-13, PT-14", "Untested"),
        (None, "Simulated"),
    ]


def test_the_record_of_a_loop_with_one_tag_names_that_tag(site, pdf):
    site.modules[0].tags["AI1"] = Tag(tag="PT-11", loop="P-11")
    assert "Loop record: P-11 Tag PT-11" in " ".join(pdf(loop_records=True))


def test_a_loop_record_names_the_modules_that_were_not_watched(site, pdf):
    check = signal()
    check.unwatched, check.facts.unwatched = 2, ["RIO-7"]
    site.modules[0].add_check("AI1", check)
    assert "so a short there was not seen: RIO-7…" in " ".join(pdf(loop_records=True))


def test_untested_tags_are_listed_with_their_terminals(site, book):
    site.modules[0].all_attempts.clear()
    [row] = book()["Open points"]
    assert "In the field: PT-11 (JB1 X1), PT-12 (JB1 X2)," in row["Details"]


def test_a_report_of_one_area_has_the_whole_sites_numbers(site, book, pdf):
    for module in site.modules:
        module.add_check("AI1", signal(0.2))
        module.add_check("AI2", signal(instrument=""))
    site.add_punch_item("PT-11", "Fit the label")
    assert [one[:2] for one in points(book(area="outlet"))] == [(3, "PT-21"), (4, "PT-22")]
    text = " ".join(pdf(area="Outlet", loop_records=True))
    assert "Covers only Outlet" in text and "PT-1" not in text and "RIO-1" not in text
    with pytest.raises(InputError, match="It has: Intake, Outlet"):
        book(area="Roof")


def test_a_loop_record_has_both_states_and_three_signers(site, book, pdf):
    module, site.signers = site.modules[0], "Contractor，Supervisor, Owner"
    module.all_attempts.clear()
    module.add_check("AI1", signal(0.2))
    book()
    module.add_check("AI1", signal(0.016))
    assert "Loop record" not in " ".join(pdf())
    text = " ".join(pdf(loop_records=True))
    record = text[text.index("Loop record: PT-11") : text.index("Loop record: PT-21")]
    for words in (
        "Intake · RIO-1 AI1 · JB1 X1",
        "Pass · 2030-03-04 12:00 · Li · CAL-20 47 C-17",
        "apply 4 mA → apply 20 mA",
        "1 (closed)",
        "As found 4 mA 4.200 mA +0.200 mA +1.25% ±0.08 mA Fail",
        "As left 4 mA 4.016 mA +0.016 mA +0.10% ±0.08 mA Pass",
        "3.0 s",
        "Contractor Supervisor Owner",
    ):
        assert words in record
    rows = book(loop_records=True)["Loop records"][:2]
    assert [(row["State"], row["Largest error (%)"]) for row in rows] == [
        ("As found", 1.25),
        ("As left", 0.1),
    ]


@pytest.mark.parametrize("mistaken", [False, True])
def test_a_mistaken_failure_stays_only_in_the_attempts(site, book, pdf, mistaken):
    module = site.modules[0]
    module.all_attempts.pop("AI1")
    module.add_check("AI1", Check(result="fail", method="signal", fault="also", mistaken=mistaken))
    assert points(book()) == [(1, "PT-11", "Short circuit")]  # until another attempt follows
    module.add_check("AI1", signal())
    assert ("Short circuit" in " ".join(pdf(loop_records=True))) != mistaken
    assert [row["Result"] for row in book()["Earlier attempts"]] == ["Fail"]


def test_released_sheets_and_columns_keep_their_places(site, tmp_path):
    site.modules[0].add_check("AI1", signal())
    write_report(site, CATALOGUE, tmp_path / "r.xlsx", loop_records=True)
    workbook = load_workbook(tmp_path / "r.xlsx")
    assert workbook.sheetnames[:9] == ["Summary", *RELEASED]
    for name, released in RELEASED.items():
        heads = next(workbook[name].values)
        assert heads[: len(released)] == released
        assert "Tag" in heads or name == "Modules"


@pytest.mark.parametrize("name", ["r.pdf", "r.xlsx"])
def test_progress_rises_to_the_end_and_can_stop_the_writing(qapp, site, tmp_path, name):
    def stop(share):
        if share > 0.5:
            raise TimeoutError

    path, shares = tmp_path / name, []
    with pytest.raises(TimeoutError):
        write_report(site, CATALOGUE, path, progress=stop)
    assert not path.exists()
    write_report(site, CATALOGUE, path, loop_records=True, progress=shares.append)
    rounded = [round(share, 6) for share in shares]
    assert rounded == sorted(rounded) and len(set(rounded)) > 5 and rounded[-1] == 1


def test_the_workbook_tells_the_readings_of_the_way_down(site, book):
    check = signal()
    check.readings.append(check.readings[0].model_copy(update={"falling": True}))
    site.modules[0].add_check("AI1", check)
    rows = [row for row in book()["Measurements"] if row["Tag"] == "PT-11"]
    assert [row["Way down"] for row in rows] == [None, None, "Yes"]


def test_a_failure_with_good_readings_gives_its_reason_beside_them(site, pdf):
    check = signal().model_copy(update={"result": "fail", "fault": "break-unseen"})
    site.modules[0].add_check("AI1", check)
    text = " ".join(pdf())
    assert "With the loop open" in text[text.index("1. RIO-1") :]
