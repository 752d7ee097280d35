"""Files that version 1 wrote must always open. Add samples for a new version; change none."""

import codecs
import json
import shutil
from datetime import datetime
from pathlib import Path

import pytest
from pydantic import BaseModel

from loopcheck import documents
from loopcheck.calibration.undo import Undo
from loopcheck.errors import InputError
from loopcheck.history.recording import Recorder
from loopcheck.modules.writer import write
from loopcheck.sheets.memory import ColumnRoles
from loopcheck.site.backup import Backup, plan_restore
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.recovery import WorkingCopy, read_copy
from tests.support import device, until

SAMPLES = Path(__file__).parents[1] / "samples" / "format-1"
KINDS = {
    "site.loopcheck": Site,
    "backup.json": Backup,
    "column-roles.json": ColumnRoles,
    "working-copy.json": WorkingCopy,
    "calibration-undo.json": Undo,
}
EACH = pytest.mark.parametrize(("name", "kind"), KINDS.items())


def has_all_of(kept, sample):
    """Whether every value of the sample is there. A later version may have added keys."""
    if isinstance(sample, dict):
        return all(key in kept and has_all_of(kept[key], sample[key]) for key in sample)
    if isinstance(sample, list):
        return len(kept) == len(sample) and all(map(has_all_of, kept, sample))
    return kept == sample


@pytest.mark.parametrize(
    "path",
    [path for name in KINDS for path in sorted(SAMPLES.parent.glob(f"format-*/{name}"))],
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_a_sample_opens_whole(path):
    kept = json.loads(documents.load(KINDS[path.name], path).to_bytes())
    sample = json.loads(path.read_bytes())
    for part in (sample, sample.get("site", {}), sample.get("base", {}).get("site", {})):
        part.pop("version", None)
    assert has_all_of(kept, sample)


def keys_used(value):
    """The keys that hold more than their default, in any model within a value."""
    if isinstance(value, BaseModel):
        for key, field in type(value).model_fields.items():
            if getattr(value, key) != field.default:
                yield type(value), key
        value = list(vars(value).values())
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from keys_used(inner)


@pytest.mark.parametrize("name", ["site.loopcheck", "working-copy.json"])
def test_the_newest_sample_uses_every_key(name):
    used = set(keys_used(documents.load(KINDS[name], SAMPLES.parent / "format-4" / name)))
    kinds = {kind for kind, _key in used}
    unused = {(kind, key) for kind in kinds for key in kind.model_fields} - used
    unused -= {(kind, key) for kind in (Site, WorkingCopy) for key in ("format", "version")}
    unused -= {(SiteModule, "read_checks"), (SiteModule, "read_history")}  # empty once read
    assert not unused, "Give these keys a value in the sample."


@pytest.mark.parametrize("folder", ["format-3", "format-4"])
def test_the_sample_working_copy_with_added_lines_opens_whole(tmp_path, folder):
    sample = SAMPLES.parent / folder / "working-copy-with-lines.json"
    copy = read_copy(Path(shutil.copy(sample, tmp_path)))
    last_line = json.loads(sample.read_bytes().splitlines()[-1])
    assert copy.unsaved and has_all_of(copy.site.modules[1].model_dump(mode="json"), last_line)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "gbk"])
def test_a_site_survives_a_windows_editor(tmp_path, encoding):
    text = (SAMPLES / "site.loopcheck").read_text("utf-8").replace("\n", "\r\n")
    (path := tmp_path / "site.loopcheck").write_bytes(codecs.encode(text, encoding))
    assert documents.load(Site, path) == documents.load(Site, SAMPLES / "site.loopcheck")


@EACH
def test_a_cut_newer_or_foreign_file_is_refused_with_the_reason(tmp_path, name, kind):
    whole, path = (SAMPLES / name).read_bytes(), tmp_path / name
    other = "backup.json" if kind is Site else "site.loopcheck"
    cases = [(whole[:size], "cut") for size in range(0, len(whole) - 1, 53)]
    for content, reason in [
        *cases,
        (b"[" * 100_000, "damaged"),
        (whole.replace(b'"version": 1', b'"version": 99', 1), "newer"),
        (whole.replace(b'"version": 1', b'"version": 1, "version": 1', 1), "twice"),
        (whole.replace(b'"version": 1', b'"version": 1, "verison": 1', 1), "not a known key"),
        ((SAMPLES / other).read_bytes(), "is not a loopcheck-"),
        (b"[]", "is not a loopcheck-"),
    ]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=reason):
            documents.load(kind, path)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("site.json", (SAMPLES / "site.loopcheck").read_bytes()[:100]),
        ("site.json", (SAMPLES / "site.loopcheck").read_text("utf-8").encode("utf-16")),
        ("site.loopcheck", bytes(500)),
        ("backup.json", b'{"format": "loopcheck-backup", "version": 2}'),
    ],
    ids=["cut site", "utf-16 site", "zeroed site", "newer backup"],
)
def test_a_backup_replaces_no_other_file_of_ours(tmp_path, name, content):
    (path := tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match="left as it is"):
        documents.load(Backup, SAMPLES / "backup.json").save(path)
    assert path.read_bytes() == content


async def test_the_sample_backup_still_fits_its_model(fleet, pair):
    backup = documents.load(Backup, SAMPLES / "backup.json")
    plan = await plan_restore(fleet, (await pair("TA7104C"))[1], backup)
    wanted = {"signal_range.2": "0-20mA", "value_max.1": 2.5, "allow_negative.1": True}
    assert {d.point.name: d.new for d in plan.to_write} == wanted


async def test_the_sample_recording_is_continued(fleet, pair, tmp_path):
    sample = (SAMPLES / "recording.csv").read_bytes()
    path = Path(shutil.copy(SAMPLES / "recording.csv", tmp_path / "NA8D4_1001_1_2030-01-02.csv"))
    _station, module = await pair(device("NA8D4", 1001))
    tags = documents.load(Site, SAMPLES / "site.loopcheck").modules[0].tags
    recorder = Recorder(module, tmp_path, 60, tags, pytest.fail)
    recorder.clock = lambda: datetime.fromisoformat("2030-01-02T03:04:05Z")
    fleet.connect(module)
    await until(lambda: recorder.rows)
    recorder.stop()
    added = path.read_bytes().removeprefix(sample)
    assert added.startswith(b"2030-01-02 03:04:05.000,UTC+00:00,ok,")
    assert {line.count(b",") for line in sample.splitlines()} == {added.count(b",")}


async def test_the_event_log_is_still_written_as_in_the_sample(pair, home):
    _station, module = await pair("NA8D4")
    await write(module, {"gain.1": 1.2254902, "offset.1": -5})
    [path] = (home / "logs").glob("events-*.jsonl")
    lines = [file.read_text("utf-8").splitlines() for file in (SAMPLES / "events.jsonl", path)]
    for before, now in zip(*(map(json.loads, own) for own in lines), strict=True):
        assert datetime.fromisoformat(before["time"]).tzinfo and now.keys() >= before.keys()
        for key in ("version", "kind", "ok", "point", "old", "new", "read_back"):
            assert now[key] == before[key]
