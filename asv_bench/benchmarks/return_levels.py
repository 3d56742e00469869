"""A return level with its interval, from 100 years of days, against pyextremes."""

import numpy as np
import pandas as pd

from extreme_sklearn import ReturnLevelEstimator

from ._timing import best_time


def century_of_rain():
    dates, rng = pd.date_range("1921", "2020-12-31"), np.random.default_rng(0)
    amounts = 60 * rng.pareto(10, len(dates)) * (rng.random(len(dates)) < 0.35)
    return pd.Series(amounts, dates)


def ours(rain):
    model = ReturnLevelEstimator().fit(None, rain)
    return model.predict_return_levels(100), model.predict_confidence_intervals(100)


def by_pyextremes(rain, method):
    from pyextremes import EVA

    model = EVA(rain)
    peaks = {"threshold": rain.quantile(0.99)} if method == "POT" else {}
    model.get_extremes(method, **peaks)
    model.fit_model()
    return model.get_return_value(100, alpha=0.95, n_samples=1000)


class CenturyOfDays:
    """pyextremes spreads its 1,000 bootstrap samples over every core; we use one."""

    params, param_names, timeout = ["BM", "POT"], ["method"], 600

    def track_share_of_pyextremes_time(self, method):
        rain = century_of_rain()
        theirs = best_time(lambda: by_pyextremes(rain, method), repeats=1)
        return best_time(lambda: ours(rain)) / theirs
