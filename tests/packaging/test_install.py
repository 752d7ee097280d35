"""The wheel, the source distribution and a git URL, each installed away from the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from loopcheck import __version__
from tests.packaging.desktop import PATIENCE_S, log_of, running
from tests.packaging.programs import simulating

ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.timeout(900)


def with_network(*command):
    """Only pip and build go without the network guard, since they fetch the dependencies."""
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    subprocess.run(command, env=variables, check=True)


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    with_network(sys.executable, "-m", "build", "--sdist", "--wheel", "--outdir", folder, ROOT)
    (wheel,), (sdist,) = folder.glob("*.whl"), folder.glob("*.tar.gz")
    return {"wheel": wheel, "sdist": sdist, "git": f"git+{ROOT.as_uri()}"}


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    """Shared, so that Qt is installed once."""
    folder = tmp_path_factory.mktemp("venv")
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    return folder


@pytest.fixture(params=["wheel", "sdist", "git"])
def installed(request, sources, venv, require):
    require(request.param != "git" or shutil.which("git"), "git")
    pip = [venv / "bin" / "python", "-m", "pip", "--quiet", "--disable-pip-version-check"]
    pins = ROOT / "packaging" / "constraints.txt"
    with_network(*pip, "install", "--constraint", pins, sources[request.param])
    yield venv / "bin"
    with_network(*pip, "uninstall", "--yes", "loopcheck")


def test_it_runs_the_demo_with_its_own_resources(installed, desktop, home, tmp_path):
    def output(*command):
        return subprocess.check_output(command, cwd=tmp_path, text=True).strip()

    python = installed / "python"
    assert output(installed / "loopcheck", "--version") == f"loopcheck {__version__}"
    assert output(python, "-m", "loopcheck", "--version") == f"loopcheck {__version__}"
    resources = Path(output(python, "-c", "from loopcheck import paths; print(paths.RESOURCES)"))
    assert resources.is_relative_to(installed.parent)
    for name in ("translations/zh_CN.po", "../docs/user-guide.md", "../docs/user-guide.zh_CN.md"):
        assert (resources / name).is_file()

    variables = os.environ | desktop.variables
    with (
        simulating(running, installed / "loopcheck", "NA8D4", "--moving") as target,
        running([python, "-m", "loopcheck", "--demo"], cwd=tmp_path, env=variables) as program,
    ):
        desktop.watch_trend(target)
        desktop.press("ctrl+q")
        assert program.wait(PATIENCE_S) == 0
    assert "ERROR" not in log_of(home)
