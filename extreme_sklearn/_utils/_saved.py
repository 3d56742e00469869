"""The names under which pickle and joblib save this package's objects.

A public class is saved under its public name, with its attributes. A private part of a
fitted model is saved under a tag, with the values of its fields in order. So a part may
move, and it and its fields may be renamed; a new field goes last, with a default.

This is the one private module that a saved model names. It must not move, nor may
`blank` and `restore`.
"""

import copyreg
import dataclasses
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any, TypeVar

_Class = TypeVar("_Class", bound=type)
_CLASSES: dict[str, type] = {}


def saved_as(tag: str) -> Callable[[_Class], _Class]:
    """Decorate a dataclass, named tuple or private estimator that models hold.

    A released tag never changes.
    """

    def register(cls: _Class) -> _Class:
        _register(tag, cls, issubclass(cls, tuple) or dataclasses.is_dataclass(cls))
        return cls

    return register


def save_under_public_names(modules: Iterable[ModuleType]) -> None:
    """Register every class that the modules list, under the first of its names."""
    for module in modules:
        for name in module.__all__:
            cls = getattr(module, name)
            if isinstance(cls, type) and cls not in _CLASSES.values():
                _register(f"{module.__name__}.{name}", cls, issubclass(cls, tuple))


def class_saved_as(tag: str) -> Any:
    """Return the class that has a tag or a public name."""
    if tag not in _CLASSES:
        raise ValueError(
            f"The saved model holds a {tag!r}, which this release does not know; "
            "upgrade extreme-sklearn to open it."
        )
    return _CLASSES[tag]


def blank(tag: str) -> Any:
    """Return an instance without attributes, for pickle to fill in."""
    return object.__new__(class_saved_as(tag))


def restore(tag: str, *values: Any) -> Any:
    """Return the part whose fields have these values."""
    cls = class_saved_as(tag)
    if len(values) > len(_field_names(cls)):
        raise ValueError(
            f"The saved model holds a {tag!r} from a later release; upgrade "
            "extreme-sklearn to open it."
        )
    return cls(*values)


def _register(tag: str, cls: type, by_position: bool) -> None:
    def reduce(instance: Any) -> tuple:
        if by_position:
            return restore, (tag, *(getattr(instance, n) for n in _field_names(cls)))
        return blank, (tag,), instance.__getstate__()

    _CLASSES[tag] = cls
    copyreg.pickle(
        cls, reduce
    )  # by exact type, so a user's subclass keeps its own name


def _field_names(cls: Any) -> tuple[str, ...]:
    if issubclass(cls, tuple):
        return cls._fields
    return tuple(field.name for field in dataclasses.fields(cls))
