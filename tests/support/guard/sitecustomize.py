"""Refuses every connection and name lookup outside the loopback range.

The tests install it in themselves, and through PYTHONPATH in each Python that they start.
Tests inside network namespaces name those namespaces' subnet in LOOPCHECK_TEST_SUBNET.
"""

import ipaddress
import os
import sys


class ForbiddenAddress(BaseException):
    """Not an Exception, so that no error handling can hide it."""


def is_allowed(host):
    if isinstance(host, bytes):
        host = host.decode()
    if host in (None, "", "localhost"):
        return True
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
