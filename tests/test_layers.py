"""Imports run one way."""

import ast

from tests.support.runner import ROOT

# From the bottom up. A package may import those of the rows before its own.
LAYERS = [
    "errors paths materials",
    "common",
    "parallel wkb",
    "shapes",
    "data_issues task folder",
    "config physics reliability",
    "inputs",
    "drafting model",
    "network",
    "surveys",
    "simulation history",
    "defects evidence",
    "risk",
    "decisions",
    "outputs",
    "stages runtime",
    "api cli",
]
LEVEL = {name: level for level, row in enumerate(LAYERS) for name in row.split()}
WIRING = {"stages", "runtime"}


def imports():
    """(file, its package, a module that it imports), imports inside functions included."""
    for file in sorted((ROOT / "pipeline_lib").rglob("*.py")):
        own = file.relative_to(ROOT / "pipeline_lib").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{file} has a relative import"
                base = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((file.name, own, base + alias.name) for alias in node.names)


def test_a_package_imports_only_from_lower_layers():
    ours = [(f, own, m.split(".")[1]) for f, own, m in imports() if m.startswith("pipeline_lib.")]
    assert len(ours) > 500
    upward = {
        (f"{own}/{file}", other)
        for file, own, other in ours
        if own != other and LEVEL[other] >= LEVEL[own] and {own, other} != WIRING
    }
    assert upward == set()


def test_stages_import_no_mathematics():
    used = {(file, module) for file, own, module in imports() if own == "stages"}
    assert {each for each in used if each[1].split(".")[0] in ("numpy", "scipy", "math")} == set()
