"""Tables on standard output."""

from loopcheck.cli.output import print_table


def test_columns_line_up_with_wide_characters(capsys):
    print_table(["Tag", "Value"], [["泵房 PT", 1.5], ["A", None]])
    assert capsys.readouterr().out == "Tag      Value\n泵房 PT  1.5\nA        —\n"


def test_a_long_or_broken_cell_takes_more_lines(capsys):
    print_table(["Tag", "Note"], [["A", "one\ntwo"]])
    assert capsys.readouterr().out == "Tag  Note\nA    one\n     two\n"
    print_table(["Tag", "Note"], [["A", "x" * 300]])
    assert capsys.readouterr().out.splitlines()[1:] == ["A    " + "x" * 195, "     " + "x" * 105]
