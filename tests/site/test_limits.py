"""What is saved opens, and what is past a limit is refused before the memory is spent."""

import json
import math
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from loopcheck import documents, json_scanner
from loopcheck.calibration.undo import Undo
from loopcheck.errors import InputError
from loopcheck.json_scanner import Scanner
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.sheets.memory import ColumnRoles
from loopcheck.site import recovery
from loopcheck.site.attempts import Check
from loopcheck.site.backup import Backup
from loopcheck.site.job import Job
from loopcheck.site.parts import parts_of
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.recovery import Recovery, WorkingCopy, label_of, read_copy
from loopcheck.site.tags import Tag, UnplacedTag
from loopcheck.workspace.replay import Diagnostics

SITE = '{"format": "loopcheck-site", "version": 3, %s}'
MODULE = SITE % '"modules": [{%s}]'
COPY = '{"format": "loopcheck-working-copy", "version": 3, "path": null, "unsaved": true, %s}'


def many(text, count):
    return ",".join([text] * count)


def keyed(text, count):
    return ",".join(f'"{number}":{text}' for number in range(count))


FLOODS = {
    "bad rows": (Site, lambda: SITE % f'"unplaced": [{many("{}", 9_000_000)}]', "unplaced.0.tag"),
    "modules": (Site, lambda: SITE % f'"modules": [{many("{}", 500_000)}]', "at most 2000"),
    "keys": (Site, lambda: SITE % keyed("1", 100_000), "at most 10000"),
    "tags": (Site, lambda: MODULE % f'"tags": {{{keyed("1", 30_000)}}}', "at most 10000"),
    "runs": (Site, lambda: MODULE % f'"calibrations": [{many("{}", 3_000_000)}]', "at most 100000"),
    "bad runs": (Site, lambda: MODULE % f'"calibrations": [{many("{}", 9000)}]', "calibrations.0"),
    "names": (Site, lambda: MODULE % f'"restart_pending": [{many("1", 200_000)}]', "pending"),
    "a name": (Site, lambda: MODULE % f'"name": "{"x" * 9_000_000}"', "at most 8000 kB"),
    "copy": (
        WorkingCopy,
        lambda: COPY % f'"site": {{"unplaced": [{many("1", 9_000_000)}]}}',
        "site.unplaced.0",
    ),
    "base": (
        WorkingCopy,
        lambda: COPY % f'"base": {{"site": {{"modules": [{many("{}", 500_000)}]}}}}',
        "base.site.modules: must have at most 2000",
    ),
    "backup": (
        Backup,
        lambda: f'{{"settings": {{{keyed("[]", 30_000)}}}}}',
        "settings: must have at most 10000",
    ),
    "roles": (ColumnRoles, lambda: f'{{"choices": [{many("{}", 5_000_000)}]}}', "choices.0"),
}


@pytest.mark.parametrize("name", FLOODS)
def test_a_flood_is_refused_with_little_memory_beyond_its_text(tmp_path, name):
    kind, make, reason = FLOODS[name]
    size = (path := tmp_path / "flood.json").write_text(make())
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=reason):
            documents.load(kind, path)
        assert tracemalloc.get_traced_memory()[1] < size + 50_000_000
    finally:
        tracemalloc.stop()


def collections_in(schema):
    if isinstance(schema, dict):
        if schema.get("type") in ("list", "dict", "set", "frozenset"):
            yield schema
        schema = list(schema.values())
    if isinstance(schema, list):
        for inner in schema:
            yield from collections_in(inner)


@pytest.mark.parametrize("kind", [Site, WorkingCopy, Backup, Undo, ColumnRoles, Diagnostics])
def test_every_list_and_dictionary_has_a_limit(kind):
    kind.model_rebuild()
    found = list(collections_in(kind.__pydantic_core_schema__))
    assert found and all(one["max_length"] and one["fail_fast"] for one in found)


def test_modules_that_are_each_within_the_limits_have_a_limit_together(tmp_path, monkeypatch):
    monkeypatch.setattr(documents, "MAX_WEIGHT", 1000)
    modules = many(f'{{"tags": {{{keyed("{}", 100)}}}}}', 10) + ', {"never": "read"}'
    (path := tmp_path / "site.json").write_text(SITE % f'"modules": [{modules}]')
    with pytest.raises(InputError, match="modules: must have at most 1000"):
        documents.load(Site, path)


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=8,
)


@settings(max_examples=40)
@given(st.lists(JSON, max_size=4), st.integers(1, 60), st.booleans(), st.sampled_from([None, 1]))
def test_reading_in_pieces_gives_what_reading_whole_does(values, first_look, as_ascii, indent):
    scanner = Scanner(json.dumps(values, ensure_ascii=as_ascii, indent=indent).encode())
    shorter = first_look - json_scanner._FIRST_LOOK_BYTES
    assert [scanner.value(shorter) for _index in scanner.entries()] == values
    scanner.require_end()


@pytest.mark.parametrize("text", ['"name": "\\ud800"', '"modules": [{},]', '"name": "A",', '"a" 1'])
def test_what_is_no_json_or_could_not_be_saved_again_is_refused(tmp_path, text):
    (path := tmp_path / "site.json").write_text(SITE % text)
    with pytest.raises(InputError, match=r"damaged.*line 1"):
        documents.load(Site, path)


