"""Reading I/O lists that are saved as text."""

import csv
import io
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from loopcheck.errors import InputError
from loopcheck.site.io_list import read_io_list

SAMPLES = Path(__file__).parents[1] / "samples" / "io-list"
ENGLISH = (SAMPLES / "english.csv").read_text("utf-8")
CHINESE = (SAMPLES / "chinese.csv").read_text("utf-8")
HEADER = "Module,Channel,Tag,Description,Min,Max,Unit\n"
seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)


@pytest.fixture
def read(tmp_path):
    def read(content, encoding=None):
        path = tmp_path / "list.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return [tuple(row.values())[:7] for row in read_io_list(path, encoding).as_json()]

    return read


def saved(table, delimiter):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(table)
    return text.getvalue()


def with_max(delimiter, *numbers):
    rows = [["A", f"AI{n}", "T", "", "0", number, ""] for n, number in enumerate(numbers, 1)]
    return saved([HEADER.strip().split(","), *rows], delimiter)


def test_the_samples():
    rows = read_io_list(SAMPLES / "english.csv").rows
    assert [row.source for row in rows] == [f"Row {line}" for line in range(2, 7)]
    assert (rows[2].tag.unit, rows[4].tag.description, rows[4].tag.min) == (
        "m³/h",
        '2" valve',
        None,
    )
    assert read_io_list(SAMPLES / "chinese.csv").as_json()[0] == {
        "module": "泵房",
        "channel": "AI1",
        "tag": "PT-101",
        "description": "出口压力（1号泵）",
        "min": 0,
        "max": 1.6,
        "unit": "MPa",
    }


@seeded
@given(
    form=st.sampled_from(
        [(ENGLISH, "cp1252"), (CHINESE, "gbk")]
        + [
            (text, encoding)
            for text in (ENGLISH, CHINESE)
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")
        ]
    ),
    delimiter=st.sampled_from(",;\t"),
    order=st.permutations(range(8)),
    above=st.sampled_from(["", "sep={}\n", "I/O list, rev; 2\n\n", "{0}{0}{0}\n"]),
)
def test_every_form_gives_the_same_rows(read, form, delimiter, order, above):
    text, encoding = form
    table = [[*row, "Cable"] for row in csv.reader(io.StringIO(text))]
    for row in table:
        row[4:6] = [cell.replace(".", "," if delimiter == ";" else ".") for cell in row[4:6]]
    table = [[row[index] for index in order] for row in table]
    table.insert(2, [""] * 8)
    assert read((above.format(delimiter) + saved(table, delimiter)).encode(encoding)) == read(text)


@seeded
@given(at=st.integers(0, 280), cut=st.integers(0, 20), noise=st.binary(max_size=8))
def test_a_damaged_file_gives_rows_or_a_message(read, at, cut, noise):
    data = ENGLISH.encode()
    try:
        rows = read(data[:at] + noise + data[at + cut :])
    except InputError as error:
        assert "list.csv" in str(error)
    else:
        assert rows
        assert all(row[0] and row[1][:2] in ("AI", "AO", "DI", "DO") for row in rows if row[1])


@pytest.mark.parametrize(
    "header",
    [
        "DEVICE,Ch.,Tag No.,Service,LRV,URV,Eng. Units",
        "模块 Module,Channel/通道,位号（必填）,说明,下限,上限,工程单位",
        "Ｍｏｄｕｌｅ,channel *,tag_name,Desc,Min (4 mA),Max (20 mA),Units",
        "Module,Channel,Tag,Description,Range,,Unit\n,,,,Min,Max,",
        "Module,Channel,Tag,Description,Min,Max,Unit,Device,Low,High",
    ],
)
def test_headings(read, header):
    assert read(f"{header}\nA,AI1,T,D,0,5,bar") == [("A", "AI1", "T", "D", 0, 5, "bar")]


@pytest.mark.parametrize("text", ["AI1", "ai 1", "AI-01", "Ai_001", "AI.1", "ＡＩ　１"])
def test_channel_spellings(read, text):
    assert read(f"{HEADER}A,{text},T")[0][1] == "AI1"


def test_full_width_text(read):
    rows = read(HEADER.replace(",", "，") + "Ａ，AI1，ＰＴ－１，，－１．５，１０，％")
    assert rows == [("A", "AI1", "PT-1", "", -1.5, 10, "%")]


def test_titles_notes_and_repeated_headers_between_rows(read):
    rows = read(f"{HEADER}Cabinet 1\nA,DI1,T1,,-,N/A\n,,,A note\n\nTag,Module,Channel\nT2,B,DI1")
    assert [row[:3] for row in rows] == [("A", "DI1", "T1"), ("B", "DI1", "T2")]


