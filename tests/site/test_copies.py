"""Three copies of a site with wrong clocks: checks, edits, replacements, saves and merges.

Two windows share one file, and a second laptop has its own. The test keeps its own account of
what stands in the cabinet and of what each copy has been told. It never asks `counting`.
"""

import os
import random
import tempfile
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import count, permutations
from pathlib import Path
from unittest.mock import patch
from uuid import UUID

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from loopcheck.modules.identity import Identity
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.attempts import Check, now
from loopcheck.site.job import Job
from loopcheck.site.merging import Subject, merge
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.recovery import Recovery
from loopcheck.site.tags import NO_TAG, Tag

CATALOGUE = Catalogue()
COPIES, CHANNELS = st.integers(0, 2), st.sampled_from(["DI1", "DI1", "DI2"])
MARKS = st.sampled_from(["serial", "mac", "nothing"])
CLOCKS = (timedelta(0), timedelta(days=-1), timedelta(days=400))


@dataclass(frozen=True)
class Hardware:
    #: 0 for the first module in this place, 1 for its replacement, and so on.
    number: int
    serial: str | None
    mac: str | None

    @property
    def mark(self):
        return self.serial or self.mac


@dataclass(frozen=True)
class Attempt:
    channel: str
    hardware: Hardware
    tag: str
    #: The attempts that its maker knew of.
    after: frozenset


@dataclass
class Told:
    """What has reached a copy or a file."""

    attempts: set = field(default_factory=set)
    notes: set = field(default_factory=set)
    #: The numbers of the module that was taken out and of the one that was found in its place.
    replacements: set = field(default_factory=set)

    def learn(self, other):
        self.attempts |= other.attempts
        self.notes |= other.notes
        self.replacements |= other.replacements


def copy_of(site):
    return Site.model_validate_json(site.to_bytes())


