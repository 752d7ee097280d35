"""Two copies of a site: a second laptop's, or the file that someone else has saved."""

from datetime import timedelta
from pathlib import Path

import pytest

from loopcheck import documents
from loopcheck.errors import InputError
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site import merging
from loopcheck.site.attempts import Change, Check, Measurement, now
from loopcheck.site.job import Job
from loopcheck.site.merging import Base, Subject, merge
from loopcheck.site.parts import parts_of
from loopcheck.site.record import Calibration, Site, SiteModule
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
    assert merge_wording.cells(conflict, Catalogue())[1:3] == shown and not record.current_check(
        "AI1"
    )
    assert (conflict.record, conflict.key, conflict.channel) == (record, *change, "AI1")
    conflict.choose(theirs=True)
    assert record.current_check("AI1").result == "pass" and conflict.uses_theirs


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
    assert merge(ours, theirs, None).checked_before == [record]
    assert len(record.attempts("DI1")) == 1 and not record.current_check("DI1")


def test_a_later_attempt_counts_though_its_clock_is_a_day_slow():
    ours, _theirs, record, _other = two_copies()
    record.add_check("DI1", Check(result="pass"))
    theirs = copy_of(ours)
    theirs.modules[0].add_check("DI1", Check(result="skipped", time=now() - timedelta(days=1)))
    assert not merge(ours, theirs, None).conflicts
    assert record.current_check("DI1").result == "skipped"


def test_what_phones_added_in_each_copy_is_kept():
    ours, _theirs, record, _other = two_copies()
    record.add_check("DI1", check := Check(result="fail", fault="instead"))
    theirs = copy_of(ours)
    check.add_phone_note("Ours")
    other = theirs.modules[0].checks["DI1"]
    other.add_phone_note("Theirs")
    other.fault, other.by_phone = "crossed", True
    assert merge(ours, theirs, None).edits == 1
    assert (check.phone_notes, check.by_phone) == (["Ours", "Theirs"], True)


