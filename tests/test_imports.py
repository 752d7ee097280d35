import ast
import asyncio
import sys
from graphlib import TopologicalSorter
from pathlib import Path

APP = Path(__file__).parents[1] / "app"


def test_no_files_import_each_other_even_inside_functions():
    files = {
        ".".join(path.relative_to(APP).with_suffix("").parts): path for path in APP.rglob("*.py")
    }
    imports = {
        name: {
            imported
            for node in ast.walk(ast.parse(path.read_bytes()))
            if isinstance(node, ast.ImportFrom)
            for imported in (node.module, *(f"{node.module}.{one.name}" for one in node.names))
            if imported in files
        }
        for name, path in files.items()
    }
    assert len([*TopologicalSorter(imports).static_order()]) == len(files)  # or a CycleError


async def test_a_read_loads_neither_pydantic_nor_the_workspace(serve):
    station = await serve("NA8D4")
    script = (
        "import sys; from loopcheck.cli.main import run;"
        f"assert run(['read', '{station.target}', 'DI1']) == 0;"
        "assert not {'pydantic', 'loopcheck.workspace'} & {*sys.modules}"
    )
    process = await asyncio.create_subprocess_exec(sys.executable, "-c", script)
    assert await process.wait() == 0


async def test_a_workspace_loads_the_loop_check_only_when_it_is_used():
    script = (
        "import sys; from loopcheck.ui.application import Workspace; workspace = Workspace();"
        "assert 'loopcheck.checks.rules' not in sys.modules; assert not workspace.guide.view()"
    )
    process = await asyncio.create_subprocess_exec(sys.executable, "-c", script)
    assert await process.wait() == 0


async def test_the_phones_libraries_are_loaded_only_when_asked_for():
    script = (
        "import sys, loopcheck.cli.site, loopcheck.ui.application;"
        "assert not {'websockets', 'segno', 'loopcheck.phone'} & {*sys.modules}"
    )
    process = await asyncio.create_subprocess_exec(sys.executable, "-c", script)
    assert await process.wait() == 0
