"""Vine copula regression by likelihood."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._contract import (
    Location,
    LocationForm,
    Stage,
    TrainingData,
    bend_to_cap,
    bend_to_floor,
    by_batch,
    complete_own_caps,
    continue_trends,
    coverage_stage,
    keep_in_envelope,
    mute_rare_columns,
    round_counts,
    widen_unseen_labels,
)
from .._utils import (
    Bounds,
    FloatArray,
    MatrixLike,
    Tails,
    as_floats,
    check_finite,
)
from ..copulas import (
    ConditionalCdfCache,
    Criterion,
    DiscreteMargin,
    Margin,
    Selector,
    VineLink,
    check_vine_families,
    heavy_ties,
)
from ..tails import Ranked
from ._base import BaseVineRegressor
from ._response import link_by_likelihood

_MOST_SUMMED = 100  # values of a discrete y; the mean of more is integrated


class VineCopulaRegressor(BaseVineRegressor):
    """The whole conditional distribution of y, from a vine fitted by likelihood.

    The predictors form a regular vine, and y is a leaf of each of its trees (Chang,
    2019). Either may be discrete. The copulas model monotone effects only, and leave
    others to a `location`.

    It accepts 500 columns. Past 100,000 rows the copulas are fitted to a part of them,
    which keeps small groups, and the margins to all.

    Parameters
    ----------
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
    location : {"auto", "additive", "multiplicative"} or None, default="auto"
        Model y around a location and scale that are additive in the columns, on the
        scale of y or of its logarithm. The copulas then tie the residual to the
        columns. "auto" does so where that clearly lowers the held-out loss.
    families : str or sequence of str, optional
        The candidates for each edge, as in `copulas.VineCopula`.
    criterion : {"bic", "aic"}, default="bic"
    truncation : int, default=10
        The most predictors that y is linked to, up to 50. Among more columns, they are
        selected by partial correlation.
    margin : {"semiparametric", "discrete", "auto"} or SciPy distribution, \