def test_a_note_and_crossed_are_kept_for_an_attempt_that_both_have():
    ours, _theirs, record, _other = two_copies()
    record.add_check("DI1", check := Check(result="fail", fault="instead", note="First"))
    theirs = copy_of(ours)
    check.add_note("Ours")
    theirs.modules[0].checks["DI1"].add_note("Theirs")
    theirs.modules[0].checks["DI1"].fault = "crossed"
    assert merge(ours, theirs, None).edits == 1 and not merge(ours, theirs, None).edits
    assert record.checks["DI1"] is check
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
    assert merge_wording.cells(conflict, Catalogue()) == [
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


async def test_an_output_that_another_window_has_put_back_is_forgotten(windows):
    path, first, second = windows
    for switched in ({"do.1": False}, {}):
        with second.editing_records():
            second.site.modules[0].switched = dict(switched)
        second.save(path)
        first.take_in_file()
        assert first.snapshot().modules[0].switched == switched


async def test_a_module_that_was_removed_does_not_pass_its_results_to_its_successor(windows):
    _path, first, second = windows
    for job in (first, second):
        job.site.modules[0].add_check("DI1", Check(result="pass"))
    first.remove(first.fleet.modules[0])
    first.site.modules.append(new := SiteModule(name="A", target="127.0.0.1:1"))
    first.take_in(copy_of(second.site))
    assert not new.checks and len(first.site.modules) == 3
    new.add_check("DI2", Check(result="pass"))
    second.take_in(copy_of(first.site))
    assert [*second.site.modules[0].checks] == ["DI1"] and second.site.removed == first.site.removed


ADDRESS = {"target": "127.0.0.1:1", "unit": 1}


@pytest.mark.parametrize(
    ("wanted", "decoy", "theirs"),
    [
        ({"id": "1"}, {"serial": "7"}, {"id": "1", "serial": "7"}),
        ({"serial": "7"}, {"name": "A"}, {"serial": "7", "name": "A"}),
        ({"mac": "7"}, {"name": "A"}, {"mac": "7", "name": "A"}),
        ({"mac": "7"}, {"mac": "8"}, {"mac": "7"}),
        ({"name": "A"}, {"serial": "7", "model": "X"}, {"serial": "7", "name": "A"}),
        ({"name": "A"}, ADDRESS, {"name": "a", **ADDRESS}),
        ({"name": "B", **ADDRESS}, {**ADDRESS, "unit": 2}, ADDRESS),
        (None, {"name": "A"}, {"name": "B"}),
        (None, {}, {}),
    ],
)
def test_a_module_is_known_by_its_id_then_its_mark_then_its_name_then_its_address(
    wanted, decoy, theirs
):
    ours = Site(modules=[SiteModule(**keys) for keys in (decoy, wanted) if keys is not None])
    other = SiteModule(**theirs)
    other.add_check("DI1", Check(result="pass"))
    done = merge(ours, Site(modules=[other]), None)
    assert [len(record.attempts("DI1")) for record in ours.modules] == [0, 1]
    assert bool(done.added) == (wanted is None)


def test_a_merge_past_the_most_modules_is_refused_whole(monkeypatch):
    ours, theirs, record, other = two_copies()
    other.add_check("DI1", Check(result="pass"))
    theirs.modules.append(SiteModule(name="B", checks={"DI1": Check(result="pass")}))
    monkeypatch.setattr(merging, "MAX_MODULES", 1)
    with pytest.raises(InputError, match="at most 1 modules"):
        merge(ours, theirs, None)
    assert ours.modules == [record] and not record.result_count
    monkeypatch.setattr(merging, "MAX_MODULES", 2)
    assert merge(ours, theirs, None).results == 2


@pytest.mark.parametrize("own", [{}, {"answered": True}, {"serial": "1"}, {"mac": "1"}])
def test_only_a_module_that_we_never_saw_gets_its_identity_from_a_second_laptop(own):
    ours, theirs, record, other = two_copies(**own)
    other.serial = "2"
    merge(ours, theirs, None)
    assert (record.serial == "2") == (not own)


@pytest.mark.parametrize(
    ("own", "in_use", "kept"), [("1", False, "2"), ("1", True, "1"), ("3", False, "3")]
)
def test_an_identity_from_the_file_is_taken_unless_we_know_better(own, in_use, kept):
    ours, theirs, record, other = two_copies(serial="1")
    base = Base.of(ours)
    record.serial, other.serial = own, "2"
    merge(ours, theirs, base, lambda _record: in_use)
    assert record.serial == kept


@pytest.mark.parametrize("own_unit", [1, 3])
def test_an_address_from_the_file_is_taken_unless_we_have_changed_it_too(own_unit):
    ours, theirs, record, other = two_copies(**ADDRESS)
    base = Base.of(ours)
    record.unit, other.target, theirs.notes = own_unit, "127.0.0.1:2", "Moved"
    done = merge(ours, theirs, base)
    assert (done.edits, len(done.conflicts)) == ((2, 0) if own_unit == 1 else (1, 1))
    for conflict in done.conflicts:
        cells = ["A  Address", "127.0.0.1:1 #3", "127.0.0.1:2 #1", "This site"]
        assert (
            merge_wording.cells(conflict, Catalogue()) == cells and record.target == "127.0.0.1:1"
        )
        conflict.choose(theirs=True)
    assert (record.target, record.unit) == ("127.0.0.1:2", 1)


def test_what_the_file_has_removed_goes_and_what_both_have_added_comes_once():
    def rows(*names):
        return [UnplacedTag(tag=Tag(tag=name)) for name in names]

    ours, theirs, record, other = two_copies(tags={"DI1": Tag(tag="ZS-1")})
    ours.unplaced = rows("stays", "they remove", "we remove")
    base = Base.of(ours)
    ours.unplaced[:] = rows("stays", "they remove", "ours", "both")
    theirs.unplaced = rows("stays", "we remove", "both", "theirs")
    ours.customer, theirs.customer = "Ours", "Theirs"
    other.tags, other.restart_pending, other.version = {}, ["ip"], "1.1"
    done = merge(ours, theirs, base)
    assert ours.unplaced == rows("stays", "ours", "both", "theirs")
    assert (record.tags, record.restart_pending, done.edits) == ({}, ["ip"], 2)
    [conflict] = done.conflicts
    assert merge_wording.cells(conflict, Catalogue()) == ["Customer", "Ours", "Theirs", "This site"]
    conflict.choose(theirs=True)
    assert ours.customer == "Theirs"


@pytest.mark.parametrize("work", ["none", "result", "relay"])
def test_a_module_that_we_removed_stays_away_unless_they_have_worked_on_it(work):
    ours, theirs, _record, other = two_copies(checks={"DI1": Check(result="pass")})
    base = Base.of(ours)
    assert not base.site.modules[0].result_count
    ours.modules.clear()
    if work == "result":
        other.add_check("DI1", Check(result="fail"))
    elif work == "relay":
        other.switched["do.1"] = False
    assert bool(merge(ours, theirs, base).added) == (work != "none")


@pytest.mark.parametrize("replaced", [False, True])
def test_a_relay_left_on_a_module_that_we_have_replaced_is_not_ours(replaced):
    ours, theirs, record, other = two_copies()
    base = Base.of(ours)
    if replaced:
        record.changes.append(Change(kind="replaced"))
    other.switched["do.1"], other.serial = False, "2"
    other.add_check("DI1", Check(result="pass"))
    merge(ours, theirs, base, lambda _record: True)
    assert bool(record.switched) != replaced and not record.serial


def calibration(channel, **keys):
    points = [Measurement(reference_ma=4, measured_ma=4)]
    values = {"as_found": points, "as_left": points, "old": {}, "new": {}}
    return Calibration(channel=channel, span_ma=16, tolerance_percent=1, **values, **keys)


@pytest.mark.parametrize("swap", [False, True])
def test_a_calibration_made_without_knowing_of_a_replacement_is_the_old_modules(swap):
    ours, theirs, record, other = two_copies(calibrations=[calibration("AI1", serial="1")])
    record.changes.append(Change(kind="replaced"))
    record.calibrations[0].replaced = True
    record.calibrations += [calibration("AI2"), calibration("AI3", replaced=True)]
    other.calibrations += [calibration("AI4"), calibration("AI5", serial="1")]
    if swap:
        ours, theirs = theirs, ours
    assert merge(ours, theirs, None).calibrations == 2
    replaced = {run.channel: run.replaced for run in ours.modules[0].calibrations}
    assert replaced == {"AI1": True, "AI2": False, "AI3": True, "AI4": True, "AI5": False}


@pytest.mark.parametrize(
    ("own", "their", "in_conflict"),
    [("pass", "fail", True), ("fail", "pass", True), ("skipped", "pass", False)],
)
def test_a_pass_and_a_failure_that_did_not_know_of_each_other_conflict(own, their, in_conflict):
    ours, theirs, record, other = two_copies(tags={"DI1": Tag(tag="ZS-1")})
    record.add_check("DI1", Check(result=own))
    other.add_check("DI1", check := Check(result=their))
    conflicts = merge(ours, theirs, None).conflicts
    assert len(conflicts) == in_conflict
    for conflict in conflicts:
        assert (conflict.record, conflict.uses_theirs) == (record, their == "fail")
        conflict.choose(theirs=True)
        assert (record.checks["DI1"].result, record.checks["DI1"].repeats) == (their, check.id)


def test_a_pass_after_our_failure_is_no_conflict():
    ours, _theirs, record, _other = two_copies()
    record.add_check("DI1", Check(result="fail"))
    theirs = copy_of(ours)
    theirs.modules[0].add_check("DI1", Check(result="pass"))
    assert not merge(ours, theirs, None).conflicts and record.checks["DI1"].result == "pass"


def old_copy(*attempts):
    """A copy that an earlier release has saved. The last attempt counts."""
    *history, current = (Check(**{"time": "2030-01-02T03:04:05Z", **keys}) for keys in attempts)
    return Site(modules=[SiteModule(id="1", history={"DI1": history}, checks={"DI1": current})])


@pytest.mark.parametrize("swap", [False, True])
def test_notes_that_an_earlier_release_added_in_each_copy_are_all_kept(swap):
    ours, theirs = (
        old_copy({"result": "fail", "note": f"No signal  At X2  {note}"})
        for note in (("At X3", "Loose") if swap else ("Loose", "At X3"))
    )
    ours.modules[0].checks["DI1"].add_note("Mended")
    merge(ours, theirs, None)
    assert ours.modules[0].checks["DI1"].notes == "No signal  At X2  At X3  Loose  Mended"


@pytest.mark.parametrize("swap", [False, True])
def test_an_attempt_that_an_earlier_release_had_followed_in_one_copy_does_not_count(swap):
    copies = [old_copy({"result": "fail"}), old_copy({"result": "fail"}, {"result": "pass"})]
    ours, theirs = reversed(copies) if swap else copies
    merge(ours, theirs, None)
    [record] = ours.modules
    assert record.checks["DI1"].result == "pass" and record.attempts("DI1")[0].setup is None


def test_a_new_attempt_stays_after_an_old_one_that_has_a_longer_past_in_the_other_copy():
    ours = old_copy({"result": "fail"})
    ours.modules[0].add_check("DI1", Check(result="pass"))
    earlier = ({"result": "skipped", "by": name} for name in "ABC")
    merge(ours, old_copy(*earlier, {"result": "fail"}), None)
    assert [one.result for one in ours.modules[0].standing_checks("DI1")] == ["pass"]


def test_a_module_or_channel_with_nothing_new_does_not_end_the_merge():
    ours, _theirs, record, _other = two_copies(checks={"DI1": Check(result="pass")})
    theirs = copy_of(ours)
    theirs.modules[0].add_check("DI2", Check(result="pass"))
    theirs.modules.insert(0, SiteModule(name="Only theirs"))
    assert merge(ours, theirs, None).results == 1 and [*record.checks] == ["DI1", "DI2"]


def test_a_tag_that_we_have_removed_can_be_chosen_in_a_conflict():
    ours, theirs, record, other = two_copies(tags={"DI1": Tag(tag="ZS-1")})
    base = Base.of(ours)
    record.tags, other.tags = {}, {"DI1": Tag(tag="ZS-2")}
    [conflict] = merge(ours, theirs, base).conflicts
    for chosen in (False, True, False):
        conflict.choose(theirs=chosen)
        assert bool(record.tags) == chosen


def test_a_base_does_not_follow_later_changes():
    ours, _theirs, record, _other = two_copies(calibrations=[calibration("AI1")])
    base = Base.of(ours)
    before = base.model_dump_json()
    ours.removed.append("1")
    record.calibrations[0].replaced = True
    record.set_tag("DI1", Tag(tag="ZS-1"))
    assert base.model_dump_json() == before


def test_a_note_that_an_earlier_release_gave_an_attempt_without_one_is_kept():
    ours = old_copy({"result": "fail"})
    merge(ours, old_copy({"result": "fail", "note": "Loose"}), None)
    assert ours.modules[0].checks["DI1"].later_notes == ["Loose"]
