import ast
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
