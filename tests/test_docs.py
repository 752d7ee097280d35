import re
import runpy
import tomllib
from pathlib import Path

import pytest

from loopcheck.profiles.catalogue import build_profile
from loopcheck.profiles.schema import Factory, Group, Profile
from loopcheck.profiles.signals import Range, Signal

ROOT = Path(__file__).parents[1]
PROFILES_PAGE = (ROOT / "docs" / "profiles.md").read_text("utf-8")


def test_the_models_page_is_what_the_profiles_give():
    script = runpy.run_path(str(ROOT / "packaging" / "make_model_docs.py"))
    pages = [ROOT / "docs" / "models.md", *ROOT.glob("docs/models/*")]
    written = {page: page.read_text("utf-8") for page in pages}
    assert written == script["pages"](), "run make_model_docs.py"


def test_the_profile_on_the_page_is_valid():
    text = "\n".join(re.findall(r"```toml\n(.*?)```", PROFILES_PAGE, re.DOTALL))
    profile = build_profile(tomllib.loads(text), "profiles.md")
    assert [*profile.channels] == ["DI1", "DI2", "DI3", "DI4", "AI1", "AI2", "DO1", "DO2"]
    assert profile.groups["ip"].role == "device"


def test_every_profile_key_is_documented():
    keys = [
        key
        for kind in (Profile, Group, Signal, Range, Factory)
        for key in kind.__dataclass_fields__
    ]
    assert [key for key in keys if f"`{key}`" not in PROFILES_PAGE] == []


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
