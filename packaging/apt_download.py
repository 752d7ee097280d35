"""Unpack the distribution's packages into a folder, without root and without installing them."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

#: apt is told that only this is installed, so its answer does not depend on the system's state.
#: Loopcheck draws without OpenGL, whose drivers are ten times the size of all the rest.
_STATUS = """\
Package: not-needed
Status: install ok installed
Architecture: all
Version: 1
Provides: libegl-mesa0, libglx-mesa0, debconf-2.0
"""
#: The system's sources, keys and proxy apply. Its hooks do not, since they change the system.
_CONFIG = """\
Dir::State "{scratch}";
Dir::State::lists "{scratch}/lists";
Dir::State::status "{scratch}/status";
Dir::Cache "{scratch}";
Dir::Cache::pkgcache "{scratch}/pkgcache.bin";
Dir::Cache::srcpkgcache "";
Dir::Log "{scratch}";
APT::Install-Recommends "false";
APT::Install-Suggests "false";
Acquire::Languages "none";
Acquire::Retries "1";
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
#clear APT::Update::Post-Invoke-Stats;
"""


def has_apt() -> bool:
    return sys.platform == "linux" and all(map(shutil.which, ("apt-get", "dpkg-deb")))


def unpack(packages: list[str], folder: Path) -> bool:
    """Download the packages and what they depend on. If that fails, show why and return False."""
    if not has_apt():
        return False
    with tempfile.TemporaryDirectory(prefix="loopcheck-apt-") as name:
        scratch = Path(name)
        (scratch / "lists" / "partial").mkdir(parents=True)
        (downloads := scratch / "downloads").mkdir()
        scratch.chmod(0o755)
        with suppress(LookupError, OSError):  # started by root, apt downloads as this user
            shutil.chown(downloads, "_apt")
        (scratch / "status").write_text(_STATUS, "ascii")
        (scratch / "apt.conf").write_text(_CONFIG.format(scratch=scratch), "utf-8")
        apt = ["apt-get", "--quiet", "--config-file", str(scratch / "apt.conf")]
        said = []

        def run(*command: str) -> subprocess.CompletedProcess[str]:
            done = subprocess.run(
                command,
                cwd=downloads,
                env=os.environ | {"LC_ALL": "C"},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
            )
            said.append(done.stderr)
            return done

        run(*apt, "update")  # it also fails for a broken source that is not needed
        plan = run(*apt, "--simulate", "install", *packages)
        names = [name for name in re.findall(r"(?m)^Inst (\S+)", plan.stdout) if name != "libc6"]
        if (
            plan.returncode
            or run(*apt, "download", *names).returncode
            or any(
                run("dpkg-deb", "--extract", str(file), str(folder)).returncode
                for file in sorted(downloads.glob("*.deb"))
            )
        ):
            print("".join(said), end="", file=sys.stderr, flush=True)
            return False
    return True
