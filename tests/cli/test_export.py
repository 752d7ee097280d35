"""The export command."""

import pytest
import yaml

from loopcheck.site.record import Site, SiteModule


@pytest.fixture
def site(tmp_path):
    modules = [SiteModule(name="A", target="127.0.0.2", model="N7282P"), SiteModule(name="B")]
    Site(modules=modules).save(tmp_path / "plant.loopcheck")
    return tmp_path / "plant.loopcheck"


@pytest.mark.parametrize("options", [[], ["--writable"]])
async def test_a_configuration_for_home_assistant(cli, site, tmp_path, options):
    out = tmp_path / "plant.yaml"
    done = await cli("export", site, "--to", "home-assistant", "--out", out, "--json", *options)
    assert (done.code, done.json) == (0, {"file": str(out)})
    assert done.err == "Left out: The module has no address. (B)\n"
    [hub] = yaml.safe_load(out.read_text("utf-8"))["modbus"]
    assert ("switches" in hub) == bool(options)


async def test_another_program_and_the_site_s_own_file_are_refused(cli, site, tmp_path):
    before = site.read_bytes()
    assert (await cli("export", site, "--to", "other", "--out", tmp_path / "a.yaml")).code == 2
    assert (await cli("export", site, "--to", "home-assistant", "--out", site)).code == 2
    assert site.read_bytes() == before
