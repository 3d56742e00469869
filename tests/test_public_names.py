"""The public interface is a promise: it is listed, documented and consistent."""

import importlib
import inspect
import pkgutil
from pathlib import Path

import pytest

import extreme_sklearn
from extreme_sklearn.base import BaseQuantileRegressor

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


def call(name, function):
    """Return the name with its arguments; a question mark stands for a default."""
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if each.name != "self":
            words.append(each.name + "?" * (each.default is not each.empty))
    return f"{name}({', '.join(words)})"


def interface():
    """Yield every public call. One that has several names is spelt out once."""
    seen = {}
    for name, public in sorted(PUBLIC.items()):
        name = name.removeprefix("extreme_sklearn.")
        if seen.setdefault(public, name) != name:
            yield f"{name} is {seen[public]}"
        elif inspect.isclass(public) and issubclass(public, Warning):
            yield name
        else:
            yield call(name, public)
            for key, method in inspect.getmembers(public, inspect.isroutine):
                module = getattr(method, "__module__", None) or ""
                is_ours = module.startswith("extreme_sklearn") and key[0] != "_"
                is_shared = public is not BaseQuantileRegressor and method is getattr(
                    BaseQuantileRegressor, key, None
                )
                if is_ours and not is_shared:
                    yield call(f"{name}.{key}", method)


def test_names_and_arguments_are_neither_lost_nor_added_by_accident():
    listed = Path(__file__).with_name("public_names.txt").read_text().splitlines()
    assert list(interface()) == listed


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_an_example(name):
    assert ">>>" in inspect.getdoc(PUBLIC[name])


def test_a_package_shows_only_what_it_lists():
    for module in filter(lambda each: hasattr(each, "__path__"), MODULES):
        shown = {
            n for n, value in vars(module).items() if callable(value) and n[0] != "_"
        }
        shared = [id(each) for each in getattr(module, "_SHARED", ())]
        assert {n for n in shown if id(vars(module)[n]) not in shared} <= set(
            module.__all__
        )
        assert (
            all(m.name[0] == "_" for m in pkgutil.iter_modules(module.__path__))
            or module is extreme_sklearn
        )
