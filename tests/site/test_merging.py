"""Two copies of a site: a second laptop's, or the file that someone else has saved."""

from datetime import timedelta
from pathlib import Path

import pytest

from loopcheck import documents
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.attempts import Change, Check, now
from loopcheck.site.job import Job
from loopcheck.site.merging import Subject, merge
from loopcheck.site.parts import parts_of
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.recovery import Recovery
from loopcheck.site.tags import Tag, UnplacedTag
from loopcheck.workspace import merge_wording

SAMPLES = Path(__file__).parents[1] / "samples"


def copy_of(site):
    return Site.model_validate_json(site.to_bytes())


def two_copies(**keys):
    ours = Site(modules=[SiteModule(name="A", **keys)])
    theirs = copy_of(ours)
    return ours, theirs, ours.modules[0], theirs.modules[0]


def test_results_merge_in_and_a_failure_stands_until_the_user_chooses():
    ours, theirs, record, other = two_copies(tags={"DI4": Tag(tag="ZS-4")})
    theirs.modules.append(SiteModule(name="B", checks={"DI1": Check(result="pass")}))
    other.set_tag("DI4", Tag(tag="ZS-5"))
    for channel in ("DI1", "DI2"):
        record.add_check(channel, Check(result="pass", by="Li"))
    for channel, result in (("DI2", "fail"), ("DI3", "pass"), ("DI4", "pass")):
        other.add_check(channel, Check(result=result, by="Wang"))
    done = merge(ours, copy_of(theirs), None)
    assert (done.results, [one.name for one in done.added]) == (4, ["B"])
    counting = {channel: check.result for channel, check in record.checks.items()}
    assert counting == {"DI1": "pass", "DI2": "fail", "DI3": "pass"}
    assert [(c.channel, c.subject) for c in done.conflicts] == [
        ("DI2", Subject.RESULT),
        ("DI4", Subject.FIELD),
    ]
    done.conflicts[0].choose(theirs=False)
    again = merge(ours, copy_of(theirs), None)
    assert (again.is_empty, record.checks["DI2"].by) == (True, "Li")
    merge(theirs, copy_of(ours), None)
    assert other.checks["DI2"].by == "Li"


@pytest.mark.parametrize(
    ("change", "shown"),
    [
        ({"tags": {"AI1": Tag(tag="PT-1", min=0, max=16, unit="bar")}}, ["Max: 10", "Max: 16"]),
        ({"ranges": {"AI1": "0-10V"}}, ["4-20mA", "0-10V"]),
        ({"model": "Y"}, ["X", "Y"]),
    ],
)
def test_a_pass_made_under_another_range_or_model_is_a_conflict(change, shown):
    tags = {"AI1": Tag(tag="PT-1", min=0, max=10, unit="bar")}
    ours, theirs, record, other = two_copies(model="X", tags=tags, ranges={"AI1": "4-20mA"})
    theirs.modules[0] = other = other.model_copy(update=change)
    other.add_check("AI1", Check(result="pass"))
    [conflict] = merge(ours, theirs, None).conflicts
    assert merge_wording.cells(conflict)[1:3] == shown and not record.current_check("AI1")
    conflict.choose(theirs=True)
    assert record.current_check("AI1").result == "pass"


def test_a_result_on_a_replacement_counts_once_that_is_accepted():
    ours, theirs, record, other = two_copies(mac="02:00:00:00:00:01")
    record.add_check("DI1", Check(result="pass", mac=record.mac))
    before = copy_of(ours)
    other.changes.append(Change(kind="replaced", took_out=other.mac))
    other.mac = "02:00:00:00:00:02"
    other.add_check("DI1", Check(result="fail", mac=other.mac))
    assert merge(ours, theirs, None).replaced == [record] and not record.current_check("DI1")
    record.changes.append(Change(kind="replaced", took_out=record.mac))
    record.mac = other.mac
    assert record.current_check("DI1").result == "fail"
    before.modules[0].add_check("DI1", Check(result="pass", mac="02:00:00:00:00:01"))
    assert not merge(ours, before, None).replaced and record.current_check("DI1").result == "fail"


def test_a_pass_on_a_replaced_module_with_no_serial_number_does_not_count_whatever_the_clock():
    ours, theirs, record, other = two_copies(answered=True)
    record.changes.append(Change(kind="replaced"))
    other.add_check("DI1", Check(result="pass", time=now() + timedelta(days=1)))
    merge(ours, theirs, None)
    assert len(record.attempts("DI1")) == 1 and not record.current_check("DI1")


def test_a_later_attempt_counts_though_its_clock_is_a_day_slow():
    ours, _theirs, record, _other = two_copies()
    record.add_check("DI1", Check(result="pass"))
    theirs = copy_of(ours)
    theirs.modules[0].add_check("DI1", Check(result="skipped", time=now() - timedelta(days=1)))
    assert not merge(ours, theirs, None).conflicts
    assert record.current_check("DI1").result == "skipped"


