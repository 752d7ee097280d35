import os

import pytest


@pytest.fixture(scope="session")
def require():
    """Skip for want of a tool or a privilege, except in CI, where a skip would go unseen."""

    def check(present, what):
        if not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")

    return check
