"""Vines against pyvinecopulib, on 5,000 rows of six variables."""

import numpy as np
import pyvinecopulib as pv
from pyvinecopulib.sklearn import VineRegressor
from scipy import stats

from extreme_sklearn import VineCNQRRegressor, VineCopulaRegressor
from extreme_sklearn.copulas import VineCopula, uniform_scores
from extreme_sklearn.metrics import tail_levels

from ._timing import best_time

FAMILIES = [
    "indep",
    "gaussian",
    "student",
    "clayton",
    "gumbel",
    "frank",
    "joe",
    "bb1",
    "bb6",
    "bb7",
    "bb8",
]


def skewed_factors(n_rows, n_columns):
    """Return columns with asymmetric dependence, through two heavy-tailed factors."""
    rng = np.random.default_rng(0)
    factors = np.column_stack([rng.gumbel(size=n_rows), rng.standard_t(4, n_rows)])
    loadings = rng.uniform(0.2, 1, (2, n_columns)) * [[1], [-1]]
    return factors @ loadings + stats.skewnorm(3).rvs((n_rows, n_columns), rng)


class AgainstPyvinecopulib:
    timeout = 900
    unit = "times faster"

    def setup(self):
        self.table = skewed_factors(5000, 6)
        self.U = uniform_scores(self.table)

    def their_selection(self):
        controls = pv.FitControlsVinecop(
            family_set=[getattr(pv.families, name) for name in FAMILIES],
            selection_criterion="aic",
        )
        self.theirs = pv.Vinecop.from_data(self.U, controls=controls)

    def track_selection(self):
        ours, seconds = VineCopula(), best_time(self.their_selection, 1)
        ratio = seconds / best_time(lambda: ours.fit(self.U), 3)
        assert ours.score_samples(self.U).sum() >= 0.999 * self.theirs.loglik(self.U)
        return ratio

    def track_cnqr_fit_against_their_selection(self):
        X, y = self.table[:, :-1], self.table[:, -1]
        ours = best_time(lambda: VineCNQRRegressor().fit(X, y), 3)
        return best_time(self.their_selection, 1) / ours

    def track_prediction_at_ten_levels(self):
        X, y, levels = self.table[:, :-1], self.table[:, -1], tail_levels()
        theirs = VineRegressor(mean=False, quantiles=list(levels)).fit(X, y)
        seconds = best_time(lambda: theirs.predict(X[:500]), 1)
        models = (
            model().fit(X, y) for model in (VineCNQRRegressor, VineCopulaRegressor)
        )
        return seconds / max(
            best_time(lambda m=m: m.predict_quantiles(X[:500], levels)) for m in models
        )


class ThirtyPredictors:
    params = ["VineCNQRRegressor", "VineCopulaRegressor"]
    param_names = ["regressor"]
    unit = "seconds"

    def track_fit(self, name):
        table = skewed_factors(5000, 31)
        model = VineCNQRRegressor() if "CNQR" in name else VineCopulaRegressor()
        return best_time(lambda: model.fit(table[:, :-1], table[:, -1]), 1)