@pytest.fixture
def job(tmp_path):
    records = [SiteModule(name=name, tags={"DI1": Tag(tag=name)}) for name in "ABC"]
    Site(modules=records).save(path := tmp_path / "site.loopcheck")
    return Job.open(Catalogue(), path)


SPOILERS = {
    "no number": lambda site: site.modules[0].settings.update(gain=math.nan),
    "long note": lambda site: site.modules[0].add_check(
        "DI1", Check(result="pass", note="x" * 9_000_000)
    ),
    "long list": lambda site: site.modules[0].restart_pending.extend(["ip"] * 10_001),
    "long notes of the site": lambda site: setattr(site, "notes", "x" * 9_000_000),
}


@pytest.mark.parametrize("name", SPOILERS)
def test_a_save_that_could_not_be_opened_is_refused_and_nothing_is_lost(job, tmp_path, name):
    before, copy = job.path.read_bytes(), tmp_path / "copy.json"
    job.site.modules[1].add_check("DI1", Check(result="fail"))
    SPOILERS[name](job.site)
    with pytest.raises(InputError, match=r"left as it is.*(modules\.0|notes)"):
        job.save(job.path)
    assert job.path.read_bytes() == before and job.unsaved
    with pytest.raises(InputError, match="could not be opened again"):
        Recovery(copy).keep(job.parts(), job.path, True, job.base, job.readable)
    kept = read_copy(copy).site.modules
    assert [one.name for one in kept] == ["A", "B", "C"] and kept[1].checks["DI1"].result == "fail"


def test_a_site_past_the_limit_of_size_or_modules_is_not_saved(job, tmp_path, monkeypatch):
    before = job.path.read_bytes()
    job.site.modules += [SiteModule() for _number in range(1998)]
    with pytest.raises(InputError, match="at most 2000"):
        job.save(job.path)
    with pytest.raises(InputError, match="at most 2000"):
        Recovery(tmp_path / "copy.json").keep(job.parts(), job.path, True)
    job.site.modules.pop()
    monkeypatch.setattr(Site, "max_bytes", 100_000)
    with pytest.raises(InputError, match="limit of 100 kB"):
        job.save(job.path)
    assert job.path.read_bytes() == before


def test_every_kind_of_change_reaches_the_parts(job):
    record, check = job.site.modules[0], Check(result="fail", fault="instead")
    for change in (
        lambda: record.add_check("DI1", check),
        lambda: check.add_note("Loose"),
        lambda: check.add_note("Very loose"),
        lambda: setattr(check, "fault", "crossed"),
        lambda: record.all_attempts.update(DI2=record.all_attempts.pop("DI1")),
        lambda: record.set_tag("DI2", Tag(tag="ZS-2")),
        lambda: record.switched.update({"do.1": False}),
        lambda: job.site.unplaced.append(UnplacedTag(tag=Tag(tag="ZS-3"))),
        lambda: setattr(job.site.unplaced[0], "place", "I0.1"),
        lambda: job.site.modules.pop(),
    ):
        before = job.parts()
        change()
        assert before != job.parts() == parts_of(job.site)
    assert Site.model_validate_json(job.parts().joined()) == job.site


def test_a_result_in_a_large_site_is_added_to_the_working_copy(job, tmp_path, monkeypatch):
    monkeypatch.setattr(recovery, "REWRITE_UP_TO_BYTES", 0)
    kept = Recovery(copy := tmp_path / "copy.json")

    def keep():
        kept.keep(job.parts(), job.path, job.unsaved, job.base)
        return copy.read_bytes()

    saved = keep()
    assert not label_of(copy).matters
    job.site.modules[0].add_check("DI1", Check(result="pass"))
    first = keep()
    job.site.modules[1].add_check("DI1", Check(result="fail"))
    second = keep()
    assert first.startswith(saved) and second.startswith(first) and label_of(copy).matters
    again = Recovery(copy).restore(Catalogue())
    assert again.site == job.site and again.unsaved

    for size in range(len(first), len(second) - 1, 97):  # the power fails during the second line
        copy.write_bytes(second[:size] + bytes(size % 3))
        assert [len(one.checks) for one in read_copy(copy).site.modules] == [1, 0, 0]
    job.site.modules[2].add_check("DI1", Check(result="pass"))
    keep()  # it must not add to half a line
    assert read_copy(copy).site == job.site

    sizes = []
    for number in range(40):
        job.site.modules[0].area = str(number)
        sizes.append(len(keep()))
    assert max(sizes) < 3 * min(sizes)
    job.site.name = "Renamed"
    keep()
    assert read_copy(copy).site == job.site


def test_a_damaged_line_before_the_last_is_not_passed_over(job, tmp_path):
    Recovery(copy := tmp_path / "copy.json").keep(parts := job.parts(), None, True)
    line = next(iter(parts.modules.values())) + b"\n"
    copy.write_bytes(copy.read_bytes() + line[:50] + b"\n" + line)
    with pytest.raises(InputError, match="kept as"):
        read_copy(copy)
