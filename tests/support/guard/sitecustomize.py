"""Refuses every connection and name lookup outside the loopback range.

The tests install it in themselves, and through PYTHONPATH in each Python that they start.
Tests inside network namespaces name those namespaces' subnet in LOOPCHECK_TEST_SUBNET.
A broadcast is allowed only from a thread inside a namespace in LOOPCHECK_TEST_NAMESPACES.
"""

import ipaddress
import os
import sys
from contextlib import suppress
from pathlib import Path


class ForbiddenAddress(BaseException):
    """Not an Exception, so that no error handling can hide it."""


def in_test_namespace():
    for name in os.environ.get("LOOPCHECK_TEST_NAMESPACES", "").split():
        with suppress(OSError):
            if Path("/proc/thread-self/ns/net").samefile(f"/run/netns/{name}"):
                return True
    return False


def is_allowed(host):
    if isinstance(host, bytes):
        host = host.decode()
    if host in (None, "", "localhost"):
        return True
    if host == "255.255.255.255":
        return in_test_namespace()
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    subnet = os.environ.get("LOOPCHECK_TEST_SUBNET")
    return address.is_loopback or bool(subnet and address in ipaddress.ip_network(subnet))


def check(event, arguments):
    if event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname") and arguments[0] != "0.0.0.0":
        host = arguments[0]
    else:
        return
    if not is_allowed(host):
        with open(os.environ["LOOPCHECK_TEST_VIOLATIONS"], "a") as log:  # noqa: PTH123
            print(event, host, file=log)
        raise ForbiddenAddress(host)


if "LOOPCHECK_TEST_VIOLATIONS" in os.environ:
    sys.addaudithook(check)
