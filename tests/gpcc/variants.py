from extreme_sklearn import GPCCRegressor

VARIANTS = [
    GPCCRegressor(
        family="frank", min_gain=None, variance=0.02, length_scale=1.0, n_inducing=5
    )
]
