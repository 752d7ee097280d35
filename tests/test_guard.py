"""The guard that keeps the tests on the loopback. Its functions are called with no socket."""

import runpy
from pathlib import Path

import pytest


@pytest.fixture
def guard(monkeypatch, tmp_path):
    # Without this variable the script does not install itself a second time.
    monkeypatch.delenv("LOOPCHECK_TEST_VIOLATIONS")
    monkeypatch.delenv("LOOPCHECK_TEST_SUBNET", raising=False)
    names = runpy.run_path(str(Path(__file__).parent / "support" / "guard" / "sitecustomize.py"))
    monkeypatch.setenv("LOOPCHECK_TEST_VIOLATIONS", str(tmp_path / "violations"))
    return names


def test_only_the_loopback_is_allowed(guard):
    assert all(map(guard["is_allowed"], ["127.0.0.1", "127.9.8.7", "::1", "localhost"]))
    assert not any(map(guard["is_allowed"], ["192.0.2.1", b"192.0.2.1", "module.invalid"]))


@pytest.mark.parametrize(
    ("event", "arguments"),
    [
        ("socket.connect", (None, ("192.0.2.1", 502))),
        ("socket.sendto", (None, ("192.0.2.1", 502))),
        ("socket.getaddrinfo", ("192.0.2.1", 502)),
        ("socket.gethostbyname", ("192.0.2.1",)),
    ],
)
def test_another_address_is_refused_and_noted(guard, tmp_path, event, arguments):
    guard["check"]("socket.connect", (None, ("127.0.0.1", 502)))
    with pytest.raises(guard["ForbiddenAddress"]):
        guard["check"](event, arguments)
    assert (tmp_path / "violations").read_text() == f"{event} 192.0.2.1\n"
    assert not issubclass(guard["ForbiddenAddress"], Exception)


def test_a_namespace_may_add_its_own_subnet(guard, monkeypatch):
    monkeypatch.setenv("LOOPCHECK_TEST_SUBNET", "192.0.2.0/24")
    assert guard["is_allowed"]("192.0.2.1")
    assert not guard["is_allowed"]("198.51.100.1")


@pytest.mark.parametrize("namespaces", ["", "loopcheck-none"])
def test_no_broadcast_is_allowed_outside_a_namespace(guard, monkeypatch, namespaces):
    monkeypatch.setenv("LOOPCHECK_TEST_SUBNET", "0.0.0.0/0")
    monkeypatch.setenv("LOOPCHECK_TEST_NAMESPACES", namespaces)
    assert not guard["is_allowed"]("255.255.255.255")
