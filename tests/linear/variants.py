from extreme_sklearn import LinearQuantileRegressor

VARIANTS = [
    LinearQuantileRegressor(slopes="common"),
    LinearQuantileRegressor(alpha=0.002),
    LinearQuantileRegressor(levels=[0.9, 0.95, 0.99]),
    LinearQuantileRegressor(power="auto"),
]
