"""A cross-validated blend of quantile functions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from operator import call
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike

from .._contract import (
    CHECKED_LEVELS,
    Fit,
    HeldOut,
    Stage,
    TrainingData,
    all_stages,
    chosen,
    coverage_stage,
    round_counts,
    splice_other_tail,
)
from .._method import MethodRegressor
from .._solvers.trees import in_threads
from .._utils import (
    Bounds,
    Parallel,
    Section,
    Tails,
    aligned,
    caught_warnings,
    check_choice,
    check_fitted_levels,
    check_number,
    delayed,
)
from ..exceptions import FailedMemberWarning
from ..tails import Knots
from ._average import LEASH, Blend
from ._boosted import fit_chance, thinned
from ._candidates import Candidates
from ._member import most_columns, stages_around
from ._named import NamedMembers
from ._team import Team, default_members
from ._weights import LEVELS, StackingObjective

_MOST_LEVELS = 100


class ExtremeEnsembleRegressor(MethodRegressor, NamedMembers):
    """A blend of several regressors, weighted by held-out loss. Start with this.

    Its quantile function is a convex combination of its members', with one set of
    weights up to the median and another from the level 0.9, and it never crosses. Past
    0.9999 the combination is geometric, so that no one heavy tail takes over. The
    weights minimise the out-of-fold check loss, and members that are about as good
    share them. The size limits are the members': by default 5,000 columns.

    Parameters
    ----------
    estimators : dict or list of (name, regressor), optional
        Regressors of this package, alone or inside a Pipeline, a search or a
        TransformedTargetRegressor. They are tuned as ``name__parameter``, and left out
        as ``name="drop"``. So are the default ones: "boosted distribution", "quantile
        boosting", "additive", "multiplicative", "linear", "forest" and "network". A
        forest or a network is fitted only if a short trial improves on the others.
    quantile : float, default=0.99
        The level that `predict` returns.
    tail : {"upper", "lower", "both"}, default="upper"
        The end that is of interest. It is passed on to the members.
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
    levels : array-like of shape (n_levels,), optional
        The levels P(Y <= q) that matter, at which the members are judged. By default
        ten from 0.05 to 0.999, mirrored for the lower tail. Any level can be predicted.
    log_members : bool, default=True
        If y is positive, let `ExtremeTailRegressor` members model log y. The forecasts
        then depend on the origin of y.
    shrinkage : float, default=20
        The penalty on unequal weights. It counts a quarter in the body and four times
        in the tail, and its effect falls as the rows grow.
    cv : int, splitter or iterable of splits, default=4
        An integer makes folds that are stratified by y, or that keep groups or
        stretches of time whole.
    n_jobs : int, optional
        Fits to run at once, through joblib. Without it, members that share the
        ensemble's stages use threads, as many as OMP_NUM_THREADS allows.
    verbose : int, default=0
        Print each step and member with the time so far, and then the weights.

    Attributes
    ----------
    weights_, body_weights_ : dict of str to float
        Those of the tail and of the body. Each sum to 1.
    losses_ : dict of str to float
        Each member's out-of-fold loss in the tail, where 1 is the best at every level.
        One that goes no further than the first fold is judged on that alone.
    estimators_ : dict of str to regressor
        The members that have weight, fitted to all the rows. Each is a whole
        regressor, and forecasts as its refitted clone does.
        With both tails each has a blend, and these attributes are the upper one's.
    bounds_ : tuple
        The low and the high end of y; None where there is none.
    block_size_ : int
    decisions_ : dict
        Each choice that the fit made, by name; see `summary`.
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

    _left_out: tuple[tuple[str, str], ...] = ()
    _default_members = staticmethod(default_members)

    def __init__(
        self,
        estimators: Mapping[str, Any] | Sequence[tuple[str, Any]] | None = None,
        quantile: float = 0.99,
        *,
        tail: Tails = "upper",
        bounds: Bounds = "auto",
        block_size: int | str = "auto",
        time: str | int | None = "auto",
        exposure: str | int | None = None,
        monotonic_cst: ArrayLike | Mapping[Any, int] | None = None,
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
        self.time = time
        self.exposure = exposure
        self.monotonic_cst = monotonic_cst
        self.levels = levels
        self.log_members = log_members
        self.shrinkage = shrinkage
        self.cv = cv
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _own_sections(self) -> list[Section]:
        note = "\n".join(f"{k!r} is left out: {why}." for k, why in self._left_out)
        return [Section("Members", _members_table(vars(self)), note)]

    @property
    def _max_columns(self) -> float:
        return most_columns(self._given_members().values())

    def _stages(self, data: TrainingData) -> list[Stage]:
        if self._team(data).shares_stages:
            return all_stages(self.tail, fit_chance)
        clip, *others = stages_around(
            self._given_members().values(), self._inner_bounds()
        )
        other_tail = [splice_other_tail] if self.tail == "both" else []
        return [coverage_stage(self.tail), clip, round_counts, *others, *other_tail]

    def _team(self, data: TrainingData) -> Team:
        """Return the members, which are the same objects for all data of one fit."""
        check_choice(self.log_members, "log_members", (True, False))
        return data.memo.first(Team.of, self, data)

    def _fit_stages(self, data: TrainingData) -> Fit:
        fit = super()._fit_stages(data)
        if self._team(data).shares_stages:
            # Each finds its method, and the shared stages, fitted.
            with caught_warnings():
                for member in fit.attributes["estimators_"].values():
                    member._fit_read(data)
        return fit

    def _fit_method(self, data: TrainingData) -> Fit:
        check_number(self.shrinkage, "shrinkage", 0)
        levels = LEVELS
        if self.levels is not None:
            levels = check_fitted_levels(self.levels, _MOST_LEVELS)
            levels = levels if data.sign > 0 else 1 - levels[::-1]
        team = self._team(data)
        sample = data.once(thinned) if team.shares_stages else data
        candidates = Candidates(
            team.methods(data),
            data,
            sample,
            sample.once(TrainingData.folds, data.reusable(self.cv)),
            StackingObjective(sample.y, sample.weight, levels, self.shrinkage),
            partial(self._run, n_cells=data.X.size * team.shares_stages),
        )
        trials = team.trials()
        candidates.enter(
            [k for k in team.members if k not in trials], team.self_judging
        )
        candidates.enter(candidates.promising(trials), team.self_judging)
        data.progress("weighing the members")
        fit = _blend(candidates, team)
        if self.verbose:
            print(aligned(_members_table(fit.attributes)), flush=True)
        return fit

    def _run(self, calls: list[Callable[[], Any]], n_cells: int) -> list[Any]:
        if n_cells and effective_n_jobs(self.n_jobs) == 1:
            return in_threads(call, calls, n_cells)
        return Parallel(self.n_jobs)(delayed(each)() for each in calls)


def _blend(candidates: Candidates, team: Team) -> Fit:
    """Weigh the members, and fit those that have weight to all the rows."""
    while True:  # a member that fails only on all the rows leaves others its weight
        if candidates.beaten and not candidates.tables:
            revived, candidates.beaten = list(candidates.beaten), {}
            candidates.race(revived)
        if not (names := [k for k in team.members if k in candidates.tables]):
            raise ValueError(
                f"Every member of the ensemble failed: {candidates.failures}"
            )
        body, tail = candidates.weights(names)
        used = np.flatnonzero(body.shares + tail.shares)
        if candidates.refit([names[k] for k in used]):
            break

    def by_name(values: np.ndarray) -> dict[str, float]:
        unweighted = dict.fromkeys(candidates.beaten, 0.0)
        return dict(zip(names, values.tolist(), strict=True)) | unweighted

    fits = {names[k]: candidates.fits[names[k]] for k in used}
    model = Blend(
        [fit.model for fit in fits.values()],
        tail.shares[used],
        body.shares[used],
        LEASH,
    )
    failures = [
        FailedMemberWarning(
            f"The member {name!r} is left out, since it failed with {why}"
        )
        for name, why in candidates.failures.items()
    ]
    leader = candidates.fits[names[tail.shares.argmax()]]
    weights = {"weights": by_name(tail.shares), "body_weights": by_name(body.shares)}
    fit = chosen(model, [*failures, *leader.warnings], **weights).publishing(
        _left_out=tuple(team.left_out.items()),
        losses_=by_name(tail.losses) | candidates.beaten,
        estimators_={
            k: fit.attributes.get("estimator_", team.members[k])
            for k, fit in fits.items()
        },
    )
    tables = [candidates.tables[name][:, -len(CHECKED_LEVELS) :] for name in fits]
    decisions = dict(fit.decisions)
    if team.left_out:
        decisions["left_out"] = list(team.left_out)
    for name, own in fits.items():
        for key, value in own.decisions.items():
            decisions[f"{name}__{key.removeprefix('estimator__')}"] = value
    held_out = _held_out(model, tables, candidates.sample)
    return replace(fit, decisions=decisions, held_out=held_out)


def _held_out(model: Blend, tables: list[np.ndarray], data: TrainingData) -> HeldOut:
    """Blend the members' held-out forecasts at the checked levels."""
    weights = np.where(
        CHECKED_LEVELS > 0.5, model.weights[:, None], model.body_weights[:, None]
    )
    table = np.sum(weights[:, None] * tables, axis=0)
    rows = np.flatnonzero(np.isfinite(table[:, 0]))
    knots = Knots(np.maximum.accumulate(table[rows], axis=1), np.log1p(-CHECKED_LEVELS))
    return HeldOut(data, rows, knots)


def _members_table(attributes: Mapping[str, Any]) -> list[Sequence[str]]:
    tail, body, losses = (
        attributes[k] for k in ("weights_", "body_weights_", "losses_")
    )
    rows = [
        (name, f"{tail[name]:.2f}", f"{losses[name]:.3f}", f"{body[name]:.2f}")
        for name in sorted(tail, key=lambda name: -tail[name])
    ]
    return [("member", "weight", "loss", "body weight"), *rows]
