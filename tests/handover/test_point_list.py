"""Exporting a site's I/O list, and reading it back."""

import csv

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook

from loopcheck.errors import InputError
from loopcheck.handover.point_list import export_io_list
from loopcheck.profiles.catalogue import Catalogue
from loopcheck.site.io_list import columns, read_io_list
from loopcheck.site.io_list.applying import apply_plan
from loopcheck.site.io_list.planning import plan_import
from loopcheck.site.record import Site, SiteModule
from loopcheck.site.tags import Tag, UnplacedTag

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
    assert lines[1] == "Pump room,DI1,,,,,,127.0.0.2:502,1,di.1,coil,100,00101,bool,"
    assert lines[5].startswith("Pump room,AI1,'=PT,,-1,2.5,bar,127.0.0.2:502,1,current.1,")
    assert lines[13] == "Tank,AI1,,,,,,127.0.0.3:502,1,value.1,holding,100,40101,float32,CDAB"
    assert lines[17].endswith("float32,Not read yet")


@both_formats
@pytest.mark.parametrize("language", ["en", "zh_CN"])
def test_an_export_finds_its_modules_again(site, tmp_path, monkeypatch, name, language):
    monkeypatch.setattr(columns, "language", lambda: language)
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
    assert read_io_list(tmp_path / name).rows[0].tag == "=a b c d"


def test_another_suffix_is_refused(site, tmp_path):
    with pytest.raises(InputError, match=r"must end in \.csv or \.xlsx"):
        export_io_list(site, CATALOGUE, tmp_path / "list.xls")
    assert not (tmp_path / "list.xls").exists()
