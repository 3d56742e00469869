"""Univariate tails: the generalised Pareto distribution, tail indices and margins."""

from ._gpd import gpd_cdf, gpd_isf, gpd_logpdf, gpd_ppf, gpd_sf
from ._gpd_fit import GPDFit, fit_gpd
from ._index import hill_index, moment_index, pickands_index, weissman_quantile
from ._margin import SemiparametricMargin
from ._threshold import select_threshold

__all__ = [
    "GPDFit",
    "SemiparametricMargin",
    "fit_gpd",
    "gpd_cdf",
    "gpd_isf",
    "gpd_logpdf",
    "gpd_ppf",
    "gpd_sf",
    "hill_index",
    "moment_index",
    "pickands_index",
    "select_threshold",
    "weissman_quantile",
]
