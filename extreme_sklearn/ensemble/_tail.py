"""A generalised Pareto tail over any learner of quantiles."""

from typing import Any

import numpy as np
from sklearn.base import MetaEstimatorMixin
from sklearn.ensemble import HistGradientBoostingRegressor

from .._arrays import typical_size
from .._folds import Splitter
from .._solvers.splines import Linear, Smoothing, automatic_terms, place
from .._typing import FloatArray, Tail
from .._validation import check_number
from ..base import _CrossValidating
from ..tails._bounds import Bounds
from ..tails._pareto_tail import PRIOR_COUNT
from ..vgam._learned import LearnedThreshold, is_quantile_learner
from ..vgam._tail import Body, Excesses, Forecast, exceeding
from ..vgam._threshold import default_cutoff

# The gap between the two quantiles counts as at least this share of its typical size.
_LEAST_GAP = 0.2


def default_learner(count: float, cutoff: float) -> HistGradientBoostingRegressor:
    """Return small trees, whose leaves hold several rows beyond the quantile."""
    return HistGradientBoostingRegressor(
        max_iter=100,
        max_leaf_nodes=int(np.clip(np.sqrt(count) / 12, 4, 31)),
        min_samples_leaf=round(min(5 / (1 - cutoff), max(count / 20, 5))),
        early_stopping=False,
        random_state=0,  # it seeds only the sample that the bins are made from
    )


class ExtremeTailRegressor(MetaEstimatorMixin, _CrossValidating):
    """A learner of moderate quantiles, with a generalised Pareto tail above it.

    The learner gives a threshold and a median for rows that it has not seen. The log
    scale of the excesses is a shrunken additive function of the threshold, its distance
    from the median, and X, so it inherits the interactions that the learner finds. New
    rows get the mean of the folds' learners. It takes up to 500 columns.

    Parameters
    ----------
    estimator : quantile regressor, optional
        scikit-learn's gradient boosting or QuantileRegressor, LightGBM, XGBoost, or
        anything that `predict_quantiles` reaches, such as quantile-forest; also inside
        a Pipeline. Its loss and level are set for it. By default a
        HistGradientBoostingRegressor whose trees grow with the rows.
    quantile : float, default=0.99
        The level that `predict` returns.
    tail : {"upper", "lower"}, default="upper"
        The end that is of interest.
    cutoff : float or "auto", default="auto"
        The threshold's level, above 1/2, as in `GPDVGAMRegressor`.
    shape_prior : float, default=10
        The shape is pulled towards 0.1, with the weight of so many exceedances.
    cv : int, splitter or iterable of splits, default=3
        A number deals out the rows in the order of y, or splits the groups.
    n_jobs : int, optional
        Folds to fit at once.

    Attributes
    ----------
    estimators_ : list of estimators
        The threshold's learner in each fold.
    cutoff_, tail_index_ : float
    tail_fraction_ : float
        The share of the rows that pass their threshold.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if X has column names.

    Examples
    --------
    >>> import numpy as np
    >>> from extreme_sklearn import ExtremeTailRegressor
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(-1, 1, (4000, 2))
    >>> y = rng.exponential(np.where((X > 0).all(axis=1), 5, 1))
    >>> model = ExtremeTailRegressor(quantile=0.999).fit(X, y)
    >>> calm, wild = model.predict([[-0.5, 0.5], [0.5, 0.5]])
    >>> bool(4 < wild / calm < 6)
    True
    """

    _max_columns = 500

    def __init__(
        self,
        estimator: Any = None,
        quantile: float = 0.99,
        *,
        tail: Tail = "upper",
        cutoff: float | str = "auto",
        shape_prior: float = PRIOR_COUNT,
        cv: Any = 3,
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.quantile = quantile
        self.tail = tail
        self.cutoff = cutoff
        self.shape_prior = shape_prior
        self.cv = cv
        self.n_jobs = n_jobs

    def _fit_split(
        self, X: FloatArray, y: FloatArray, weight: FloatArray, splitter: Splitter
    ) -> None:
        check_number(self.cutoff, "cutoff", 0.5, 1, strict=True, also=["auto"])
        check_number(self.shape_prior, "shape_prior", 0)
        is_given = not isinstance(self.cutoff, str)
        self.cutoff_ = float(self.cutoff) if is_given else default_cutoff(weight.sum())
        learner = (
            default_learner(weight.sum(), self.cutoff_)
            if self.estimator is None
            else self.estimator
        )
        if not is_quantile_learner(learner):
            raise TypeError(
                f"estimator must be a learner of quantiles, got {learner!r}; use for "
                "example HistGradientBoostingRegressor, or one with predict_quantiles."
            )
        names, folds = getattr(self, "feature_names_in_", None), splitter(X, y)
        self._learned, held_out = LearnedThreshold.fit(
            learner,
            X,
            y,
            weight,
            [self.cutoff_, 0.5],
            self._sign,
            names,
            folds,
            self.n_jobs,
        )
        known = np.isfinite(held_out[:, 0])
        X, y, weight, (threshold, median) = (
            X[known],
            y[known],
            weight[known],
            held_out[known].T,
        )
        bounds, unit = Bounds.of(y, weight), typical_size(np.diff(np.unique(y)))
        self._gap = max(
            float(np.average(np.abs(threshold - median), weights=weight)), unit
        )

        rows, excess = exceeding(y, threshold, bounds, self._gap)
        features, spread = self._features(X, threshold, median)
        above, counts = features[rows], weight[rows]
        terms = [
            *automatic_terms(above[:, :-1], excess, counts / 4),
            Linear(X.shape[1] + 1),
        ]
        self._excesses = Excesses.fit(
            above,
            excess,
            counts,
            place(terms, []),
            Smoothing(),
            False,
            self.shape_prior,
        )
        self._body = Body.fit(y, weight, threshold, spread, rows, bounds)
        self._excesses.warn_if_doubtful(bounds)
        self.estimators_ = [each[0] for each in self._learned.learners]
        self.tail_fraction_ = float(np.exp(self._body.log_share))
        self.tail_index_ = float(self._tail_index(X[:1])[0])

    def _features(
        self, X: FloatArray, threshold: FloatArray, median: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the predictors of the scale, and the spread of the body."""
        spread = np.hypot(np.maximum(threshold - median, 0), _LEAST_GAP * self._gap)
        return np.column_stack([X, threshold, np.log(spread / self._gap)]), spread

    def _forecast(self, X: FloatArray) -> Forecast:
        threshold, median = self._learned.quantiles(X).T
        features, spread = self._features(X, threshold, median)
        return self._body.around(
            threshold, spread, *self._excesses.parameters(features)
        )

    def _quantiles(self, X: FloatArray, log_survival: FloatArray) -> FloatArray:
        return self._forecast(X).quantiles(log_survival)

    def _log_survival(self, X: FloatArray, y: FloatArray) -> FloatArray:
        return self._forecast(X).log_survival(y)

    def _tail_index(self, X: FloatArray) -> FloatArray:
        return self._forecast(X).tail_index()
