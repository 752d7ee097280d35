"""What an I/O list says, once it has been read."""

from dataclasses import dataclass, field

from loopcheck.i18n import _
from loopcheck.sheets.values import name_key
from loopcheck.site.io_list import exported
from loopcheck.site.tags import FIELDS, Tag

_NAMED = 3


@dataclass
class ListedModule:
    name: str
    target: str = ""
    unit_id: int | None = None
    model: str = ""
    area: str = ""
    #: Whether the list writes its address with a scheme, such as `tcp://`.
    has_scheme: bool = False


@dataclass(frozen=True)
class ListedTag:
    """What one row says of its tag."""

    tag: Tag
    #: The fields that the row says nothing of. The same tag in the site keeps its own values.
    unknown: frozenset[str]
    #: The headings that the list has. A kept column with another heading stays with the tag.
    headings: frozenset[str]


@dataclass(frozen=True)
class ListedRow(ListedTag):
    #: Empty only for a row with no channel.
    module: str
    #: As listed, in the form `AI1` or `DI0`. None if the row names no channel.
    channel: str | None
    #: What a row with no channel has instead, such as a PLC address.
    place: str
    #: Where it is in the file: `Row 7`.
    source: str


class Notes:
    """What the user should know of an import. Each is said once, with what it applies to."""

    def __init__(self) -> None:
        self._subjects: dict[str, dict[str, None]] = {}

    def add(self, text: str, subject: str = "") -> None:
        self._subjects.setdefault(text, {})[subject] = None

    def lines(self) -> list[str]:
        lines = []
        for text, subjects in self._subjects.items():
            named = [subject for subject in subjects if subject]
            listed = "; ".join(named[:_NAMED])
            if len(named) > _NAMED:
                listed = _("{some}; {count} in all").format(some=listed, count=len(named))
            lines.append(f"{text} ({listed})" if listed else text)
        return lines


@dataclass
class IoList:
    rows: list[ListedRow] = field(default_factory=list)
    #: By the `name_key` of their names.
    modules: dict[str, ListedModule] = field(default_factory=dict)
    #: One for each row that could not be read, and so is not among the rows.
    problems: list[str] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)
    #: What the import leaves out. The user is told this before anything else.
    losses: Notes = field(default_factory=Notes)
    #: How many rows under the header are left out without being problems.
    rows_left_out: int = 0
    #: A message, if none of the rows has a tag's name.
    why_no_tags: str = ""
    #: Whether rows were left out because neither the list nor the user names their module.
    needs_module: bool = False

    def leave_out(self, reason: str, source: str) -> None:
        self.rows_left_out += 1
        self.losses.add(reason, source)

    def loss_lines(self) -> list[str]:
        """What is left out, the gravest first."""
        lines = [self.why_no_tags] if self.why_no_tags else []
        if self.rows_left_out:
            total = len(self.rows) + len(self.problems) + self.rows_left_out
            count = _("Rows left out: {count} of {total}.")
            lines.append(count.format(count=self.rows_left_out, total=total))
        return [*lines, *self.losses.lines()]

    def as_json(self) -> list[dict[str, object]]:
        """The rows. Keys beyond the first seven are there only where they have a value."""
        return [self._record(row) for row in self.rows]

    def _record(self, row: ListedRow) -> dict[str, object]:
        module = self.modules.get(name_key(row.module)) or ListedModule("")
        record: dict[str, object] = {"module": row.module or None, "channel": row.channel}
        for name in (one.name for one in FIELDS):
            value = getattr(row.tag, name)
            if value or name in exported.FIRST:
                record[name] = value
        more = {
            "place": row.place or None,
            "address": module.target or None,
            "unit_id": module.unit_id,
            "model": module.model or None,
            "kept": row.tag.kept or None,
        }
        return record | {key: value for key, value in more.items() if value is not None}
