"""From a latent value to a copula's parameter, and the normal rule that averages it.

With a latent value f and p = Phi(f),

    Kendall's tau = 0.99 (2 p - 1)     Gaussian, Student and Frank
    Kendall's tau = 0.99 p             Clayton and Gumbel
    1 / nu = 0.01 + 0.99 p             Student's degrees of freedom
    lambda = 0.01 + 0.98 p             each tail dependence of SJC
"""

import functools

import numpy as np
from scipy.special import ndtr, roots_hermitenorm

from ..._utils import FloatArray
from .._pairs import parameter_at_tau
from ._quadrature import REACH, linked_nodes

GP_FAMILIES = ("gaussian", "student", "clayton", "gumbel", "frank", "sjc")
_GRID = np.linspace(-REACH, REACH, 4097)


@functools.cache
def link_table(family: str, position: int) -> FloatArray:
    """Tabulate one parameter. Most are a function of Kendall's tau, within 0.99."""
    level = ndtr(_GRID)
    if family == "sjc":
        return 0.01 + 0.98 * level
    if position == 1:  # Student's degrees of freedom, from 100 down to 1
        return 1 / (0.01 + 0.99 * level)
    if family in ("gaussian", "student"):
        return np.sin(np.pi / 2 * 0.99 * (2 * level - 1))
    tau = 0.99 * (2 * level - 1 if family == "frank" else level)
    return np.ascontiguousarray(parameter_at_tau(family, tau))


def linked(family: str, position: int, latent: FloatArray) -> FloatArray:
    """Return the parameter at some latent values."""
    table, exact = link_table(family, position), np.zeros(len(latent))
    return linked_nodes(table, np.ascontiguousarray(latent), exact, np.zeros(1))[:, 0]


def latent_of(family: str, position: int, parameter: float) -> float:
    """Invert the link, but stay where its slope lets a process move the parameter."""
    nearest = np.argmin(np.abs(link_table(family, position) - parameter))
    return float(np.clip(_GRID[nearest], -3, 3))


@functools.cache
def normal_rule(count: int) -> tuple[FloatArray, FloatArray]:
    """Return the nodes and weights of an expectation under the standard normal."""
    nodes, weights = roots_hermitenorm(count)
    return nodes, weights / weights.sum()
