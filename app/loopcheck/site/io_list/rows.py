"""What an I/O list says, once it has been read."""

from dataclasses import dataclass, field

from loopcheck.i18n import _
from loopcheck.sheets.values import name_key
from loopcheck.site.io_list.columns import COLUMNS

_NAMED = 3


@dataclass
class ListedModule:
    name: str
    target: str = ""
    unit_id: int | None = None
    model: str = ""
    area: str = ""


@dataclass(frozen=True)
class Row:
    #: Empty only for a row with no channel.
    module: str
    #: As listed, in the form `AI1` or `DI0`. None if the row names no channel.
    channel: str | None
    tag: str = ""
    description: str = ""
    min: float | None = None
    max: float | None = None
    unit: str = ""
    spare: bool = False
    #: The transmitter's range, such as `4-20mA`.
    signal: str = ""
    #: What a row with no channel has instead, such as a PLC address.
    place: str = ""
    #: The fields of the tag that the list has no column for, or no readable cell.
    unknown: frozenset[str] = frozenset()
    #: Where it is in the file: `Row 7`.
    source: str = ""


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
    rows: list[Row] = field(default_factory=list)
    #: By the `name_key` of their names.
    modules: dict[str, ListedModule] = field(default_factory=dict)
    #: One for each row that could not be read, and so is not among the rows.
    problems: list[str] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)
    #: Whether rows were left out because neither the list nor the user names their module.
    needs_module: bool = False

    def as_json(self) -> list[dict[str, object]]:
        """The rows. Keys beyond the first seven are there only where they have a value."""
        records = []
        for row in self.rows:
            module = self.modules.get(name_key(row.module)) or ListedModule("")
            more = {
                "spare": row.spare or None,
                "place": row.place or None,
                "address": module.target or None,
                "unit_id": module.unit_id,
                "model": module.model or None,
            }
            records.append(
                {column: getattr(row, column) for column in COLUMNS}
                | {"module": row.module or None}
                | {key: value for key, value in more.items() if value is not None}
            )
        return records
