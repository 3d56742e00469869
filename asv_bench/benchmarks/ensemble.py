"""The default ensemble against ten quantile fits of LightGBM, on 20,000 rows by 8."""

from lightgbm import LGBMRegressor

from extreme_sklearn import ExtremeEnsembleRegressor
from extreme_sklearn.datasets import make_location_scale
from extreme_sklearn.model_selection import PerLevelQuantileRegressor

from ._timing import best_time


class AgainstLightGBM:
    unit = "times as long"

    def track_fit(self):
        X, y, _ = make_location_scale(20_000, 8, random_state=0)
        boosting = PerLevelQuantileRegressor(LGBMRegressor(n_jobs=1, verbose=-1))
        ours = best_time(lambda: ExtremeEnsembleRegressor().fit(X, y), 1)
        return ours / best_time(lambda: boosting.fit(X, y), 2)