default="semiparametric"
        The distribution of y. "semiparametric" has GPD tails, and atoms where values
        tie heavily. "discrete" takes only the values seen. "auto" is discrete for up to
        20 distinct values. A continuous SciPy distribution such as ``stats.skewnorm``
        is fitted; a frozen one such as ``stats.poisson(3)`` is used as it is.
    predictor_margins : the same, or a dict of them by column, default="auto"
    tail_fraction : float or "auto", default="auto"
        Share of the rows in each GPD tail, below 1/2.
    calibrate : bool, default=True
        Correct the levels where their training coverage is off by more than chance.
    n_jobs : int, optional
        Threads, which fit the edges of a tree.

    Attributes
    ----------
    order_ : ndarray of int
        The columns that y is linked to, from the first tree on.
    pair_copulas_ : list of PairCopula
        Those links, with the predictor as u. `summary` lists all the edges.
    location_ : {"additive", "multiplicative"} or None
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
    VineCNQRRegressor : The same model, fitted by the tail loss.
    VineCopulaClassifier : The same model, for classes.

    References
    ----------
    Chang (2019), Vine copulas: dependence structure learning, diagnostics, and
    applications to regression analysis, PhD thesis, University of British Columbia.

    Examples
    --------
    >>> import numpy as np
    >>> from extreme_sklearn import VineCopulaRegressor
    >>> rng = np.random.default_rng(0)
    >>> X = np.column_stack([rng.normal(size=3000), rng.random(3000) < 0.5])
    >>> y = 2 * X[:, 0] + X[:, 1] + rng.normal(size=3000)
    >>> model = VineCopulaRegressor().fit(X, y)
    >>> model.predict_mean([[1, 0], [1, 1]]).round()
    array([2., 3.])
    >>> model.predict_density([[1, 0]], 2).round(1)
    array([0.4])
    """

    def __init__(
        self,
        quantile: float = 0.99,
        *,
        tail: Tails = "upper",
        bounds: Bounds = "auto",
        block_size: int | str = "auto",
        time: str | int | None = "auto",
        exposure: str | int | None = None,
        location: LocationForm = "auto",
        families: str | Sequence[str] | None = None,
        criterion: Criterion = "bic",
        truncation: int = 10,
        margin: Any = "semiparametric",
        predictor_margins: Any = "auto",
        tail_fraction: float | str = "auto",
        calibrate: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self.quantile = quantile
        self.tail = tail
        self.bounds = bounds
        self.block_size = block_size
        self.time = time
        self.exposure = exposure
        self.location = location
        self.families = families
        self.criterion = criterion
        self.truncation = truncation
        self.margin = margin
        self.predictor_margins = predictor_margins
        self.tail_fraction = tail_fraction
        self.calibrate = calibrate
        self.n_jobs = n_jobs

    def predict_mean(self, X: MatrixLike) -> FloatArray:
        """Predict the conditional mean.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)

        Returns
        -------
        ndarray of shape (n_rows,)
            Infinite, towards the heavier tail, where either tail's index is 1 or more.
        """
        check_is_fitted(self)
        margin = self._core.margin
        if self._core.location or not (
            isinstance(margin, DiscreteMargin) and len(margin.values) < _MOST_SUMMED
        ):
            return self.predict_distribution(X).mean()
        values = self._sign * margin.values
        return self.predict_density(X, values[None]) @ values

    def predict_density(self, X: MatrixLike, y: ArrayLike) -> FloatArray:
        """Predict the conditional density; at an atom of y, the probability.

        Parameters
        ----------
        X : {array-like, data frame, sparse matrix} of shape (n_rows, n_features)
        y : float or array-like of shape (n_rows,), (n_rows, n_points) or (1, n_points)

        Returns
        -------
        ndarray of shape (n_rows,) or (n_rows, n_points)
        """
        X, values = self._read_rows(X), as_floats(y, "y")
        check_finite(values, "y")
        table = values if values.ndim == 2 else values.reshape(-1, 1)
        if values.ndim > 2 or len(table) not in (1, len(X)) or table.size == 0:
            raise ValueError(
                f"y has shape {values.shape}; pass one value for each of the {len(X)} "
                "rows, or a grid of shape (1, n_points)."
            )
        table = np.broadcast_to(table, (len(X), table.shape[1]))
        result = by_batch(
            lambda rows, own: self._whole_forecast(rows).density(own),
            table.shape[1],
            X,
            table,
        )
        return result if values.ndim == 2 else result[:, 0]

    def _stages(self, data: TrainingData) -> list[Stage]:
        stages = super()._stages(data)
        if self._has_stated_margin:
            return stages
        # The likelihood covers atoms and both tails.
        own = [
            coverage_stage(self.tail),
            mute_rare_columns,
            bend_to_cap,
            round_counts,
            bend_to_floor,
            complete_own_caps,
            keep_in_envelope,
        ]
        own += [] if _has_atoms(data) else [widen_unseen_labels]
        has_trends = continue_trends in stages and not _has_atoms(data)
        return [*own, continue_trends] if has_trends else own

    def _link(
        self,
        cache: ConditionalCdfCache,
        data: TrainingData,
        margin: Margin,
        location: Location | None,
    ) -> tuple[list[VineLink], dict[str, Any]]:
        families, response = check_vine_families(self.families), data.X.shape[1]
        selector = Selector(families, self.criterion, data.weight, self.n_jobs)
        among = replace(selector, is_exhaustive=self.families is not None)
        return link_by_likelihood(cache, response, self.truncation, selector, among), {}

    def _admits_location(self, data: TrainingData) -> bool:
        return super()._admits_location(data) and not _has_atoms(data)


def _has_atoms(data: TrainingData) -> bool:
    """Tell whether y has atoms, which a location or a trend would move."""
    return len(heavy_ties(Ranked.of(data.y, data.weight))) > 0
