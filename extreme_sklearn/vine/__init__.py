"""Regression and classification with the response as the last leaf of a vine."""

from ._classifier import VineCopulaClassifier
from ._cnqr import VineCNQRRegressor
from ._regressor import VineCopulaRegressor

__all__ = ["VineCNQRRegressor", "VineCopulaClassifier", "VineCopulaRegressor"]
