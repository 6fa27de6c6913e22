import ast
import subprocess
import sys
from pathlib import Path

import overstory

LAYERS = [
    *("__main__", "cli", "comparison", "explorer", "plots", "views", "store", "reports", "quality"),
    *("methods", "neural", "layouts", "diffusion", "kernels", "forests", "distributed", "files"),
    *("tables", "randomness", "crew", "parallel", "progress", "arrays", "errors"),
]
SOURCE = Path(overstory.__file__).parent


def imported_layers(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            modules = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (module.split(".")[1] for module in modules if module.startswith("overstory."))


def test_imports_point_down():
    files = [file for file in SOURCE.rglob("*.py") if file != SOURCE / "__init__.py"]
    upward = [
        (file.name, layer)
        for file in files
        for layer in imported_layers(file)
        if LAYERS.index(layer) < LAYERS.index(file.relative_to(SOURCE).parts[0].removesuffix(".py"))
    ]
    assert files
    assert upward == []


def test_the_command_loads_nothing_heavy_before_it_runs():
    code = "import sys, overstory.cli; print({'numpy', 'pandas', 'sklearn'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_public_name_loads():
    assert all(getattr(overstory, name) is not None for name in overstory.__all__)
    assert not hasattr(overstory, "no_such_name")
