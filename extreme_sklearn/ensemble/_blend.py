"""A cross-validated blend of quantile functions."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._contract import Chance, Forecast, Needs, Rows, TrainingData, times
from .._utils import (
    Bounds,
    FloatArray,
    Parallel,
    Tail,
    Tails,
    aligned,
    check_choice,
    check_fitted_levels,
    check_number,
)
from ..base import TrainingDataRegressor
from ..exceptions import DataWarning, FailedMemberWarning
from ._average import Average, BodyAndTail
from ._boosted import fit_chance, thinned
from ._candidates import Candidates
from ._defaults import default_candidates
from ._member import Member, for_tail, needs_around
from ._named import NamedMembers
from ._weights import LEVELS, Judge

_MOST_LEVELS = 100


class ExtremeEnsembleRegressor(TrainingDataRegressor, NamedMembers):
    """A blend of several regressors, weighted by held-out loss. Start with this.

    Its quantile function is a convex combination of its members', with one set of
    weights up to the median and another from the level 0.9, and it never crosses. Past
    0.9999 the combination is geometric, so that no one heavy tail takes over. The
    weights minimise the out-of-fold check loss, and are shrunk towards equal ones. The
    size limits are the members': by default 500 columns.

    Parameters
    ----------
    estimators : dict or list of (name, regressor), optional
        Regressors of this package, alone or inside a Pipeline, a search or a
        TransformedTargetRegressor. They are tuned as ``name__parameter``, and left out
        as ``name="drop"``. By default boosted, additive and linear ones.
    quantile : float, default=0.99
        The level that `predict` returns.
    tail : {"upper", "lower", "both"}, default="upper"
        The end that is of interest. It is passed on to the members.
    bounds : "auto", None or (low, high), default="auto"
        The support of y. An end is a number, None or the name of a column. "auto" finds
        a floor of zero for amounts, and an end where rows pile up.
    block_size : int or "auto", default="auto"
        How many consecutive rows are serially dependent; 1 takes them as independent.
    levels : array-like of shape (n_levels,), optional
        The levels P(Y <= q) that matter, at which the members are judged. By default
        ten from 0.05 to 0.999, mirrored for the lower tail. Any level can be predicted.
    log_members : bool, default=True
        If y is positive, let the default members model log y. The forecasts then
        depend on the origin of y.
    shrinkage : float, default=20
        The penalty on unequal weights, which counts four times in the tail. Its effect
        falls as the rows grow.
    cv : int, splitter or iterable of splits, default=4
        An integer makes folds that are stratified by y, or that keep groups or
        stretches of time whole. The default members train on all the rows that a split
        does not hold out.
    n_jobs : int, optional
        Fits of `estimators` to run at once. The default members use threads by
        themselves, as many as OMP_NUM_THREADS allows.
    verbose : int, default=0
        Report progress, as joblib does, and print the weights.

    Attributes
    ----------
    weights_, body_weights_ : dict of str to float
        Those of the tail and of the body. Each sum to 1.
    losses_ : dict of str to float
        Each member's out-of-fold loss in the tail, where 1 is the best at every level.
        One that is hopeless in the first fold is judged on that alone.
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

    See Also
    --------
    ExtremeTailRegressor : Gives most of the default members.
    extreme_sklearn.model_selection.compare_models : Ranks models in place of blending.

    References
    ----------
    Friedman, J. H. (2001). Greedy function approximation: a gradient boosting machine.
    The Annals of Statistics 29, 1189-1232.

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

    _cost_of_inverse = 4
    _average: Callable[[list[Forecast], FloatArray], Forecast] = Average

    def __init__(
        self,
        estimators: Mapping[str, Any] | Sequence[tuple[str, Any]] | None = None,
        quantile: float = 0.99,
        *,
        tail: Tails = "upper",
        bounds: Bounds = "auto",
        block_size: int | str = "auto",
        levels: ArrayLike | None = None,
        log_members: bool = True,
        shrinkage: float = 20.0,
        cv: Any = 4,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.estimators = estimators
        self.quantile = quantile
        self.tail = tail
        self.bounds = bounds
        self.block_size = block_size
        self.levels = levels
        self.log_members = log_members
        self.shrinkage = shrinkage
        self.cv = cv
        self.n_jobs = n_jobs
        self.verbose = verbose

    def summary(self) -> str:
        """Return a table of the members' weights and relative losses, to print."""
        check_is_fitted(self)
        body = getattr(self, "body_weights_", self.weights_)
        ranked = sorted(self.weights_.items(), key=lambda item: -item[1])
        rows = [
            (name, f"{share:.2f}", f"{self.losses_[name]:.3f}", f"{body[name]:.2f}")
            for name, share in ranked
        ]
        return aligned([("member", "weight", "loss", "body weight"), *rows])

    def _contract_needs(self) -> Needs:
        if self.estimators is None:
            return Needs()
        needs = needs_around(self._given_members().values(), self.bounds)
        return needs._replace(whole_counts=True, other_tail=True)

    def _fit_chance(self, data: TrainingData, event: np.ndarray) -> Chance:
        return fit_chance(data, event)

    def _fit_training_data(self, data: TrainingData) -> FloatArray:
        check_choice(self.log_members, "log_members", (True, False))
        check_number(self.shrinkage, "shrinkage", 0)
        levels = LEVELS
        if self.levels is not None:
            levels = check_fitted_levels(self.levels, _MOST_LEVELS)
            levels = levels if data.sign > 0 else 1 - levels[::-1]
        self.__dict__.pop("_average", None)  # an opened model may have brought its own
        medians, rows = np.full(len(data), np.nan), np.arange(len(data))
        if self.estimators is None:
            data, rows = thinned(data)
        judge = Judge(data.y, data.weight, levels, self.shrinkage)
        if self.estimators is None:
            candidates = default_candidates(self, data, judge, self._may_log())
            self._choose(candidates, data, judge, Parallel(1))
        else:
            parallel = Parallel(self.n_jobs, verbose=self.verbose)
            candidates = self._given_candidates(data)
            candidates.race(data, data.folds(self.cv), judge, parallel)
            self._choose(candidates, data, judge, parallel)
        self._report(candidates)
        medians[rows] = sum(
            self.body_weights_[k] * candidates.tables[k][:, -1] for k in self._members
        )
        return medians

    def _may_log(self) -> bool:
        # A copy that is fitted to the logarithm of an amount has lost its floor.
        return self.log_members and (self.bounds is None or self.bounds_[0] is not None)

    def _given_candidates(self, data: TrainingData) -> Candidates:
        tail: Tail = "upper" if data.sign > 0 else "lower"
        members = {
            name: for_tail(each, tail, self.bounds, f"estimators[{name!r}]")
            for name, each in self._given_members().items()
        }
        return Candidates({k: partial(Member.fit, own) for k, own in members.items()})

    def _choose(
        self,
        candidates: Candidates,
        data: TrainingData,
        judge: Judge,
        parallel: Parallel,
    ) -> None:
        """Weigh the members, and fit those that have weight to all the rows."""
        while True:  # a member that fails only on all the rows leaves others its weight
            if candidates.beaten and not candidates.tables:
                candidates.revive(data, data.folds(self.cv), judge, parallel)
            if not (names := list(candidates.tables)):
                raise ValueError(
                    f"Every member of the ensemble failed: {candidates.failures}"
                )
            body, tail = judge(list(candidates.tables.values()))
            chosen = [names[k] for k in np.flatnonzero(body.shares + tail.shares)]
            if candidates.refit(chosen, data, parallel):
                break

        def by_name(values: FloatArray) -> dict[str, float]:
            unweighted = dict.fromkeys(candidates.beaten, 0.0)
            return dict(zip(names, values.tolist(), strict=True)) | unweighted

        self.weights_, self.body_weights_ = by_name(tail.shares), by_name(body.shares)
        self.losses_ = by_name(tail.losses) | candidates.beaten
        self._members = {name: candidates.fitted[name][0] for name in chosen}
        self.estimators_ = {k: member.estimator for k, member in self._members.items()}

    def _report(self, candidates: Candidates) -> None:
        for name, reason in candidates.failures.items():
            message = f"The member {name!r} is left out, since it failed with {reason}"
            warnings.warn(message, FailedMemberWarning, stacklevel=4)
        leader = max(self._members, key=self.weights_.__getitem__)
        for warning in candidates.fitted[leader][1]:
            if not isinstance(warning, DataWarning):  # which the ensemble has given
                warnings.warn(warning, stacklevel=4)
        if self.verbose:
            print(self.summary(), flush=True)

    def _method_forecast(self, rows: Rows) -> Forecast:
        members = [times(self._sign, m.forecast(rows)) for m in self._members.values()]
        tail, body = (
            np.array([shares[name] for name in self._members])
            for shares in (self.weights_, getattr(self, "body_weights_", self.weights_))
        )
        if np.array_equal(tail, body):
            return self._average(members, tail)
        return BodyAndTail(members, tail, body)
