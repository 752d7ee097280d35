"""The job, its site file and its working copy."""

import re
from pathlib import Path

import pytest

from loopcheck import documents
from loopcheck.errors import InputError
from loopcheck.link.options import LinkOptions
from loopcheck.modules.endpoint import Replaced
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.job import Job
from loopcheck.site.parts import parts_of
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.recovery import Recovery, read_copy
from loopcheck.site.tags import Tag
from tests.support import device

SAMPLE = Path(__file__).parents[1] / "samples" / "format-1" / "site.loopcheck"
UNREADABLE = pytest.mark.parametrize(
    "spoil",
    [lambda data: data[:-30], lambda data: re.sub(rb'"version": \d', b'"version": 9', data)],
    ids=["cut", "newer"],
)


@pytest.fixture
def catalogue():
    return Catalogue()


@pytest.fixture
def site(tmp_path):
    return tmp_path / "job.loopcheck"


@pytest.fixture
def copy(tmp_path):
    return tmp_path / "state" / "working-copy.json"


async def test_a_saved_site_comes_back_and_knows_its_module(catalogue, serve, site):
    station, job = await serve("TA7104C"), Job(catalogue)
    module = job.fleet.add(station.target, options=LinkOptions(timeout_s=3))
    await module.read()
    job.rename(module, " 水箱 2 ")
    assert job.unsaved
    job.save(site)
    assert not job.unsaved
    job.fleet.close()

    station.requests.clear()
    again = Job.open(catalogue, site)
    [module] = again.fleet.modules
    assert (module.name, module.model, module.options.timeout_s) == ("水箱 2", "TA7104C", 3)
    assert again.record_of(module).settings["value_max.1"] == 100
    assert not again.unsaved and not station.requests
    station.devices[0] = device("TA7104C", 999)
    with pytest.raises(Replaced):
        await module.verify()
    again.fleet.close()


async def test_a_module_entered_before_it_ever_answered_is_no_stranger(catalogue, serve, site):
    station, job = await serve(device("NA8D4", 5)), Job(catalogue)
    job.fleet.add(station.target, unit=1, model="NA8D4")
    job.save(site)
    again = Job.open(catalogue, site)
    await again.fleet.modules[0].verify()
    assert again.snapshot().modules[0].serial == "5"
    again.fleet.close()


async def test_opening_and_saving_changes_nothing(catalogue, site):
    job = Job.open(catalogue, SAMPLE)
    assert not job.unsaved
    job.save(site)
    assert documents.load(Site, site) == documents.load(Site, SAMPLE)


async def test_a_name_brings_the_tags_that_a_list_filed_under_it(catalogue, serve):
    job = Job(catalogue, Site(modules=[SiteModule(name="Doors", tags={"DI1": Tag(tag="ZS-1")})]))
    module = job.fleet.add((await serve("N7282P")).target)
    job.rename(module, "doors")
    assert job.record_of(module).tags["DI1"].tag == "ZS-1" and not job.unplaced
    job.remove(module)
    assert not job.snapshot().modules


@UNREADABLE
def test_a_damaged_or_newer_site_is_never_overwritten(catalogue, site, spoil):
    site.write_bytes(content := spoil(SAMPLE.read_bytes()))
    job = Job(catalogue)
    with pytest.raises(InputError, match="left as it is"):
        job.save(site)
    assert site.read_bytes() == content and job.path is None


def keep(recovery, job):
    recovery.keep(parts_of(job.snapshot()), job.path, job.unsaved)


def test_unsaved_work_comes_back_as_unsaved(catalogue, site, copy):
    job, recovery = Job(catalogue), Recovery(copy)
    job.save(site)
    assert not job.unsaved
    job.site.notes = "Cabinet 2 is next"
    keep(recovery, job)
    found = Recovery(copy).restore(catalogue)
    assert (found.site.notes, found.path, found.unsaved) == ("Cabinet 2 is next", site, True)
    assert documents.load(Site, site).notes == ""


def test_a_saved_site_is_taken_from_its_file_while_that_opens(catalogue, site, copy):
    job = Job(catalogue, Site(name="Kept"))
    job.save(site)
    keep(Recovery(copy), job)
    Site(name="Edited elsewhere").save(site)
    assert Recovery(copy).restore(catalogue).site.name == "Edited elsewhere"
    site.write_text("{")
    found = Recovery(copy).restore(catalogue)
    assert (found.site.name, found.unsaved) == ("Kept", True)


@UNREADABLE
def test_an_unreadable_working_copy_is_set_aside(catalogue, copy, spoil):
    keep(Recovery(copy), Job(catalogue))
    copy.write_bytes(content := spoil(copy.read_bytes()))
    with pytest.raises(InputError, match="kept as"):
        Recovery(copy).restore(catalogue)
    copy.write_bytes(content)
    keep(Recovery(copy), Job(catalogue))
    for word in ("unreadable", "left-behind"):
        assert [path.read_bytes() for path in copy.parent.glob(f"{word}-*")] == [content]


def test_starting_with_another_site_does_not_bury_unsaved_work(catalogue, copy):
    job = Job(catalogue)
    job.site.name = "Unsaved"
    keep(Recovery(copy), job)
    resumed = Recovery(copy)
    keep(resumed, resumed.restore(catalogue))
    keep(Recovery(copy), Job(catalogue))
    [rescued] = copy.parent.glob("left-behind-*")
    assert read_copy(rescued).site.name == "Unsaved"


def test_a_site_opens_though_its_unsaved_changes_are_damaged(catalogue, site, copy):
    job, problems = Job(catalogue, Site(name="Saved")), []
    job.save(site)
    job.site.name = "Unsaved"
    keep(Recovery(copy), job)
    assert Recovery(copy).open(catalogue, site, pytest.fail).site.name == "Unsaved"
    copy.write_bytes(copy.read_bytes()[:-30])
    assert Recovery(copy).open(catalogue, site, problems.append).site.name == "Saved"
    assert "kept as" in problems[0]
