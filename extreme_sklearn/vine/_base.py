"""What the two vine regressors share: margins, and every prediction."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._contract import Needs, TrainingData
from .._solvers import stratified_sample
from .._utils import (
    FloatArray,
    check_choice,
    check_number,
    encoded_labels,
)
from ..base import BaseQuantileRegressor
from ..copulas import (
    COPULA_ROWS,
    ConditionalCdfCache,
    Link,
    Location,
    LocationForm,
    Margin,
    SmoothMargin,
    check_location,
    check_vine_families,
    choose_location,
    describe,
    fit_margin,
    fit_predictor_margins,
    signed,
)
from ..tails import check_tail_fraction
from ._response import ResponseVine, cache_of
from ._trial import TrialVine

MAX_LINKS = 50


class BaseVineRegressor(BaseQuantileRegressor):
    """A subclass links the response to the predictors."""

    margin: Any
    predictor_margins: Any
    tail_fraction: float | str
    truncation: int
    calibrate: bool
    families: str | Sequence[str] | None
    location: LocationForm

    location_: str | None = None
    _location: Location | None = None
    _max_columns = 500
    _needs: ClassVar = Needs()

    @abstractmethod
    def _link(
        self, cache: ConditionalCdfCache, y: FloatArray, weight: FloatArray
    ) -> list[Link]:
        """Add all links to the cache, and return the response's in tree order."""

    def _contract_needs(self) -> Needs | None:
        is_default = isinstance(self.margin, str) and self.margin == "semiparametric"
        if not is_default:  # any other margin is the support
            return None
        kinds = self.predictor_margins
        kinds = kinds.values() if isinstance(kinds, Mapping) else [kinds]
        # Stated distributions of the predictors say how far out a new row is.
        return self._needs._replace(trends=all(isinstance(k, str) for k in kinds))

    def _stated_columns(self) -> list[int] | None:
        """Return the columns to which the caller has confined the model, if any."""
        return None

    def _admits_location(self) -> bool:
        """Tell whether "auto" may choose one. Any other margin is that of y itself."""
        return self._contract_needs() is not None and self.truncation > 0

    def _fit(self, X: FloatArray, y: FloatArray, weight: FloatArray) -> None:
        self._fit_training_data(TrainingData.of_arrays(X, y, weight, self._sign))

    def _fit_training_data(self, data: TrainingData) -> None:
        check_number(self.truncation, "truncation", 0, MAX_LINKS, whole=True)
        check_choice(self.calibrate, "calibrate", (True, False))
        check_location(self.location)
        fraction = check_tail_fraction(self.tail_fraction)
        X, weight = data.X, data.weight
        margins = fit_predictor_margins(
            self, self.predictor_margins, X, weight, fraction
        )
        y = self._fit_location(data, margins)
        self._margin = fit_margin(
            self.margin, "margin", y, weight, fraction, self._sign
        )

        rows = stratified_sample(X, COPULA_ROWS).rows
        cache = cache_of(margins, X[rows], self._margin.scores(y[rows]))
        vine = ResponseVine.of(margins, cache, self._link(cache, y[rows], weight[rows]))
        if self.calibrate:
            vine = vine.calibrated(cache, X.shape[1], weight[rows])
        if isinstance(self._margin, SmoothMargin):
            self._margin.distribution.upper.warn_if_doubtful()
        self._vine = vine
        self.order_ = np.array([link.edge.first for link in vine.links], dtype=np.intp)
        self.pair_copulas_ = [link.copula for link in vine.links]

    def _fit_location(self, data: TrainingData, margins: list[Margin]) -> FloatArray:
        """Choose and fit the location. Return what is left for the vine to model."""
        X, y, weight, stated = data.X, data.y, data.weight, self._stated_columns()
        columns = np.arange(X.shape[1]) if stated is None else np.array(stated, np.intp)
        form: str | None = self.location
        if form == "auto" and self._admits_location():
            listed = (
                None if self.families is None else check_vine_families(self.families)
            )
            vine = TrialVine(
                data, [margins[k] for k in columns], columns, listed, self.truncation
            )
            form = choose_location(
                X,
                y,
                weight,
                data.folds(3),
                columns,
                vine,
                is_stated=stated is not None,
                has_origin=self.bounds is not None,
            )
        elif form == "auto":
            form = None
        elif form and isinstance(self.margin, str) and self.margin == "discrete":
            raise ValueError(
                f"location={form!r} leaves residuals that are not discrete; pass "
                "location=None, or another margin."
            )
        self.location_ = form
        self._location = Location.fit(form, X, y, weight, columns) if form else None
        return self._location.training_residuals(X, y) if self._location else y

    def summary(self) -> str:
        """Return a table of the edges, to print. For ``tail="lower"`` they link -y."""
        check_is_fitted(self)
        name = "y" if self._sign > 0 else "-y"
        labels = [*encoded_labels(self), "e" if self._location else name]
        links = self._vine.predictor_links + self._vine.links
        if self._location is None:
            return describe(links, labels)
        head = f"e is the residual of {name} around its {self.location_} location"
        return f"{head}.\n{describe(links, labels)}" if links else f"{head}; no links."

    def _quantiles(self, X: FloatArray, log_survival: FloatArray) -> FloatArray:
        levels = self._vine.chain(X).quantile(signed.from_log_survival(log_survival))
        values = self._margin.quantile(levels)
        if self._location:
            return self._location.outcomes(X, values)
        return np.broadcast_to(values, (len(X), levels.shape[1]))

    def _log_survival(self, X: FloatArray, y: FloatArray) -> FloatArray:
        if self._location:
            y = self._location.residuals(X, y[:, None])[:, 0]
        return signed.log_survival(self._vine.chain(X).cdf(self._margin.cdf(y)))

    def _tail_index(self, X: FloatArray) -> FloatArray:
        index = super()._tail_index(X)
        if isinstance(self._margin, SmoothMargin):
            return self._margin.tail_index(index)
        return index