class Copies(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.cabinet, self.made, self.words = [], {}, (f"word-{n}" for n in count())
        chance = random.Random(0)
        self.patches = [
            patch("loopcheck.site.attempts.uuid4", lambda: UUID(int=chance.getrandbits(128))),
            patch("os.fsync"),
        ]
        for one in self.patches:
            one.start()

    def teardown(self):
        for one in self.patches:
            one.stop()
        self.folder.cleanup()

    @initialize(mark=MARKS, seen=st.booleans())
    def begin(self, mark, seen):
        first = self.install(mark)
        record = SiteModule(name="RIO-1", target="127.0.0.1:1", unit=1, model="N7282P")
        if seen:
            record.serial, record.mac, record.answered = first.serial, first.mac, True
        shared, laptops = (Path(self.folder.name) / f"{name}.loopcheck" for name in "ab")
        for path in (shared, laptops):
            Site(modules=[record]).save(path)
        self.jobs = [Job.open(CATALOGUE, path) for path in (shared, shared, laptops)]
        self.told, self.in_file = [Told(), Told(), Told()], {shared: Told(), laptops: Told()}

    def install(self, mark):
        number = len(self.cabinet)
        serial = str(100 + number) if mark == "serial" else None
        mac = f"02:00:00:00:00:{number:02X}" if mark == "mac" else None
        self.cabinet.append(Hardware(number, serial, mac))
        return self.cabinet[-1]

    def record(self, copy):
        [record] = self.jobs[copy].site.modules
        return record

    def expected_by(self, record):
        mark = record.serial or record.mac
        return next((one for one in self.cabinet if mark and one.mark == mark), None)

    def connect(self, copy, user_took_out=None):
        """Meet the module that is there now, and accept it if it is plainly another."""
        job, there = self.jobs[copy], self.cabinet[-1]
        [module], record = job.fleet.modules, self.record(copy)
        found = Identity(1, "N7282P", None, there.serial, there.mac)
        if user_took_out or (module.identity and not module.identity.is_same(found)):
            old = user_took_out or self.expected_by(record)
            job.accept_newcomer(module)
            self.told[copy].replacements.add((old and old.number, there.number))
        module.expect(found)
        record.answered = True
        return job.update_record(module)

    @rule(copy=COPIES, mark=MARKS)
    def replace(self, copy, mark):
        self.connect(copy)
        old = self.cabinet[-1]
        self.install(mark)
        self.connect(copy, user_took_out=old)

    @rule(copy=COPIES, channel=CHANNELS, result=st.sampled_from(["pass", "fail", "skipped"]))
    def check(self, copy, channel, result):
        record, told = self.connect(copy), self.told[copy]
        marks = {"serial": record.serial, "mac": record.mac}
        check = Check(result=result, time=now() + CLOCKS[copy], note="word", **marks)
        record.add_check(channel, check)
        tag = record.tags.get(channel, NO_TAG).tag
        self.made[check.id] = Attempt(channel, self.cabinet[-1], tag, frozenset(told.attempts))
        told.attempts.add(check.id)
        assert record.checks[channel] is check

    @rule(copy=COPIES, channel=CHANNELS)
    def add_a_note(self, copy, channel):
        for check in self.record(copy).attempts(channel)[:1]:
            check.add_note(note := next(self.words))
            self.told[copy].notes.add((check.id, note))

    @rule(copy=COPIES, channel=CHANNELS, name=st.sampled_from(["ZS-1", "ZS-2", "ZS-3"]))
    def give_a_tag(self, copy, channel, name):
        record = self.record(copy)
        old = record.tags.get(channel, NO_TAG).tag
        record.set_tag(channel, Tag(tag=name))
        if old not in ("", name) and (check := record.checks.get(channel)):
            assert self.made[check.id].tag == name

    @rule(copy=COPIES)
    def save(self, copy):
        job = self.jobs[copy]
        job.save(job.path)
        self.told[copy].learn(self.in_file[job.path])
        self.in_file[job.path].learn(self.told[copy])
        assert not job.unsaved and Job.open(CATALOGUE, job.path).site == job.site

    @rule(copy=COPIES, other=COPIES, choose=st.sampled_from([None, False, True]))
    def merge_results(self, copy, other, choose):
        job, told = self.jobs[copy], self.told[copy]
        done = job.take_in(copy_of(self.jobs[other].snapshot()))
        told.learn(self.told[other])
        for conflict in done.conflicts:
            if choose is not None and conflict.subject is Subject.RESULT:
                conflict.choose(theirs=choose)
                check = self.record(copy).checks[conflict.channel]
                chosen = self.made[(conflict.theirs if choose else conflict.ours).id]
                known = frozenset(told.attempts)
                self.made[check.id] = Attempt(chosen.channel, chosen.hardware, chosen.tag, known)
                told.attempts.add(check.id)
                told.notes |= {(check.id, note) for note in check.later_notes}

    @rule(copy=COPIES)
    def crash(self, copy):
        job, path = self.jobs[copy], Path(self.folder.name) / f"{next(self.words)}.json"
        Recovery(path).keep(job.parts(), job.path, True, job.base)
        self.jobs[copy] = Recovery(path).restore(CATALOGUE)

    @rule(copy=COPIES)
    def merge_in_every_order(self, copy):
        """Who is expected, and the tags, are this copy's own. All else must come out the same."""
        sites, own, outcomes = [job.site for job in self.jobs], self.record(copy), []
        for first, *others in permutations(sites):
            merged = copy_of(first)
            for other in others:
                merge(merged, copy_of(other), None)
            [record] = merged.modules
            record.serial, record.mac, record.tags = own.serial, own.mac, own.tags
            outcomes.append((record.checks, record.history, {one.id for one in record.changes}))
        assert all(outcome == outcomes[0] for outcome in outcomes)

    @invariant()
    def nothing_is_lost(self):
        for copy, told in enumerate(self.told):
            checks = [one for own in self.record(copy).all_attempts.values() for one in own]
            assert sorted(check.id for check in checks) == sorted(told.attempts)
            assert {(one.id, note) for one in checks for note in one.later_notes} == told.notes

    @invariant()
    def what_counts_was_made_on_this_module_and_tag(self):
        for copy, told in enumerate(self.told):
            record = self.record(copy)
            expected, taken_out = self.expected_by(record), {old for old, _ in told.replacements}
            newest = max((new for _old, new in told.replacements), default=0)
            for channel, check in record.checks.items():
                made = self.made[check.id]
                assert made.hardware.number not in taken_out
                if made.hardware != expected:
                    assert made.hardware.number >= newest
                    assert not expected or not (made.hardware.mark or expected.number in taken_out)
                assert made.tag in ("", record.tags.get(channel, NO_TAG).tag)

    @invariant()
    def without_changes_the_latest_counts_and_a_failure_first(self):
        for copy, told in enumerate(self.told):
            record = self.record(copy)
            if len(self.cabinet) > 1 or record.changes:
                continue
            for channel, attempts in record.all_attempts.items():
                tag = record.tags.get(channel, NO_TAG).tag
                fitting = [one for one in attempts if self.made[one.id].tag in ("", tag)]
                outdated = {earlier for one in fitting for earlier in self.made[one.id].after}
                results = {one.result for one in fitting if one.id not in outdated}
                wanted = [one for one in ("fail", "pass", "skipped") if one in results][:1]
                check = record.checks.get(channel)
                assert ([check.result] if check else []) == wanted, told


TestCopies = Copies.TestCase
TestCopies.settings = settings(
    max_examples=int(os.environ.get("LOOPCHECK_TEST_EXAMPLES", "60")),
    stateful_step_count=25,
    phases=[Phase.generate],
    report_multiple_bugs=False,
)
