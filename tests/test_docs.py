import re
import runpy
import tomllib
from pathlib import Path

import pytest

from loopcheck.profiles.catalogue import build_profile
from loopcheck.profiles.schema import Group, Profile

ROOT = Path(__file__).parents[1]
PROFILES_PAGE = (ROOT / "docs" / "profiles.md").read_text("utf-8")


def test_the_models_page_is_what_the_profiles_give():
    script = runpy.run_path(str(ROOT / "packaging" / "make_model_docs.py"))
    assert script["PAGE"].read_text("utf-8") == script["page"](), "run make_model_docs.py"


def test_the_profile_on_the_page_is_valid():
    text = "\n".join(re.findall(r"```toml\n(.*?)```", PROFILES_PAGE, re.DOTALL))
    profile = build_profile(tomllib.loads(text), "profiles.md")
    assert [*profile.channels] == ["DI1", "DI2", "DI3", "DI4", "DO1", "DO2"]
    assert profile.groups["ip"].role == "device"


def test_every_profile_key_is_documented():
    assert [
        k for k in (*Profile.model_fields, *Group.model_fields) if f"`{k}`" not in PROFILES_PAGE
    ] == []


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
