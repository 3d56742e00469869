"""Gradient-boosted trees, held in plain arrays."""

from ._quantile_trees import sized_trees

__all__ = ["sized_trees"]
