"""Run packaging/update_translations.py when a message in the source has changed."""

import csv
import re
import runpy
from pathlib import Path
from string import Formatter

import polib
import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

from loopcheck import i18n
from loopcheck.handover.point_list import export_io_list
from loopcheck.handover.report import write_report
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.attempts import Check, Measurement
from loopcheck.site.io_list import read_io_list
from loopcheck.site.record import Calibration, Site, SiteModule
from loopcheck.site.tags import Tag
from tests.support import PROFILES

UPDATER = runpy.run_path(str(Path(__file__).parents[1] / "packaging" / "update_translations.py"))
ENTRIES = polib.pofile(str(UPDATER["CATALOGUE"]))
CATALOGUE = Catalogue()
CHINESE = re.compile("[\u4e00-\u9fff]")

#: Messages and labels that have no word to translate.
WITHOUT_CHINESE = {
    ", |in a list",
    "DHCP",
    "Modbus over UDP",
    "RTU over TCP",
    "RTU over UDP",
    "{low} to {high} {unit}",
    "{setting}: {value}",
    "{shown} of {count}",
}
#: What a Chinese report of `site` may have in Latin letters, besides models and channels.
LATIN_IN_REPORTS = {"Loopcheck", "MAC", "IP", "mA", "ms", "PT", "MPa"}


def placeholders(text):
    return sorted(tuple(part[1:]) for part in Formatter().parse(text) if part[1] is not None)


def english_in(text):
    text = re.sub("|".join([*PROFILES, r"[AD][IO]\d+"]), " ", text)
    return set(re.findall("[A-Za-z]{2,}", text)) - LATIN_IN_REPORTS


@pytest.fixture
def site():
    """In Chinese, with something for every table of a report."""
    i18n.set_language("zh_CN")
    measured = [Measurement(reference_ma=12, measured_ma=12.1)]
    calibration = Calibration(
        channel="AI1",
        serial="7",
        span_ma=16,
        tolerance_percent=0.1,
        as_found=measured,
        as_left=measured,
        old={"gain.1": 1.25},
        new={"gain.1": 1.2},
    )
    pump = SiteModule(
        name="泵房",
        model="NA8D4",
        target="127.0.0.1:5020",
        serial="7",
        tags={"AI1": Tag(tag="PT-101", description="出口压力", min=0, max=1.6, unit="MPa")},
        checks={
            "AI1": Check(result="pass", serial="7", measurements=measured, tolerance_ma=0.2),
            "AI2": Check(result="fail", serial="7", note="断线"),
            "AI3": Check(result="skipped", serial="7"),
            "AI4": Check(result="pass", serial="6"),
        },
        calibrations=[calibration],
        settings={"gain.1": 1.2},
        planned={"ip": "127.0.0.2", "mode": "client"},
    )
    tank = SiteModule(name="水箱", model="TA7104C", target="127.0.0.1:5021", simulated=True)
    return Site(name="水厂", notes="一期", modules=[pump, tank])


def test_every_message_is_translated():
    translated = {entry.msgid for entry in ENTRIES.translated_entries() if entry.msgstr.strip()}
    assert UPDATER["source_messages"]() - translated == set()


def test_no_entry_is_obsolete_or_doubled():
    messages = [entry.msgid for entry in ENTRIES]
    assert set(messages) - UPDATER["source_messages"]() == set()
    assert ENTRIES.obsolete_entries() == []
    assert messages == sorted(set(messages))


def test_placeholders_are_kept():
    assert [e.msgid for e in ENTRIES if placeholders(e.msgid) != placeholders(e.msgstr)] == []


def test_mnemonics_are_kept():
    titles = [entry for entry in ENTRIES if entry.msgid.startswith("&")]
    assert titles
    assert [e.msgid for e in titles if not e.msgstr.endswith(f"({e.msgid[:2]})")] == []


def test_translations_are_chinese():
    assert {e.msgid for e in ENTRIES if not CHINESE.search(e.msgstr)} - WITHOUT_CHINESE == set()


@pytest.mark.parametrize("model", PROFILES)
def test_a_shipped_profile_has_chinese_for_every_text(model):
    profile = PROFILES[model]
    texts = [profile.summary]
    for group in profile.groups.values():
        texts += filter(None, (group.label, group.help))
    assert [text.en for text in texts if not text.zh] == []
    assert {text.en for text in texts if not CHINESE.search(text.zh)} - WITHOUT_CHINESE == set()


def test_a_chinese_workbook_has_no_english(site, tmp_path):
    write_report(site, CATALOGUE, tmp_path / "report.xlsx")
    book = load_workbook(tmp_path / "report.xlsx")
    # A name that is taken would get a number, and a forbidden character would raise.
    assert [bool(re.fullmatch(f"{CHINESE.pattern}+", n)) for n in book.sheetnames] == [True] * 9
    for sheet in book:
        assert sheet.max_row > 1
        cells = [cell for row in sheet.values for cell in row if isinstance(cell, str)]
        assert english_in(" ".join(cells)) == set(), sheet.title


def test_a_chinese_pdf_has_no_english(qapp, site, tmp_path, require):
    warnings = write_report(site, CATALOGUE, tmp_path / "report.pdf")
    require(not warnings, "a Chinese font")
    text = " ".join(page.extract_text() for page in PdfReader(tmp_path / "report.pdf").pages)
    assert "调试报告" in text
    assert english_in(text) == set()


@pytest.mark.parametrize("language", i18n.LANGUAGES)
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_chinese_io_list_reads_back(site, tmp_path, suffix, language):
    path = tmp_path / f"点表.{suffix}"
    export_io_list(site, CATALOGUE, path)
    i18n.set_language(language)
    [row] = [row for row in read_io_list(path).rows if row.tag.tag]
    assert (row.module, row.channel, row.tag.tag) == ("泵房", "AI1", "PT-101")
    assert row.tag == site.modules[0].tags["AI1"]


def test_a_chinese_io_list_has_distinct_chinese_headings(site, tmp_path):
    export_io_list(site, CATALOGUE, tmp_path / "list.csv")
    headings = next(csv.reader((tmp_path / "list.csv").read_text("utf-8-sig").splitlines()))
    assert all(map(CHINESE.search, headings))
    assert len(set(headings)) == len(headings)


def test_updating_adds_keeps_and_removes(tmp_path):
    (tmp_path / "code.py").write_text(
        '_("Kept")\nN_("Two " "parts")\nf"{_(\'Inside\')}"\n_(name)\nprint("Plain")\n'
    )
    path = tmp_path / "zh_CN.po"
    path.write_text(
        '#: code.py:1\nmsgid "Kept"\nmsgstr "保留"\n\nmsgid "Gone"\nmsgstr "删除"\n', "utf-8"
    )
    UPDATER["update"](tmp_path, path)
    first = path.read_bytes()
    found = [(e.msgid, e.msgstr, e.occurrences) for e in polib.pofile(str(path))]
    assert found == [("Inside", "", []), ("Kept", "保留", []), ("Two parts", "", [])]
    UPDATER["update"](tmp_path, path)
    assert path.read_bytes() == first
