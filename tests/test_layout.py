"""The shape of the package: one-way imports, private underscores, no Python per step."""

import ast
import functools
import graphlib
import re
import subprocess
import sys

import numpy as np
import pytest

import hbac_qutip as hb
from tests import oracle

LAYERS = [
    {"__init__", "__main__"},
    {"cli"},
    {"devices"},
    {"studies"},
    {"circuits"},
    {"simulation"},
    {"ensembles"},
    {"result"},
    {"files"},
    {"views"},
    {"accounting"},
    {"bounds"},
    {"protocols"},
    {"schedule"},
    {"periodic", "listing"},
    {"engines"},
    {"theory"},
    {"packing"},
    {"model", "kernels"},
    {"support", "version"},
]

# Underscored names that a module may use without defining them. None of them is ours.
BORROWED = {
    "_replace": "the documented method of a NamedTuple",
    "_asdict": "likewise",
    "_exit": "os._exit ends an orphaned worker without running its parent's handlers",
    "_getframe": "sys._getframe finds the user's line for a warning",
    "_nrt": "Numba's switch for reference counting",
    "_cache": "the only way to give a Numba function another cache",
    "_cache_file": "the part of that cache that reads and writes",
    "_impl": "Numba's cache keeps its file names there",
}

PACKAGE = oracle.ROOT / "hbac_qutip"
TREES = {
    path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text(encoding="utf-8"))
    for path in PACKAGE.rglob("*.py")
}


def imports(module):
    """The package's files that one imports from anywhere, even for type hints alone."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = (*module[: -node.level], *(node.module.split(".") if node.module else ()))
            for alias in node.names:
                named = (*base, alias.name)
                places = (named, (*named, "__init__"), base, (*base, "__init__"))
                yield next(place for place in places if place in TREES)


def test_imports_point_down():
    depth = {name: level for level, names in enumerate(LAYERS) for name in names}
    for module in TREES:
        for other in imports(module):
            assert other[0] == module[0] or depth[other[0]] > depth[module[0]], (module, other)


def test_of_the_theory_only_the_bookkeeping_uses_a_kernel():
    @functools.cache
    def compiled(module):
        return module[0] == "kernels" or any(map(compiled, set(imports(module))))

    plain = [module for module in TREES if module[0] in ("theory", "model", "support")]
    users = {module for module in plain if compiled(module)}
    assert users == {("theory", "bookkeeping"), ("theory", "__init__")}


def test_no_files_import_each_other_in_a_circle():
    graph = {module: set(imports(module)) for module in TREES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(TREES)


def test_an_underscore_means_private_to_its_module():
    for module, tree in TREES.items():
        own, used = set(BORROWED), set()
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                own.add(node.name)
            elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
                of_self = getattr(getattr(node, "value", None), "id", "") == "self"
                if isinstance(node, ast.Name) or of_self:
                    own.add(getattr(node, "id", None) or node.attr)
            if isinstance(node, ast.Attribute | ast.keyword | ast.alias):
                used.add(getattr(node, "attr", None) or getattr(node, "arg", None) or "")
                used.add(getattr(node, "name", ""))
        foreign = {name for name in used - own if name.startswith("_") and not name.endswith("__")}
        assert not foreign, module


def test_at_most_twelve_files_ask_for_a_steps_kind():
    """They lower steps, check arguments, or write steps down. Other code asks the operations."""
    kinds = {"Gate", "Wait", "Reset", "LevelBath", "Channel", "Pulse", "Measure", "BathStep"}
    asking = set()
    for module, tree in TREES.items():
        nodes = list(ast.walk(tree))
        others = [node for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
        ours = kinds - {alias.name for node in others for alias in node.names}
        for node in nodes:
            asks = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "isinstance"
            if asks and ours & {getattr(part, "id", "") for part in ast.walk(node.args[1])}:
                asking.add(module)
    assert ("model", "lowering") in asking
    assert len(asking) <= 12, sorted(asking)


def test_the_public_names_are_documented():
    api = (oracle.ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in hb.__all__ if f"hbac_qutip.{name}" not in api] == []


def test_no_docstring_groups_parameters():
    """The API page would give all of a group the type and the default of its first."""
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                text = ast.get_docstring(node) or ""
                assert not re.search(r"^\w+(, \w+)+( : .*)?\n    ", text, re.M), (module, node.name)


def test_importing_loads_no_heavy_library():
    code = "import sys, hbac_qutip; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    heavy = {"qutip", "matplotlib", "xarray", "pint", "joblib", "qiskit", "tqdm", "scipy.linalg"}
    assert not heavy & set(loaded.stdout.split())


@pytest.mark.parametrize(
    "protocol_of",
    [
        lambda k: hb.RCS(1 / k),
        lambda k: hb.PPA(cycles=100 * k),
        lambda k: (
            hb.Schedule([hb.Gate(np.array([[1, 1], [1, -1]]) / 2**0.5, [0]), hb.Wait(1)])
            * (100 * k)
        ),
    ],
)
def test_python_does_not_run_once_per_step(protocol_of):
    def count(k):
        calls, register, protocol = [], hb.Register.uniform(3, 0.1, t1=10.0), protocol_of(k)
        hb.simulate(register, protocol)
        sys.setprofile(lambda *event: calls.append(None))
        try:
            steps = len(hb.simulate(register, protocol, e_ops=np.eye(8)).schedule)
        finally:
            sys.setprofile(None)
        return len(calls), steps

    count(1)
    (few_calls, few_steps), (calls, steps) = count(1), count(100)
    assert calls - few_calls < (steps - few_steps) / 2
