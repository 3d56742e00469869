"""A layer imports only from the layers before it, and methods not from each other."""

import ast
from pathlib import Path

import extreme_sklearn

METHODS = {"_marginal", "linear", "kernel", "cst", "vgam", "vine", "gpcc"}
LAYERS = [
    {"_solvers", "metrics"},
    {"tails", "copulas"},
    {"base"},
    METHODS,
    {"ensemble", "model_selection", "preprocessing"},
    {"plotting", "datasets"},
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}


def imports():
    root = Path(extreme_sklearn.__file__).parent
    for path in set(root.rglob("*.py")) - {root / "__init__.py"}:
        parts = path.relative_to(root).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                yield parts[0], (node.module or node.names[0].name).split(".")[0]


def test_imports_point_towards_the_numerics():
    pairs = set(imports())
    assert ("linear", "base") in pairs
    for importer, imported in pairs:
        # Top-level helpers belong to no layer, and come before them all.
        assert DEPTH.get(imported, -1) <= DEPTH.get(importer, -1), (importer, imported)
        assert not {importer, imported} <= METHODS, (importer, imported)
