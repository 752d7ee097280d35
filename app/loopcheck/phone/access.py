"""Who may see the page: the key in the link, and the phones that have used it."""

import secrets
from dataclasses import dataclass, field
from datetime import datetime

from websockets.http11 import Request

from loopcheck.phone import limits
from loopcheck.site.attempts import now

_KEY_BYTES = 16
_SYSTEMS = ("iPhone", "iPad", "HarmonyOS", "Android", "Windows", "Macintosh", "Linux")


@dataclass
class Phone:
    address: str
    #: As its browser names it. Empty if that is none that we know.
    system: str
    #: The key with which it came. That stays valid for it when the link gets a new one.
    key: str
    since: datetime = field(default_factory=now)
    open_pages: int = 0


class Access:
    def __init__(self) -> None:
        self.key = secrets.token_hex(_KEY_BYTES)
        #: By address. A phone that is out of range stays here, since it will come back.
        self.phones: dict[str, Phone] = {}

    def accepts(self, address: str, key: str) -> bool:
        keys = [self.key]
        if phone := self.phones.get(address):
            keys.append(phone.key)
        given = key.encode(errors="replace")
        return any(secrets.compare_digest(given, one.encode()) for one in keys)

    def admit(self, address: str, request: Request) -> Phone:
        if address not in self.phones:
            away = [phone for phone in self.phones.values() if not phone.open_pages]
            if away and len(self.phones) >= limits.MOST_PAGES:
                del self.phones[away[0].address]
            browser = _header(request, "User-Agent")
            system = next((name for name in _SYSTEMS if name in browser), "")
            self.phones[address] = Phone(address, system, key_and_file(request)[0])
        return self.phones[address]

    def drop(self, address: str) -> None:
        """Forget a phone. It knows the key, so the link gets a new one."""
        self.phones.pop(address, None)
        self.key = secrets.token_hex(_KEY_BYTES)


def key_and_file(request: Request) -> tuple[str, str]:
    key, _slash, file = request.path.partition("?")[0].removeprefix("/").partition("/")
    return key, file


def is_from_own_page(request: Request, host: str, *, needs_origin: bool) -> bool:
    """False for a request that another web page has made, or that came through another name."""
    if _header(request, "Host") != host:
        return False
    origin = _header(request, "Origin")
    if origin or needs_origin:
        return origin == f"http://{host}"
    is_foreign = _header(request, "Sec-Fetch-Site") in ("cross-site", "same-site")
    return not is_foreign or _header(request, "Sec-Fetch-Dest") == "document"


def _header(request: Request, name: str) -> str:
    return ", ".join(request.headers.get_all(name))
