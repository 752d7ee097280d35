from ipaddress import IPv4Interface

import pytest

from loopcheck.cli.finding import scan
from loopcheck.errors import InputError
from loopcheck.link import network


class Outward(IPv4Interface):
    is_loopback = False


def test_with_several_adapters_the_user_has_to_pick(monkeypatch):
    own = [network.Adapter(f"Net {n}", Outward(f"127.0.{n}.1/24")) for n in (1, 2)]
    monkeypatch.setattr(network, "adapters", lambda: own)
    with pytest.raises(InputError, match=r"127.0.1.0/24  Net 1\n  127.0.2.0/24  Net 2"):
        scan()
