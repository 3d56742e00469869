"""What the two vine regressors share: margins, and every prediction."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._contract import Needs
from .._utils import (
    FloatArray,
    check_choice,
    check_number,
    encoded_labels,
    spread_sample,
)
from ..base import BaseQuantileRegressor
from ..copulas import (
    COPULA_ROWS,
    ConditionalCdfCache,
    Link,
    SmoothMargin,
    describe,
    fit_margin,
    fit_predictor_margins,
    signed,
)
from ..tails import check_tail_fraction
from ._response import ResponseVine, cache_of

MAX_LINKS = 50


class BaseVineRegressor(BaseQuantileRegressor):
    """A subclass links the response to the predictors."""

    margin: Any
    predictor_margins: Any
    tail_fraction: float | str
    truncation: int
    calibrate: bool

    _max_columns = 500
    _needs: ClassVar = Needs()

    @abstractmethod
    def _link(
        self, cache: ConditionalCdfCache, y: FloatArray, weight: FloatArray
    ) -> list[Link]:
        """Add all links to the cache, and return the response's in tree order."""

    def _contract_needs(self) -> Needs | None:
        is_default = isinstance(self.margin, str) and self.margin == "semiparametric"
        return self._needs if is_default else None  # any other margin is the support

    def _fit(self, X: FloatArray, y: FloatArray, weight: FloatArray) -> None:
        check_number(self.truncation, "truncation", 0, MAX_LINKS, whole=True)
        check_choice(self.calibrate, "calibrate", (True, False))
        fraction = check_tail_fraction(self.tail_fraction)
        margins = fit_predictor_margins(
            self, self.predictor_margins, X, weight, fraction
        )
        self._margin = fit_margin(
            self.margin, "margin", y, weight, fraction, self._sign
        )

        rows = spread_sample(len(y), COPULA_ROWS)
        cache = cache_of(margins, X[rows], self._margin.scores(y[rows]))
        vine = ResponseVine.of(margins, cache, self._link(cache, y[rows], weight[rows]))
        if self.calibrate:
            vine = vine.calibrated(cache, X.shape[1], weight[rows])
        if isinstance(self._margin, SmoothMargin):
            self._margin.distribution.upper.warn_if_doubtful()
        self._vine = vine
        self.order_ = np.array([link.edge.first for link in vine.links], dtype=np.intp)
        self.pair_copulas_ = [link.copula for link in vine.links]

    def summary(self) -> str:
        """Return a table of the edges, to print. For ``tail="lower"`` they link -y."""
        check_is_fitted(self)
        labels = [*encoded_labels(self), "y" if self._sign > 0 else "-y"]
        return describe(self._vine.predictor_links + self._vine.links, labels)

    def _quantiles(self, X: FloatArray, log_survival: FloatArray) -> FloatArray:
        levels = self._vine.chain(X).quantile(signed.from_log_survival(log_survival))
        return np.broadcast_to(self._margin.quantile(levels), (len(X), levels.shape[1]))

    def _log_survival(self, X: FloatArray, y: FloatArray) -> FloatArray:
        return signed.log_survival(self._vine.chain(X).cdf(self._margin.cdf(y)))

    def _tail_index(self, X: FloatArray) -> FloatArray:
        index = super()._tail_index(X)
        if isinstance(self._margin, SmoothMargin):
            return self._margin.tail_index(index)
        return index
