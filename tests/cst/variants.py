from extreme_sklearn import CSTRegressor

VARIANTS = [
    CSTRegressor(
        cutoff=0.85, bandwidth=1.5, n_levels=3, scale_power=0, edge="constant"
    ),
    CSTRegressor(local=True, scale_power=1),
]
