"""The public interface is a promise: it is listed, documented and consistent."""

import importlib
import inspect
import pkgutil
from pathlib import Path

import pytest

import extreme_sklearn

MODULES = [extreme_sklearn] + [
    importlib.import_module(f"extreme_sklearn.{found.name}")
    for found in pkgutil.iter_modules(extreme_sklearn.__path__)
    if not found.name.startswith("_")
]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if callable(getattr(module, name))
}


def test_names_are_neither_lost_nor_added_by_accident():
    listed = Path(__file__).with_name("public_names.txt").read_text().split()
    assert sorted(PUBLIC) == listed


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_an_example(name):
    assert ">>>" in inspect.getdoc(PUBLIC[name])


def test_a_package_shows_only_what_it_lists():
    for module in filter(lambda each: hasattr(each, "__path__"), MODULES):
        shown = {
            n for n, value in vars(module).items() if callable(value) and n[0] != "_"
        }
        assert shown <= set(module.__all__)
        assert (
            all(m.name[0] == "_" for m in pkgutil.iter_modules(module.__path__))
            or module is extreme_sklearn
        )
