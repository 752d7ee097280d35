from tests.workspace.conftest import add, begin, workspace  # noqa: F401
