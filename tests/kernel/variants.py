from extreme_sklearn import LocalKernelRegressor

VARIANTS = [
    LocalKernelRegressor(degree=0, bandwidth=1.0, kernel="gaussian", relevance=None),
    LocalKernelRegressor(
        degree=1, n_neighbors=200, metric="mahalanobis", relevance=None
    ),
]
