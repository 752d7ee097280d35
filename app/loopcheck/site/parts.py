"""A site as JSON in parts, so that a change in one module costs no more than that module."""

from itertools import chain
from typing import NamedTuple

from loopcheck.site.record import Site, SiteModule


class Parts(NamedTuple):
    #: The site's own keys, as a JSON object.
    head: bytes
    #: Each module's record by its id, as one line.
    modules: dict[str, bytes]
    #: Whether any module has outputs left switched.
    switched: bool
    #: The sum of the records' weights.
    weight: int

    def joined(self, before: bytes = b"", after: bytes = b"") -> bytes:
        """The site's whole text, between two others."""
        pieces = [before, _left_open(self.head), b',\n  "modules": [']
        for index, text in enumerate(self.modules.values()):
            pieces += (b",\n" if index else b"\n", text)
        return b"".join([*pieces, b"\n  ]\n}", after, b"\n"])


#: Differs from the parts of every site.
NO_PARTS = Parts(b"", {}, False, 0)


def parts_of(site: Site) -> Parts:
    return Texts().of_site(site)


class _Made(NamedTuple):
    record: SiteModule
    #: What the text was made from. It is quick to get and to compare.
    source: object
    text: bytes
    weight: int


class Texts:
    """Makes a site's parts, and keeps each until what it was made from has changed."""

    def __init__(self) -> None:
        self._made: dict[str, _Made] = {}
        self._head: tuple[object, bytes] = (None, b"")

    def of_record(self, record: SiteModule) -> bytes:
        attempts = chain.from_iterable(record.all_attempts.values())
        source = (
            record.model_dump_json(exclude={"checks", "history"}),
            [(channel, len(own)) for channel, own in record.all_attempts.items()],
            # A field of an attempt is only ever replaced, never changed in place.
            tuple(chain.from_iterable(vars(check).values() for check in attempts)),
        )
        made = self._made.get(record.id)
        if not made or made.record is not record or made.source != source:
            made = self._made[record.id] = _Made(record, source, _text_of(record), record.weight)
        return made.text

    def of_site(self, site: Site) -> Parts:
        for record in site.modules:
            self.of_record(record)
        return self.as_last_made(site)

    def as_last_made(self, site: Site) -> Parts:
        """The site's parts, without looking for changes in records that have one already."""
        texts = {r.id: self._last_text(r) or self.of_record(r) for r in site.modules}
        if len(self._made) > len(texts):
            self._made = {key: self._made[key] for key in texts}
        weight = sum(made.weight for made in self._made.values())
        return Parts(self._head_of(site), texts, _has_switched(site), weight)

    def of_other_copy(self, site: Site) -> Parts:
        """The parts of a site that shares some of our records. Its own ones are not kept."""
        texts = {r.id: self._last_text(r) or _text_of(r) for r in site.modules}
        weight = sum(record.weight for record in site.modules)
        return Parts(Texts()._head_of(site), texts, _has_switched(site), weight)

    def _last_text(self, record: SiteModule) -> bytes | None:
        made = self._made.get(record.id)
        return made.text if made and made.record is record else None

    def _head_of(self, site: Site) -> bytes:
        own = site.model_dump_json(indent=2, exclude={"modules", "unplaced"}).encode()
        source = own, tuple(chain.from_iterable(vars(row).values() for row in site.unplaced))
        if source != self._head[0]:
            rows = b",".join(b"\n" + row.model_dump_json().encode() for row in site.unplaced)
            self._head = source, _left_open(own) + b',\n  "unplaced": [' + rows + b"]\n}"
        return self._head[1]


def _text_of(record: SiteModule) -> bytes:
    return record.model_dump_json().encode()


def _has_switched(site: Site) -> bool:
    return any(record.switched for record in site.modules)


def _left_open(json_object: bytes) -> bytes:
    return json_object.removesuffix(b"\n}")
