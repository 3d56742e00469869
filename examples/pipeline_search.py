"""
Tune a Pipeline
===============

The estimators work in the stock ``Pipeline`` and ``GridSearchCV``. Their ``score`` is
skill in the tail, so a search needs no ``scoring``.
"""

import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import SplineTransformer

from extreme_sklearn import LinearQuantileRegressor
from extreme_sklearn.datasets import make_common_tail
from extreme_sklearn.plotting import QuantileCurveDisplay, TailCalibrationDisplay

X, y, true_quantiles = make_common_tail(8000, curve="sin", random_state=0)
X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)

pipeline = Pipeline(
    [("splines", SplineTransformer()), ("model", LinearQuantileRegressor())]
)
grid = {"splines__n_knots": [2, 4, 8], "model__alpha": [0.0, 0.001]}
search = GridSearchCV(pipeline, grid).fit(X_train, y_train)
print(search.best_params_, f"test skill {search.score(X_test, y_test):.3f}")

# %%
# The levels are chosen after fitting. The dashed curves are the true quantiles.

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
curves = QuantileCurveDisplay.from_estimator(search, X_train, y_train, ax=left)
left.plot(curves.x, true_quantiles(curves.x[:, None], curves.quantiles), "k--", lw=1)
left.set(xlabel="x", xticks=[-1, 0, 1], ylim=(-2, 26))
TailCalibrationDisplay.from_estimator(search, X_test, y_test, ax=right)
plt.show()