@pytest.mark.parametrize(
    ("delimiter", "numbers", "expected"),
    [
        (",", ["1.013"], 1.013),
        (",", ["1,250", "0.5"], 1250),
        (",", ["1,250.5"], 1250.5),
        (";", ["1,013"], 1.013),
        (";", ["1.250", "0,5"], 1250),
        (";", ["1.250,5"], 1250.5),
        (";", ["2.5"], 2.5),
        (";", ["1,250", "0,5"], 1.25),
        ("\t", ["1,013", "0,5"], 1.013),
        ("\t", ["0,125"], 0.125),
        ("\t", ["1\xa0250"], 1250),
        ("\t", ["−1E+03"], -1000),
    ],
)
def test_numbers(read, delimiter, numbers, expected):
    assert read(with_max(delimiter, *numbers))[0][5] == expected


@pytest.mark.parametrize(
    ("delimiter", "numbers"),
    [
        (",", ["1,250"]),
        (";", ["1.250"]),
        (";", ["1,250"]),
        (";", ["1,250", "0.5"]),
        ("\t", ["1.250"]),
        ("\t", ["1,250"]),
    ],
)
def test_ambiguous_numbers_are_not_guessed(read, delimiter, numbers):
    with pytest.raises(InputError, match=r"Row 2: Max: “1.250” .* either 1250 or 1\.2500"):
        read(with_max(delimiter, *numbers))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("A,AI1,T,,nan,5", "Min: “nan” is not a number"),
        ("A,AI1,T,,0,1e999", "Max: “1e999” is not a number"),
        ("A,AI1,T,,,5", "only one end, 5"),
        ("A,AI1,T,,5,5.0", "Both ends of the range are 5"),
        ("A,AI1,T,,0,2,5,bar", "more cells than headings"),
        ("a ,di 01,T", r"DI1 of A is listed twice \(Row 2\)"),
        ("A;AI1;T", "in one cell"),
        ('A,AI1,"T\nA,AI2,U', "quotation marks"),
    ],
)
def test_a_bad_row_is_named_with_its_cause(read, row, cause):
    with pytest.raises(InputError, match=f"Row 4: .*{cause}"):
        read(f"{HEADER}A,DI1,T\n\n{row}")


def test_twenty_bad_rows_are_listed(read):
    with pytest.raises(InputError, match="25 problems in all") as caught:
        read(HEADER + "A,AI1,T,,0,x\n" * 25)
    assert str(caught.value).count("is not a number") == 20


REFUSED = {
    "list.csv lists no channels": "",
    "lists no channels": HEADER,
    "No column holds the tags": "Title\nModule;Channel;Label\nA;DI1;x",
    "Which column is “Tag”.\n.*tag=C.\n.*tag=D": "Module,Channel,Tag,Tag\nA,DI1,T,U",
    "is damaged": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "not a CSV, XLSX, XLS or ODS": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
    "Line 4 of list.csv is not UTF-8": CHINESE.encode()[:-5],
    "Line 4 of list.csv is not UTF-16": CHINESE.encode("utf-16")[:-1],
    "limit of 30000 rows": HEADER + "\n" * 30_000 + "A,DI1,T",
    "limit of 256 columns": HEADER + "," * 256 + "x",
    "limit of 10000 kB": b"x" * 10_000_001,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refused_files(read, cause):
    with pytest.raises(InputError, match=cause):
        read(REFUSED[cause])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [(text, "cp1252") for text in ("Größe", "Estação", "ESTAÇÃO", "°C", "µS", "Maß")]
    + [(text, "gbk") for text in ("℃", "A相", "泵", "kΩ", "μm", "PLC室")],
)
def test_one_word_tells_the_code_page(read, text, encoding):
    assert read(f"{HEADER}A,AI1,{text},".encode(encoding))[0][2] == text


def test_another_code_page_must_be_named(read):
    data = f"{HEADER}A,AI1,Насос,".encode("cp1251")
    assert read(data, "cp1251")[0][2] == "Насос"
    assert read(CHINESE.encode("utf-8-sig"), "cp1251") == read(CHINESE)
    with pytest.raises(InputError, match="Save it as UTF-8"):
        read(data)
    with pytest.raises(InputError, match="cp0 is not a known encoding"):
        read(data, "cp0")


def test_csv_does_not_load_openpyxl():
    code = (
        "import sys, pathlib; from loopcheck.site.io_list import read_io_list;"
        "read_io_list(pathlib.Path(sys.argv[1])); sys.exit('openpyxl' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, SAMPLES / "english.csv"]).returncode == 0
