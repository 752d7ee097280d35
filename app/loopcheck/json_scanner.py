"""Reading a large JSON text one value at a time, so that no value can take much memory."""

import codecs
import json
import re
from collections.abc import Iterator

from loopcheck.i18n import _

#: The limits of a value that is read whole, such as one module of a site.
MAX_VALUE_BYTES = 8_000_000
MAX_OBJECTS = 100_000
#: The most entries in a list or a dictionary, unless its format states another limit.
MAX_ENTRIES = 10_000

_SPACE = re.compile(rb"[ \t\r\n]*")
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
_FIRST_LOOK_BYTES = 256
#: A value or an error so near the end of what was looked at may come from the cut.
_MARGIN = 32


class TooLarge(ValueError):
    pass


class Scanner:
    """Walks through UTF-8 JSON. Raises ValueError for anything else, and TooLarge past a limit."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self.position = len(codecs.BOM_UTF8) if data.startswith(codecs.BOM_UTF8) else 0
        self._decoder = json.JSONDecoder(object_pairs_hook=self._object)
        self._objects = 0

    def peek(self) -> bytes:
        """The next character after any white space. Empty at the end."""
        space = _SPACE.match(self._data, self.position)
        assert space
        self.position = space.end()
        return self._data[self.position : self.position + 1]

    def _take(self, character: bytes) -> bool:
        if found := self.peek() == character:
            self.position += 1
        return found

    def _require(self, character: bytes) -> None:
        if not self._take(character):
            raise self._fault(f"Expecting '{character.decode()}'", self.position)

    def require_end(self) -> None:
        if self.peek():
            raise self._fault("Extra data", self.position)

    def _fault(self, cause: str, position: int) -> ValueError:
        line = self._data.count(b"\n", 0, position) + 1
        return ValueError(f"{cause}: line {line}")

    def keys(self) -> Iterator[str]:
        """Enter an object, and stop before each of its values, which the caller must read."""
        seen = set[str]()
        for _index in self._members(b"{", b"}"):
            if self.peek() != b'"':
                raise self._fault("Expecting a key", self.position)
            key = str(self.value())
            if key in seen:
                raise _repeated(key)
            seen.add(key)
            if len(seen) > MAX_ENTRIES:
                raise too_many(MAX_ENTRIES)
            self._require(b":")
            yield key

    def entries(self) -> Iterator[int]:
        """Enter a list, and stop before each of its entries, which the caller must read."""
        return self._members(b"[", b"]")

    def _members(self, opening: bytes, closing: bytes) -> Iterator[int]:
        self._require(opening)
        index = 0
        while not self._take(closing):
            if index:
                self._require(b",")
            self.peek()
            yield index
            index += 1

    def own_line(self) -> bytes:
        """The line that begins here, without a comma at its end. Empty if none begins here."""
        if self._data[self.position - 1 : self.position] != b"\n":
            return b""
        end = self._data.find(b"\n", self.position, self.position + MAX_VALUE_BYTES)
        return self._data[self.position : end].rstrip(b",\r") if end > 0 else b""

    @property
    def is_on_last_line(self) -> bool:
        return self._data.find(b"\n", self.position) in (-1, len(self._data) - 1)

    def value(self, likely_bytes: int = 0) -> object:
        """Read the next value whole. It looks at ever more of the text until the value ends."""
        self.peek()
        size = likely_bytes + _FIRST_LOOK_BYTES
        while True:
            size = min(size, MAX_VALUE_BYTES)
            is_all = self.position + size >= len(self._data)
            piece = self._data[self.position : self.position + size]
            text = codecs.getincrementaldecoder("utf-8")().decode(piece, is_all)
            self._objects = 0
            try:
                value, end = self._decoder.raw_decode(text)
            except json.JSONDecodeError as error:
                may_be_cut = error.pos > len(text) - _MARGIN or error.msg.startswith("Unterminated")
                if is_all or not may_be_cut:
                    at = self.position + len(text[: error.pos].encode())
                    raise self._fault(error.msg, at) from None
            else:
                if is_all or end <= len(text) - _MARGIN:
                    break
            if size == MAX_VALUE_BYTES:
                raise too_long()
            size *= 4
        if _SURROGATE.search(text, 0, end):  # half of a pair could never be saved again
            try:
                json.dumps(value, ensure_ascii=False).encode()
            except UnicodeEncodeError as error:
                raise self._fault(error.reason, self.position) from None
        self.position += len(text[:end].encode())
        return value

    def _object(self, pairs: list[tuple[str, object]]) -> dict[str, object]:
        self._objects += 1
        if self._objects > MAX_OBJECTS:
            raise too_many(MAX_OBJECTS)
        if len(pairs) > MAX_ENTRIES:
            raise too_many(MAX_ENTRIES)
        found = dict(pairs)
        if len(found) < len(pairs):
            seen = set[str]()
            for key, _value in pairs:
                if key in seen:
                    raise _repeated(key)
                seen.add(key)
        return found


def _repeated(key: str) -> ValueError:
    return ValueError(_("The key {name} appears twice.").format(name=key[:100]))


def too_many(limit: int) -> TooLarge:
    return TooLarge(_("must have at most {max_length} entries.").format(max_length=limit))


def too_long() -> TooLarge:
    return TooLarge(_("must take at most {limit} kB.").format(limit=MAX_VALUE_BYTES // 1000))
