import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import overstory
from overstory.methods import internals
from overstory.methods.registry import METHODS, PARAMETERS, make, name_of

#: Each package may import only those after it.
LAYERS = [
    "__main__",
    "cli",
    "plots",
    "api",
    "workflow",
    "explorer",
    "views",
    "explanation",
    "reports",
    "quality",
    "methods",
    "novelty",
    "layouts",
    "diffusion",
    "kernels",
    "forests",
    "distributed",
    "files",
    "tables",
    "store",
    "runtime",
    "support",
    "errors",
]
UPPER = LAYERS[: LAYERS.index("quality")]
SOURCE = Path(overstory.__file__).parent
TREES = {
    ".".join(file.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        file.read_text(encoding="utf-8")
    )
    for file in SOURCE.rglob("*.py")
    if file != SOURCE / "__init__.py"
}


def imported(tree):
    """Yield every dotted name that a module imports, inside its functions too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def our_modules(tree):
    names = (one.removeprefix("overstory.") for one in imported(tree) if "overstory." in one)
    return {name if name in TREES else name.rpartition(".")[0] for name in names}


def layer(module):
    return module.split(".")[0]


def test_imports_point_down():
    upward = [
        (module, other)
        for module, tree in TREES.items()
        for other in our_modules(tree)
        if LAYERS.index(layer(other)) < LAYERS.index(layer(module))
    ]
    assert upward == []


def test_no_modules_import_each_other():
    graph = {module: our_modules(tree) for module, tree in TREES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(TREES) > 100


def test_the_upper_layers_read_only_what_is_declared():
    found = []
    for module in (one for one in TREES if layer(one) in UPPER):
        own = set(re.findall(r"(?:def |^ *)(_\w+)", ast.unparse(TREES[module]), re.MULTILINE))
        for node in ast.walk(TREES[module]):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr"):
                found += [(module, ast.unparse(node))] * (ast.unparse(node.args[0]) != "reducer")
            elif isinstance(node, ast.Attribute) and re.match("_(?!_|replace|asdict)", node.attr):
                is_own = ast.unparse(node.value) == "self" or node.attr in own
                found += [(module, node.attr)] * (not is_own)
    assert found == []


def test_one_module_holds_the_private_names_of_scikit_learn():
    source = ast.unparse(TREES["support.sklearn_internals"])
    used = set(re.findall(r"\w\.(_[a-z]\w+)", source)) - {"_tree"}
    assert "_validate_params" in used
    found = [
        (module, name)
        for module, tree in TREES.items()
        for name in [
            *(one for one in imported(tree) if re.match(r"sklearn.*\._", one)),
            *({node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)} & used),
        ]
        if module != "support.sklearn_internals"
    ]
    assert found == []


def test_the_registry_is_true_of_the_estimators():
    for name, spec in METHODS.items():
        model = make(name)
        assert type(model) is getattr(overstory, spec.estimator)
        assert (name_of(model), internals.is_supervised(model)) == (name, spec.supervised)
        assert {PARAMETERS[option] for option in spec.options} <= set(model.get_params())


def test_the_command_loads_nothing_heavy_before_it_runs():
    code = "import sys, overstory.cli; print({'numpy', 'pandas', 'sklearn'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_public_name_loads():
    assert all(getattr(overstory, name) is not None for name in overstory.__all__)
    assert not hasattr(overstory, "no_such_name")


def test_no_code_above_the_targets_asks_whether_there_are_classes():
    asking = [
        module
        for module, tree in TREES.items()
        if re.search(r"target_?\.classes is (not )?None", ast.unparse(tree))
    ]
    assert asking == []


def test_names_say_what_a_thing_is():
    vague = {"one", "own", "some", "found"}
    named = {
        (module, node.id if isinstance(node, ast.Name) else node.arg)
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Name | ast.arg)
    }
    assert sorted(pair for pair in named if pair[1] in vague) == []
