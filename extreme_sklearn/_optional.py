"""Imports of packages that are not required."""

import importlib
from types import ModuleType


def import_optional(name: str, needed_by: str) -> ModuleType:
    """Import a package, or say what needs it and how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(f"{needed_by} needs {name}: pip install {name}") from error