def test_a_note_and_crossed_are_kept_for_an_attempt_that_both_have():
    ours, _theirs, record, _other = two_copies()
    record.add_check("DI1", check := Check(result="fail", fault="instead", note="First"))
    theirs = copy_of(ours)
    check.add_note("Ours")
    theirs.modules[0].checks["DI1"].add_note("Theirs")
    theirs.modules[0].checks["DI1"].fault = "crossed"
    merge(ours, theirs, None)
    assert (check.notes, check.fault) == ("First  Ours  Theirs", "crossed")


@pytest.mark.parametrize("version", [1, 2])
def test_two_copies_of_an_earlier_release_have_the_same_attempts(version):
    path = SAMPLES / f"format-{version}" / "site.loopcheck"
    ours = documents.load(Site, path)
    assert merge(ours, documents.load(Site, path), None).is_empty
    assert ours == documents.load(Site, path)


@pytest.fixture
def windows(tmp_path):
    """Two jobs that have opened the same file."""
    path = tmp_path / "site.loopcheck"
    tags = {"DI1": Tag(tag="ZS-1"), "DI2": Tag(tag="ZS-2")}
    names = {"A": "127.0.0.1:1", "B": "127.0.0.1:2"}
    modules = [SiteModule(name=name, target=target, tags=tags) for name, target in names.items()]
    Site(modules=modules).save(path)
    return path, Job.open(Catalogue(), path), Job.open(Catalogue(), path)


async def test_a_save_takes_in_what_someone_else_has_saved(windows):
    path, first, second = windows
    second.site.modules[0].add_check("DI1", Check(result="pass"))
    second.site.modules[0].set_tag("DI3", Tag(tag="ZS-3"))
    second.site.unplaced.append(UnplacedTag(tag=Tag(tag="ZS-9")))
    second.site.modules.append(SiteModule(name="C", target="127.0.0.1:3"))
    second.rename(second.fleet.modules[0], "North")
    second.remove(second.fleet.modules[1])
    second.save(path)
    assert first.file_has_changed
    first.site.modules[0].add_check("DI2", Check(result="fail"))
    first.site.customer = "Waterworks"
    assert not first.save(path).conflicts and not first.file_has_changed
    site = documents.load(Site, path)
    assert [one.name for one in site.modules] == ["North", "C"]
    assert [module.name for module in first.fleet.modules] == ["North", "C"]
    assert (sorted(site.modules[0].checks), len(site.modules[0].tags)) == (["DI1", "DI2"], 3)
    assert (site.customer, len(site.unplaced)) == ("Waterworks", 1)


async def test_what_both_have_changed_is_a_conflict(windows):
    path, first, second = windows
    for job, name in ((second, "Theirs"), (first, "Ours")):
        job.site.modules[0].set_tag("DI1", Tag(tag=name))
        done = job.save(path)
    [conflict] = done.conflicts
    assert merge_wording.cells(conflict) == [
        "Ours  A  DI1",
        "Tag: Ours",
        "Tag: Theirs",
        "This site",
    ]


async def test_a_module_that_we_removed_comes_back_only_with_new_work(windows):
    path, first, second = windows
    second.site.modules[1].add_check("DI1", Check(result="pass"))
    second.save(path)
    for module in tuple(first.fleet.modules):
        first.remove(module)
    first.save(path)
    assert [one.name for one in documents.load(Site, path).modules] == ["B"]


async def test_a_connected_module_is_not_moved_by_someone_elses_save(windows, serve):
    path, first, second = windows
    first.fleet.connect(module := first.fleet.modules[0])
    second.fleet.move(second.fleet.modules[0], (await serve("N7282P")).target)
    second.save(path)
    [conflict] = first.take_in_file().conflicts
    assert (conflict.subject, module.address) == (Subject.ADDRESS, "127.0.0.1:1")
    first.fleet.close()


async def test_unsaved_work_of_an_earlier_start_meets_a_changed_file(windows, tmp_path):
    path, first, second = windows
    first.site.modules[0].set_tag("DI1", Tag(tag="Ours"))
    copy = tmp_path / "working-copy.json"
    Recovery(copy).keep(parts_of(first.snapshot()), path, True, first.base)
    second.site.modules[0].set_tag("DI2", Tag(tag="Theirs"))
    second.site.modules[0].add_check("DI2", Check(result="pass"))
    second.save(path)
    resumed = Recovery(copy).restore(Catalogue())
    assert resumed.file_has_changed and not resumed.save(path).conflicts
    record = documents.load(Site, path).modules[0]
    assert ([tag.tag for tag in record.tags.values()], [*record.checks]) == (
        ["Ours", "Theirs"],
        ["DI2"],
    )


async def test_saving_under_the_name_of_another_copy_keeps_its_results(windows, tmp_path):
    _path, first, second = windows
    second.site.modules[0].add_check("DI1", Check(result="pass"))
    second.save(stick := tmp_path / "stick.loopcheck")
    assert first.save(stick).results == 1
    assert [*documents.load(Site, stick).modules[0].checks] == ["DI1"]
