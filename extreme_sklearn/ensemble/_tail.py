"""A generalised Pareto tail over any learner of quantiles."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import MetaEstimatorMixin

from .._contract import (
    Fit,
    Stage,
    TrainingData,
    all_stages,
    chosen,
    continue_trends,
    fit_rank_logit,
)
from .._solvers.trees import sized_trees
from .._threshold import BaseThresholdRegressor, is_quantile_learner
from .._utils import Bounds, Tails, check_choice
from ..tails import MAX_SHAPE, MIN_SHAPE, PRIOR_COUNT, tail_doubts
from ._boosted import (
    BoostedDistribution,
    fit_chance,
    prefers_log,
    slow_columns,
    split_columns,
    thinned,
)
from ._knot_body import LEARNERS, KnotBody, fit_over_knots, is_log_less_skewed
from ._learned import LearnedTail, TreeTable

_SMOOTH = ("additive", "multiplicative")
_DISTRIBUTIONS = ("distribution", *_SMOOTH, *LEARNERS)


class ExtremeTailRegressor(MetaEstimatorMixin, BaseThresholdRegressor):
    """A learner of moderate quantiles, with a generalised Pareto tail above it.

    The learner gives a threshold and a median for rows that it has not seen. The log
    scale of the excesses is a shrunken additive function of the threshold, its distance
    from the median, and X, so it inherits the interactions that the learner finds. New
    rows get the mean of the folds' learners. X may have up to 5,000 columns. A named
    `estimator` thins a table of over 200,000 rows, or 60,000 if it is wide.

    ``ExtremeTailRegressor("distribution")`` boosts the location and the scale of y, or
    of log y, and so learns from every row. It is the most accurate choice.
    "additive" and "multiplicative" are its smooth part alone: of y, and of log y if y
    is a positive amount. "forest" has deep, randomised trees, for several modes
    and repeated values. "network" is a small neural network, for smooth effects in
    which many columns interact. All four take the arguments as "distribution" does.

    Parameters
    ----------
    estimator : quantile regressor or str, optional
        scikit-learn's gradient boosting or QuantileRegressor, LightGBM, XGBoost, or
        anything that `predict_quantiles` reaches, such as quantile-forest; also inside
        a Pipeline. Its loss and level are set for it. "trees" is this package's own
        quantile boosting. By default that gives the median, and a
        HistGradientBoostingRegressor of the same size, and slower, the threshold.
    quantile : float, default=0.99
        The level that `predict` returns.
    tail : {"upper", "lower", "both"}, default="upper"
        The end that is of interest.
    bounds : "auto", None or (low, high), default="auto"
        The support of y. An end is a number, None or the name of a column. "auto" finds
        a floor of zero for amounts, and an end where rows pile up.
    block_size : int or "auto", default="auto"
        How many consecutive rows are serially dependent; 1 takes them as independent.
    time : str, int or None, default="auto"
        The column, of dates or numbers, that orders the rows in time. Rows of one time
        stay in one fold. "auto" takes a column of dates, and None takes none.
    exposure : str or int, optional
        A positive column, such as years insured. It multiplies the rate of a count, or
        of the events behind an amount with zeros, and otherwise y. It is no predictor.
    monotonic_cst : array-like of shape (n_features,) or dict, optional
        1 to rise with a column, -1 to fall, and 0; a dict names only some columns. It
        holds for every quantile from the median out into the modelled tail.
    cutoff : float or "auto", default="auto"
        The threshold's level, above 1/2, as in `GPDVGAMRegressor`. For "distribution",
        "auto" is the lowest at which the shape is stable, and lets the tail near its
        GPD gradually. Above a stated cutoff the tail is a plain GPD.
    link : {"auto", "identity", "log"}, default="auto"
        Whether "distribution" models y or its logarithm. "auto" tries the logarithm of
        a positive amount, and chooses by held-out loss.
    shape_prior : float, default=10
        The shape is pulled towards 0.1, with the weight of so many exceedances.
    cv : int, splitter or iterable of splits, default=3
        An integer makes folds that are stratified by y, or that keep groups or
        stretches of time whole.
    n_jobs : int, optional
        Folds of a learner to fit at once. "distribution" uses threads by itself.
    verbose : int, default=0
        Print each step with the time so far, and a learner's folds as joblib does.

    Attributes
    ----------
    estimators_ : list of estimators
        The threshold's learner in each fold; empty for "distribution".
    cutoff_, tail_index_ : float
    link_ : {"identity", "log"}
        Only for "distribution" and the four that are like it.
    leaf_size_, n_steps_ : float, int
        About how many rows a leaf of "forest" holds; the steps that trained "network".
    tail_fraction_ : float
        The share of the rows that pass their threshold.
    bounds_ : tuple
        The low and the high end of y; None where there is none.
    block_size_ : int
    decisions_ : dict
        Each choice that the fit made, by name; see `summary`.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if X has column names.

    See Also
    --------
    ExtremeEnsembleRegressor : Blends "distribution" with other models.
    GPDVGAMRegressor : The same tail over a smooth threshold.

    References
    ----------
    Friedman, J. H. (2001). Greedy function approximation: a gradient boosting machine.
    The Annals of Statistics 29, 1189-1232.

    Meinshausen, N. (2006). Quantile regression forests. Journal of Machine Learning
    Research 7, 983-999.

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

    _max_columns = 5000

    def __init__(
        self,
        estimator: Any = None,
        quantile: float = 0.99,
        *,
        tail: Tails = "upper",
        bounds: Bounds = "auto",
        block_size: int | str = "auto",
        time: str | int | None = "auto",
        exposure: str | int | None = None,
        monotonic_cst: ArrayLike | Mapping[Any, int] | None = None,
        cutoff: float | str = "auto",
        link: Literal["auto", "identity", "log"] = "auto",
        shape_prior: float = PRIOR_COUNT,
        cv: Any = 3,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.estimator = estimator
        self.quantile = quantile
        self.tail = tail
        self.bounds = bounds
        self.block_size = block_size
        self.time = time
        self.exposure = exposure
        self.monotonic_cst = monotonic_cst
        self.cutoff = cutoff
        self.link = link
        self.shape_prior = shape_prior
        self.cv = cv
        self.n_jobs = n_jobs
        self.verbose = verbose

    @property
    def _is_distribution(self) -> bool:
        return isinstance(self.estimator, str) and self.estimator in _DISTRIBUTIONS

    def _keeps_order(self) -> bool:
        own = (None, "trees", "distribution", *_SMOOTH)
        return isinstance(self.estimator, str | None) and self.estimator in own

    def _stages(self, data: TrainingData) -> list[Stage]:
        if data.monotone and not self._keeps_order():
            raise ValueError(
                f"monotonic_cst cannot be kept over estimator={self.estimator!r}; use "
                "'distribution', 'trees' or None."
            )
        # The caller's learner reads the caller's table, and extrapolates by itself.
        without = [] if isinstance(self.estimator, str | None) else [continue_trends]
        chance = fit_chance if self._is_distribution else fit_rank_logit
        return all_stages(self.tail, chance, without)

    def _fit_method(self, data: TrainingData) -> Fit:
        check_choice(self.link, "link", ("auto", "identity", "log"))
        data = data.once(thinned) if isinstance(self.estimator, str) else data
        cutoff, cv = self._choose_cutoff(data, 0.5), data.reusable(self.cv)
        if self._is_distribution:
            return self._fit_distribution(data, cv)
        model, held_out = LearnedTail.fit(
            data,
            self._learners(data, cutoff),
            TreeTable.of(data.schema)
            if isinstance(self.estimator, str | None)
            else None,
            cutoff,
            self.shape_prior,
            data.once(TrainingData.folds, cv),
            self.n_jobs,
            self.verbose,
        )
        fit = chosen(model, model.excesses.doubts(data.sign), cutoff=cutoff).publishing(
            estimators_=[each[0] for each in model.learned.learners],
            tail_index_=float(
                np.clip(model.excesses.model.coef[1], MIN_SHAPE, MAX_SHAPE)
            ),
            tail_fraction_=float(np.exp(model.body.log_share)),
        )
        return replace(fit, held_out=held_out)

    def _trial(self, data: TrainingData) -> Fit:
        """Fit a forest or a network briefly, and to the first fold alone."""
        return self._fit_distribution(data.once(thinned), data.reusable(self.cv), True)

    def _fit_distribution(
        self, data: TrainingData, cv: Any, is_trial: bool = False
    ) -> Fit:
        is_log, has_trees = self._takes_log(data, cv), self.estimator == "distribution"
        cutoff = None if isinstance(self.cutoff, str) else self.cutoff
        if self.estimator in LEARNERS:
            model, held_out = fit_over_knots(
                data, self.estimator, cv, is_log, cutoff, self.shape_prior, is_trial
            )
        else:
            model, held_out = data.once(
                BoostedDistribution.fit, cv, is_log, has_trees, cutoff, self.shape_prior
            )
        tail, body = model.excesses, model.body
        own = body.learner.choices if isinstance(body, KnotBody) else {}
        fit = chosen(
            model,
            tail_doubts(tail.count, tail.unshrunk_shape, data.sign),
            link="log" if is_log else "identity",
            cutoff=tail.cutoff,
            **own,
        ).publishing(
            estimators_=[],
            tail_index_=tail.shape,
            tail_fraction_=tail.count / float(data.for_tail().weight.sum()),
        )
        if cutoff is None:
            fit = fit.within(model, bend=tail.bend)
        if has_trees and len(slow := slow_columns(data)):
            names = data.schema.encoded_names
            fit = fit.within(model, slow_columns=[names[k] for k in slow])
        return replace(fit, held_out=held_out)

    def _takes_log(self, data: TrainingData, cv: Any) -> bool:
        """Tell whether to model log y. Unasked, that takes a y which has an origin."""
        is_positive, has_origin = data.outcomes.min() > 0, data.bounds[0] is not None
        if self.estimator in _SMOOTH:
            is_asked = self.estimator == "multiplicative"
            return bool(
                is_asked and is_positive and (has_origin or self.bounds is None)
            )
        if self.link == "auto":
            may = is_positive and has_origin
            if may and self.estimator in LEARNERS:
                may = is_log_less_skewed(data)
            return bool(may and prefers_log(data, cv))
        if self.link == "log" and not (is_positive or data.is_auxiliary):
            raise ValueError(
                f"link='log' needs a positive y, got {data.outcomes.min():g}; use "
                "link='auto'."
            )
        return bool(self.link == "log" and is_positive)

    def _learners(self, data: TrainingData, cutoff: float) -> list[Any]:
        """Return the threshold's learner, and the median's if that is another."""
        if self.estimator is None or isinstance(self.estimator, str):
            name = "estimator, unless a learner,"
            check_choice(self.estimator, name, (None, "trees", *_DISTRIBUTIONS))
            theirs, ours = sized_trees(data.weight.sum(), cutoff)
            if factors := split_columns(data.schema.encoding):
                theirs.set_params(categorical_features=factors)
                ours.set_params(categorical=factors)
            return [theirs, ours] if self.estimator is None else [ours]
        if not is_quantile_learner(self.estimator):
            raise TypeError(
                f"estimator must be a learner of quantiles, got {self.estimator!r}; "
                "use for example HistGradientBoostingRegressor, or one with "
                "predict_quantiles."
            )
        return [self.estimator]
