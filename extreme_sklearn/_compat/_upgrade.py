"""Converts the attributes of an estimator from format 1 to format 2."""

from typing import Any


def upgrade(model: Any) -> None:
    """Change a model that has just been opened, in place."""
