"""Imports of packages that are not required."""

import importlib
from types import ModuleType


def import_optional(name: str, needed_by: str, extra: str | None = None) -> ModuleType:
    """Import a package, or say what needs it and how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        what = f"'extreme-sklearn[{extra}]'" if extra else name
        raise ImportError(f"{needed_by} needs {name}: pip install {what}") from error
