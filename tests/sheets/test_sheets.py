"""Sheets and column roles, with roles that are not the I/O list's."""

import pytest

from loopcheck.errors import InputError
from loopcheck.sheets.headers import find_tables
from loopcheck.sheets.memory import recall, remember
from loopcheck.sheets.roles import Role, Roles
from loopcheck.sheets.sources import pasted_sheet

ROLES = Roles(
    "parts",
    [
        Role("name", "Name", "name, 名称; item"),
        Role("count", "Count", "count, qty", fits=lambda column: column.mostly(str.isdecimal)),
    ],
    lambda named: "name" in named,
)


def table_of(text, headers=None):
    [table] = find_tables([pasted_sheet(text, ROLES)], ROLES, headers)
    table.guess(ROLES.by_name)
    return table


def test_pasted_cells_get_the_caller_s_roles():
    table = table_of("Parts, rev. 2\r\nItem\tName (long)\tCount\tQty\r\n1\tBolt, M4\tmany\t8\r\n")
    assert [table.record(line) for line in table.lines] == [{"name": "Bolt, M4", "count": "8"}]


def test_a_column_has_one_role_and_a_role_one_column():
    table = table_of("Name,Count,Note\nBolt,8,x")
    table.choose("name", 1)
    assert table.chosen == {"name": 1}


def test_the_user_says_where_the_header_is():
    table = table_of("Name,Count\nPart,Pieces\nBolt,8", {"": 2})
    assert [column.heading for column in table.columns] == ["Part", "Pieces"]


def test_a_choice_is_remembered_for_the_same_headings_only():
    first = table_of("Name,Name,Count\nBolt,Schraube,8")
    first.answer(first.questions[0], first.questions[0].answers[1])
    remember([first])
    same, other = table_of("NAME;Name;Count\nNut;Mutter;2"), table_of("Name,Name,Qty\na,b,2")
    recall([same, other])
    assert (same.chosen, same.questions) == ({"name": 1, "count": 2}, [])
    assert (other.chosen, len(other.questions)) == ({"count": 2}, 1)


def test_a_damaged_memory_is_passed_over(home):
    home.mkdir()
    (home / "column-roles.json").write_text("{")
    table = table_of("Name,Count\nBolt,8")
    recall([table])
    assert table.chosen == {"name": 0, "count": 1}


def test_pasted_text_has_the_limit_of_a_file():
    with pytest.raises(InputError, match="limit of 10000 kB"):
        pasted_sheet("x" * 10_000_001, ROLES)
