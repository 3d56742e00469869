"""A cross-validated blend of quantile functions."""

import reprlib
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted

from .._contract import Forecast, Needs, Rows, TrainingData, by_batch, times
from .._utils import (
    Bounds,
    FloatArray,
    Folds,
    IndexArray,
    Tail,
    Tails,
    aligned,
    check_choice,
    check_number,
    mean_by_row,
    spread_sample,
)
from ..base import TrainingDataRegressor
from ..exceptions import DataWarning, FailedMemberWarning
from ..metrics import finite_forecasts
from ._average import Average
from ._defaults import default_members
from ._member import Member, attempt, for_tail, needs_around
from ._weights import LEVELS, blend_weights, relative_losses

# A member with less weight costs more time than it is worth, and could be wild far out.
_LEAST_WEIGHT = 0.02
# Either side of a fold is thinned to between this many rows and twice as many.
_FOLD_ROWS = 20_000


class ExtremeEnsembleRegressor(TrainingDataRegressor):
    """A blend of several regressors, weighted by held-out tail loss. Start with this.

    Its quantile function is a convex combination of its members', so it never crosses.
    Past the level 0.9999 it is a geometric one, so that no one heavy tail takes over.
    The weights minimise the out-of-fold loss at levels 0.9 to 0.999, and are shrunk
    towards equal ones. The size limits are the members': by default 500 columns.

    Parameters
    ----------
    estimators : dict or list of (name, regressor), optional
        Regressors of this package, alone or inside a Pipeline, a search or a
        TransformedTargetRegressor. By default additive, local and boosted ones.
    quantile : float, default=0.99
        The level that `predict` returns.
    tail : {"upper", "lower", "both"}, default="upper"
        The end that is of interest. It is passed on to the members.
    bounds : "auto", None or (low, high), default="auto"
        The support of y. An end is a number, None or the name of a column. "auto" finds
        a floor of zero for amounts, and an end where rows pile up.
    block_size : int or "auto", default="auto"
        How many consecutive rows are serially dependent; 1 takes them as independent.
    log_members : bool, default=True
        If y is positive, give the default members one that is fitted to log y. The
        forecasts then depend on the origin of y.
    shrinkage : float, default=100
        The penalty on unequal weights. Its effect falls as the rows grow.
    cv : int, splitter or iterable of splits, default=3
        An integer makes folds that are stratified by y, or that keep groups whole.
        For a time series pass TimeSeriesSplit.
    n_jobs : int, optional
        Fits to run at once.
    verbose : int, default=0
        Report progress, as joblib does, and print the weights.

    Attributes
    ----------
    weights_ : dict of str to float
        They sum to 1.
    losses_ : dict of str to float
        Each member's out-of-fold loss, where 1 is the best at every level.
    estimators_ : dict of str to regressor
        The members that have weight, fitted to all the rows. The default ones leave the
        support to the ensemble, and so see only the rows above an atom at the floor.
        With both tails each has a blend, and these attributes are the upper one's.
    bounds_ : tuple
        The low and the high end of y; None where there is none.
    block_size_ : int
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if X has column names.

    Warns
    -----
    FailedMemberWarning
        If a member fails. It is left out.

    Examples
    --------
    >>> from extreme_sklearn import ExtremeEnsembleRegressor
    >>> from extreme_sklearn.datasets import make_varying_tail
    >>> X, y, _ = make_varying_tail(1000, random_state=0)
    >>> model = ExtremeEnsembleRegressor().fit(X, y)
    >>> model.predict_quantiles(X[:5], [0.99, 0.9999]).shape
    (5, 2)
    >>> round(sum(model.weights_.values()), 9)
    1.0
    """

    _cost_of_inverse = 16
    _average: Callable[[list[Forecast], FloatArray], Forecast] = Average

    def __init__(
        self,
        estimators: Mapping[str, Any] | Sequence[tuple[str, Any]] | None = None,
        quantile: float = 0.99,
        *,
        tail: Tails = "upper",
        bounds: Bounds = "auto",
        block_size: int | str = "auto",
        log_members: bool = True,
        shrinkage: float = 100.0,
        cv: Any = 3,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.estimators = estimators
        self.quantile = quantile
        self.tail = tail
        self.bounds = bounds
        self.block_size = block_size
        self.log_members = log_members
        self.shrinkage = shrinkage
        self.cv = cv
        self.n_jobs = n_jobs
        self.verbose = verbose

    def summary(self) -> str:
        """Return a table of the members' weights and relative losses, to print."""
        check_is_fitted(self)
        ranked = sorted(self.weights_.items(), key=lambda item: -item[1])
        rows = [
            (name, f"{share:.2f}", f"{self.losses_[name]:.3f}")
            for name, share in ranked
        ]
        return aligned([("member", "weight", "loss"), *rows])

    def _contract_needs(self) -> Needs:
        if self.estimators is None:
            return Needs()
        needs = needs_around(self._given_members().values(), self.bounds)
        return needs._replace(whole_counts=True, other_tail=True)

    def _fit_training_data(self, data: TrainingData) -> FloatArray:
        y, weight = data.y, data.weight
        check_choice(self.log_members, "log_members", (True, False))
        check_number(self.shrinkage, "shrinkage", 0)
        candidates = self._candidates(data)
        self.__dict__.pop("_average", None)  # an opened model may have brought its own
        folds = [
            (_thinned(train), _thinned(test)) for train, test in data.folds(self.cv)
        ]
        forecasts = self._out_of_fold(candidates, data, folds)
        fitted: dict[str, tuple[Any, list]] = {}
        while True:  # a member that fails only on all the rows leaves others its weight
            self._weigh(forecasts, y, weight)
            chosen = [name for name, share in self.weights_.items() if share]
            wanted = [name for name in chosen if name not in fitted]
            results = Parallel(self.n_jobs, verbose=self.verbose)(
                delayed(attempt)(Member.fit, candidates[name], data) for name in wanted
            )
            fitted.update(zip(wanted, results, strict=True))
            failed = {k: fitted[k][0] for k in wanted if isinstance(fitted[k][0], str)}
            if not failed:
                break
            _drop(forecasts, failed)
        self._members = {name: fitted[name][0] for name in chosen}
        self.estimators_ = {
            name: member.estimator for name, member in self._members.items()
        }
        for warning in fitted[max(chosen, key=self.weights_.__getitem__)][1]:
            if not isinstance(warning, DataWarning):  # which the ensemble has given
                warnings.warn(warning, stacklevel=3)  # the doubts of the leading member
        if self.verbose:
            print(self.summary(), flush=True)
        return np.sum([self.weights_[k] * forecasts[k][:, -1] for k in chosen], axis=0)

    def _candidates(self, data: TrainingData) -> dict[str, Any]:
        if self.estimators is None:
            members = default_members(
                self.log_members and bool(data.outcomes.min() > 0)
            )
        else:
            members = self._given_members()
        tail: Tail = "upper" if data.sign > 0 else "lower"
        return {
            name: for_tail(each, tail, self.bounds, f"estimators[{name!r}]")
            for name, each in members.items()
        }

    def _given_members(self) -> dict[str, Any]:
        given: Any = self.estimators
        pairs = list(given.items()) if isinstance(given, Mapping) else given
        is_listed = isinstance(pairs, list | tuple) and all(
            isinstance(pair, tuple | list)
            and len(pair) == 2
            and isinstance(pair[0], str)
            for pair in pairs
        )
        if not is_listed or not 0 < len(dict(pairs)) == len(pairs):
            raise ValueError(
                "estimators must give each regressor a name of its own, as in "
                f"{{'cst': CSTRegressor()}}, got {reprlib.repr(given)}."
            )
        return dict(pairs)

    def _out_of_fold(
        self, candidates: dict[str, Any], data: TrainingData, folds: Folds
    ) -> dict[str, FloatArray]:
        """Return the forecasts of each member that works in every fold."""
        results = Parallel(self.n_jobs, verbose=self.verbose)(
            delayed(attempt)(_held_out, member, data[train], data.rows[test])
            for member in candidates.values()
            for train, test in folds
        )
        forecasts, failed = {}, {}
        for k, name in enumerate(candidates):
            parts = [part for part, _ in results[k * len(folds) :][: len(folds)]]
            if reasons := [part for part in parts if isinstance(part, str)]:
                failed[name] = reasons[0]
            else:
                forecasts[name] = mean_by_row(folds, parts, len(data))
        _drop(forecasts, failed)
        return forecasts

    def _weigh(
        self, forecasts: dict[str, FloatArray], y: FloatArray, weight: FloatArray
    ) -> None:
        table = np.array(list(forecasts.values()))[..., :-1]
        rows = np.isfinite(table[0, :, 0])
        table, y, weight = table[:, rows], y[rows], weight[rows]
        shares = blend_weights(table, y, weight, self.shrinkage)
        shares[shares < min(_LEAST_WEIGHT, shares.max())] = 0
        self.weights_ = dict(
            zip(forecasts, (shares / shares.sum()).tolist(), strict=True)
        )
        self.losses_ = dict(
            zip(forecasts, relative_losses(table, y, weight)[0].tolist(), strict=True)
        )

    def _method_forecast(self, rows: Rows) -> Forecast:
        return self._average(
            [times(self._sign, each.forecast(rows)) for each in self._members.values()],
            np.array([self.weights_[name] for name in self._members]),
        )


def _thinned(rows: IndexArray) -> IndexArray:
    return rows[spread_sample(len(rows), _FOLD_ROWS)]


def _held_out(estimator: Any, train: TrainingData, test: Rows) -> FloatArray:
    """Return a member's forecasts of the signed y, at `LEVELS` and then the median."""
    member, levels = (
        Member.fit(estimator, train),
        np.log1p(-np.append(LEVELS, 0.5))[None],
    )
    forecasts = by_batch(
        lambda rows: times(train.sign, member.forecast(rows)).quantiles(levels),
        len(LEVELS),
        test,
    )
    return finite_forecasts(forecasts, len(test))


def _drop(forecasts: dict[str, FloatArray], failed: dict[str, str]) -> None:
    """Take out the members that failed, with a warning for each."""
    for name in failed:
        forecasts.pop(name, None)
    if not forecasts:
        raise ValueError(f"Every member of the ensemble failed: {failed}")
    for name, reason in failed.items():
        message = f"The member {name!r} is left out, since it failed with {reason}"
        warnings.warn(message, FailedMemberWarning, stacklevel=4)
