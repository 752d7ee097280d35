import errno
import os
import stat

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from loopcheck import files
from loopcheck.errors import InputError
from loopcheck.site.record import Site
from loopcheck.validation import explain

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX links, modes and pipes")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *(("name: 泵房压力", name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "gbk")),
        ("name: Kühlwasser °C", "utf-16-le"),
        ("name: Kühlwasser °C", "cp1252"),
    ],
)
def test_text_is_read_as_editors_save_it(tmp_path, text, encoding):
    (path := tmp_path / "file").write_bytes(f"{text}\r\n".encode(encoding))
    assert files.read_text(path, 1000) == f"{text}\n"


def test_damaged_text_is_not_taken_for_a_code_page():
    with pytest.raises(InputError, match="Line 2"):
        files.decode_text("泵房压力\n出口压力".encode()[:-1], "file")


def test_a_file_may_be_as_large_as_the_limit_and_no_larger(tmp_path):
    (path := tmp_path / "file").write_bytes(bytes(2000))
    assert len(files.read_bytes(path, 2000)) == 2000
    with pytest.raises(InputError, match="limit"):
        files.read_bytes(path, 1999)


def test_a_failed_save_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    files.write_atomic(path := tmp_path / "file", b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        files.write_atomic(path, b"new")
    assert path.read_bytes() == b"old" and list(tmp_path.iterdir()) == [path]


@posix
def test_a_save_keeps_links_and_modes(tmp_path):
    (path := tmp_path / "file").touch(0o600)
    (link := tmp_path / "link").symlink_to(path)
    files.write_atomic(link, b"new")
    assert link.is_symlink() and path.read_bytes() == b"new"
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


@posix
def test_a_save_replaces_only_ordinary_files(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with pytest.raises(InputError, match="not a file"):
        files.write_atomic(pipe, b"new")
    assert pipe.is_fifo()


def test_a_read_only_file_is_not_replaced(tmp_path, monkeypatch):
    (path := tmp_path / "file").write_bytes(b"old")
    monkeypatch.setattr(os, "access", lambda path, mode: False)  # no mode stops an administrator
    with pytest.raises(InputError, match="Cannot write"):
        files.write_atomic(path, b"new")
    assert path.read_bytes() == b"old"


@given(st.text(st.characters(), max_size=200))
def test_any_text_makes_a_file_name(text):
    name = files.safe_name(text)
    assert 0 < len(name.encode()) <= 81 and name[-1] not in " ."
    assert not set(name) & set('<>:"/\\|?*\0\n')


def test_names_of_devices_and_long_names():
    assert files.safe_name("COM1.csv") == "_COM1.csv"
    assert files.safe_name("x" * 100 + "-1") != files.safe_name("x" * 100 + "-2")


@given(st.text("=+-@' \ta1", max_size=5))
def test_a_cell_is_never_a_formula_and_comes_back(text):
    cell = files.safe_cell(text)
    assert not cell.lstrip().startswith(tuple("=+-@"))
    assert files.unmarked_cell(cell) == text


def test_each_problem_is_explained_with_its_key_and_the_likely_spelling():
    module = {"unit": 300, "tagz": {}, "checks": {"DI1": {"result": "pas"}}}
    module["settings"] = {"gain.1": None}
    with pytest.raises(ValidationError) as caught:
        Site.model_validate({"name": 5, "modules": [module]})
    assert set(explain(caught.value, Site)) == {
        "name: must be text.",
        "modules.0.settings.gain.1: has a value of the wrong form.",
        "modules.0.unit: must be at most 255.",
        "modules.0.tagz: is not a known key. Did you mean tags?",
        "modules.0.checks.DI1.result: must be 'pass', 'fail' or 'skipped'. Did you mean pass?",
    }
