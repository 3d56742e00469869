from extreme_sklearn import (
    BootstrapQuantileRegressor,
    ExtremeEnsembleRegressor,
    ExtremeTailRegressor,
    LinearQuantileRegressor,
    MarginalQuantileRegressor,
)

MEMBERS = [("linear", LinearQuantileRegressor()), ("flat", MarginalQuantileRegressor())]
VARIANTS = [ExtremeTailRegressor("trees"), ExtremeTailRegressor("distribution")]
LIGHT = {
    BootstrapQuantileRegressor: {"n_resamples": 2},
    ExtremeEnsembleRegressor: {"estimators": MEMBERS, "cv": 2},
    ExtremeTailRegressor: {"estimator": LinearQuantileRegressor(), "cv": 2},
}
