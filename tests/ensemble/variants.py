from sklearn.ensemble import HistGradientBoostingRegressor

from extreme_sklearn import (
    BootstrapQuantileRegressor,
    ExtremeEnsembleRegressor,
    ExtremeTailRegressor,
    LinearQuantileRegressor,
    MarginalQuantileRegressor,
)

STUMPS = HistGradientBoostingRegressor(
    max_iter=4, learning_rate=0.4, max_depth=1, min_samples_leaf=40
)
MEMBERS = [("linear", LinearQuantileRegressor()), ("flat", MarginalQuantileRegressor())]
LIGHT = {
    BootstrapQuantileRegressor: {"n_resamples": 2},
    ExtremeEnsembleRegressor: {"estimators": MEMBERS, "cv": 2},
    ExtremeTailRegressor: {"estimator": STUMPS, "cv": 2},
}
