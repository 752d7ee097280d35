"""Exporting a site's I/O list, and reading it back."""

import csv

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook

from loopcheck.errors import InputError
from loopcheck.handover.point_list import export_io_list
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.io_list import exported, read_io_list
from loopcheck.site.io_list.applying import apply_plan
from loopcheck.site.io_list.planning import plan_import
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import FIELDS, NO_TAG, Tag, UnplacedTag

CATALOGUE = Catalogue()
both_formats = pytest.mark.parametrize("name", ["list.csv", "list.XLSX"])


@pytest.fixture
def site():
    return Site(
        modules=[
            SiteModule(name="Pump room", target="127.0.0.2", model="NA8D4", serial="S1", unit=1),
            SiteModule(name="Tank", target="127.0.0.3", model="TA7104C", unit=1),
            SiteModule(target="127.0.0.3", model="TA7104C", unit=2),
        ]
    )


def import_into(site, path):
    apply_plan(site, plan_import(site, read_io_list(path), CATALOGUE))


def test_the_export_tells_the_programmer_where_each_channel_is(site, tmp_path):
    site.modules[0].tags["AI1"] = Tag(tag="=PT", min=-1, max=2.5, unit="bar")
    site.modules[1].settings["float_order"] = "CDAB"
    export_io_list(site, CATALOGUE, tmp_path / "list.csv")
    text = (tmp_path / "list.csv").read_text("utf-8")
    assert text.startswith("\ufeffModule,Channel,Tag,Description,Min,Max,Unit,Module address,")
    lines = text.splitlines()
    assert len(lines) == 1 + 12 + 4 + 4
    assert lines[1].startswith("Pump room,DI1,,,,,,127.0.0.2:502,1,di.1,coil,100,00101,bool,,")
    assert lines[5].startswith("Pump room,AI1,'=PT,,-1,2.5,bar,127.0.0.2:502,1,current.1,")
    assert lines[13].startswith(
        "Tank,AI1,,,,,,127.0.0.3:502,1,value.1,holding,100,40101,float32,CDAB,"
    )
    assert "float32,Not read yet," in lines[17]


@both_formats
@pytest.mark.parametrize("language", ["en", "zh_CN"])
def test_an_export_finds_its_modules_again(site, tmp_path, monkeypatch, name, language):
    monkeypatch.setattr(exported, "language", lambda: language)
    site.modules += [SiteModule(name="Twin", target="127.0.0.4"), SiteModule(name="Twin")]
    bare = site.model_copy(deep=True)
    for number, module in enumerate(site.modules):
        module.tags["AI2"] = Tag(tag=f"位号{number}", min=0, max=1.013)
        module.tags["AI3"] = Tag(spare=True)
    site.unplaced = [UnplacedTag(module="Tank", place="%I4.2", tag=Tag(tag="LS-1"))]
    export_io_list(site, CATALOGUE, tmp_path / name)
    import_into(bare, tmp_path / name)
    assert bare == site
    if name.endswith("csv"):
        assert ("量程下限" in (tmp_path / name).read_text("utf-8")) == (language == "zh_CN")


@both_formats
@settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
@given(
    text=st.text("=+-@'\",;\t\n a1压³", max_size=8).map(str.strip),
    low=st.floats(max_value=0, allow_infinity=False),
)
@example(text="=1+1", low=-0.1 - 0.2)
@example(text="'=1", low=-1.013)
@example(text="'a", low=0)
@example(text="#N/A", low=0)
@example(text="a_x000D_", low=0)
def test_text_reads_back_and_is_never_a_formula(tmp_path, name, text, low):
    path = tmp_path / name
    tags = {"AI1": Tag(tag=text, description=text, min=low, max=1, unit=text)}
    export_io_list(Site(modules=[SiteModule(name=text or "A", tags=tags)]), CATALOGUE, path)
    site = Site()
    import_into(site, path)
    assert [(module.name, module.tags) for module in site.modules] == [(text or "A", tags)]
    if name.endswith("csv"):
        with path.open(encoding="utf-8", newline="") as file:
            assert not any(cell.startswith((*"=+-@",)) for cell in [*csv.reader(file)][1][:4])
    else:
        assert {cell.data_type for cell in load_workbook(path).active[2]} <= {"s", "n"}


@both_formats
def test_control_characters_become_spaces(tmp_path, name):
    module = SiteModule(name="A", tags={"DI1": Tag(tag="\x01=a\x00b\x1bc\uffffd")})
    export_io_list(Site(modules=[module]), CATALOGUE, tmp_path / name)
    assert read_io_list(tmp_path / name).rows[0].tag.tag == "=a b c d"


def test_another_suffix_is_refused(site, tmp_path):
    with pytest.raises(InputError, match=r"must end in \.csv or \.xlsx"):
        export_io_list(site, CATALOGUE, tmp_path / "list.xls")
    assert not (tmp_path / "list.xls").exists()


EVERY_FIELD = {
    "AI1": Tag(
        tag="LT-1",
        description="Level",
        min=-1,
        max=6,
        unit="m",
        signal="20-4mA",
        loop="L-1",
        tolerance=0.025,
        junction_box="JB-04",
        terminal="X2:3/4",
        cable="=W-1",
        # Headings that the export has too, or that a list would give a role.
        kept={"Type": "Radar", "Model": "R-5", "Range": "0-9 m", "Slot": "4", "=P&ID": "7"},
    ),
    "AI2": Tag(tag="PT-2", kept={"Output": "0-10V", "数据类型": "REAL"}),
    "DI1": Tag(tag="ZSC-1", signal="Dry contact", contact="NC", position="closed"),
    "DI2": Tag(tag="FQ-1", signal="Pulse", contact="NO", position="open"),
    "DI3": Tag(tag="Was LS-3", spare=True, terminal="X1:7"),
    "DI4": Tag(cable="W-9"),
}


@both_formats
@pytest.mark.parametrize("language", ["en", "zh_CN"])
def test_every_field_goes_through_export_and_import(site, tmp_path, monkeypatch, name, language):
    for field in Tag.model_fields:
        assert any(getattr(tag, field) != getattr(NO_TAG, field) for tag in EVERY_FIELD.values())
    assert {field.name for field in FIELDS} == Tag.model_fields.keys() - {"kept"}
    bare = site.model_copy(deep=True)
    site.modules[0].tags = dict(EVERY_FIELD)
    site.unplaced = [UnplacedTag(place="%I4.2", tag=Tag(tag="LS-1", contact="NC", kept={"A": "b"}))]
    with monkeypatch.context() as patch:
        patch.setattr(exported, "language", lambda: language)
        export_io_list(site, CATALOGUE, tmp_path / name)
    import_into(bare, tmp_path / name)
    assert bare == site
    again = plan_import(site, read_io_list(tmp_path / name), CATALOGUE)
    assert {change.kind for change in again.changes} == {"same"}


def test_new_columns_follow_the_released_ones_and_none_is_doubled(site, tmp_path):
    site.modules[0].tags["AI1"] = Tag(tag="T", kept={"Type": "Radar", "P&ID": "7"})
    export_io_list(site, CATALOGUE, tmp_path / "list.csv")
    assert (tmp_path / "list.csv").read_text("utf-8-sig").splitlines()[0] == (
        "Module,Channel,Tag,Description,Min,Max,Unit,Module address,Unit id,Point,Table,"
        "Address (0-based),PLC reference,Type,Byte order,"
        "Signal,Contact,Loop,Limit switch,Tolerance (%),Junction box,Terminal,Cable,Spare,"
        "Model,Scale,Offset,Note,Type (as listed),P&ID"
    )


@pytest.mark.parametrize(
    "header",
    [
        "Module,Channel,Tag,Description,Min,Max,Unit,Module address,Unit id,Point,Table,"
        "Address (0-based),PLC reference,Type,Byte order",
        "模块,通道,位号,描述,量程下限,量程上限,单位,连接地址,模块地址,数据点,数据区,"
        "地址（从 0 起）,PLC 地址,数据类型,字节顺序",
    ],
)
def test_a_released_export_s_own_columns_are_not_kept(tmp_path, header):
    row = "A,AI1,T,,0,5,m,127.0.0.3:502,1,value.1,holding,100,40101,float32,CDAB"
    (tmp_path / "list.csv").write_text(f"{header},Mine\n{row},x", "utf-8")
    [read] = read_io_list(tmp_path / "list.csv").rows
    assert read.tag == Tag(tag="T", min=0, max=5, unit="m", kept={"Mine": "x"})


def test_the_export_names_the_values_that_report_a_fault(tmp_path):
    module = SiteModule(target="127.0.0.2", model="WAGO-750", layout="469", unit=1)
    export_io_list(Site(modules=[module]), CATALOGUE, tmp_path / "list.csv")
    assert "are no reading: 32767." in (tmp_path / "list.csv").read_text("utf-8")
