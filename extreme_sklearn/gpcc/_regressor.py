"""y is tied to a few drivers, by copulas that change with the other columns."""

import copy
from collections.abc import Sequence
from typing import Literal

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from .._contract import TrainingData, with_derived
from .._solvers import stratified_sample
from .._utils import (
    Bounds,
    FloatArray,
    IndexArray,
    Tails,
    caught_warnings,
    check_choice,
    find_columns,
)
from ..base import BaseQuantileRegressor
from ..copulas import (
    COPULA_ROWS,
    Calibration,
    Chain,
    GPConditionalCopula,
    Location,
    LocationForm,
    PseudoObservations,
    Step,
    check_location,
    choose_location,
    signed,
)
from ..tails import check_tail_fraction
from ._margins import ConditionalMargin
from ._screening import MAX_DRIVERS, Screen

#: A copula, and the columns of X that its process reads.
_Tie = tuple[GPConditionalCopula, list[int]]
#: The arguments of the copy that stands for the model while a location is chosen.
_QUICK = {
    "family": "gaussian",
    "n_inducing": 20,
    "variance": 0.1,
    "length_scale": 0.5,
    "verbose": 0,
}


class GPCCRegressor(BaseQuantileRegressor):
    """Quantiles from copulas whose strength is a Gaussian process in other columns.

    The columns are split into drivers and conditioning ones, z. Given z, y and each
    driver get an additive location and scale, and residuals with GPD tails. A C-vine of
    `copulas.GPConditionalCopula` then ties y to the drivers. Without a usable driver,
    y's margin predicts alone.

    It accepts 500 columns. Each process reads the three with which its dependence
    changes most. Margins are fitted to at most 40,000 rows, their tails to all, and
    copulas to 100,000.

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
    location : {"auto", "additive", "multiplicative"} or None, default="auto"
        Model y around a location and scale that are additive in the columns, on the
        scale of y or of its logarithm. The copulas then tie the residual to the
        columns. "auto" does so where that clearly lowers the held-out loss.
    drivers : "auto" or sequence of str or int, default="auto"
        Up to three continuous columns, in order. "auto" takes the one most dependent on
        y, whatever the sign, and then any whose dependence clearly changes.
    conditioning : sequence of str or int, optional
        By default all the other columns.
    family, varying_df, n_inducing, variance, length_scale
        As in `copulas.GPConditionalCopula`, but the family is "auto" by default.
    min_gain : float or None, default=2
        A copula stays static unless varying raises the log evidence by this much.
    margins : {"location-scale", "marginal"}, default="location-scale"
        "marginal" ignores z in the margins, as suits returns that are already filtered.
    tail_fraction : float or "auto", default="auto"
        Share of the residuals in each GPD tail, below 1/2.
    calibrate : bool, default=True
        Correct the levels where their training coverage is off by more than chance.
    verbose : int, default=0
        If positive, print each copula.

    Attributes
    ----------
    drivers_, conditioning_ : ndarray of int
    copulas_ : list of GPConditionalCopula
        Each ties a driver, as u, to y or its residual, given the earlier drivers.
    copula_columns_ : list of list of int
        The columns of X that are the Z of each.
    location_ : {"additive", "multiplicative"} or None
    bounds_ : tuple
        The low and the high end of y; None where there is none.
    block_size_ : int
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if X has column names.

    See Also
    --------
    extreme_sklearn.copulas.GPConditionalCopula : The copula alone.
    VineCNQRRegressor : Static copulas, with more columns.

    References
    ----------
    le Roux (2020), Modifying copulas for improved dependence modelling, MSc thesis,
    University of Pretoria.

    Examples
    --------
    >>> import numpy as np
    >>> from extreme_sklearn import GPCCRegressor
    >>> rng = np.random.default_rng(0)
    >>> z, (x, noise) = rng.uniform(-3, 3, 2000), rng.normal(size=(2, 2000))
    >>> rho = 0.8 * np.sin(z)
    >>> y = rho * x + np.sqrt(1 - rho**2) * noise
    >>> model = GPCCRegressor(quantile=0.95).fit(np.column_stack([z, x]), y)
    >>> model.drivers_, model.predict([[-1.6, 1.3], [1.6, 1.3]]).round() + 0
    (array([1]), array([0., 2.]))
    """

    _max_columns = 500
    location_: str | None = None
    _location: Location | None = None

    def __init__(
        self,
        quantile: float = 0.99,
        *,
        tail: Tails = "upper",
        bounds: Bounds = "auto",
        block_size: int | str = "auto",
        location: LocationForm = "auto",
        drivers: Sequence[int | str] | str = "auto",
        conditioning: Sequence[int | str] | None = None,
        family: str = "auto",
        varying_df: bool = False,
        n_inducing: int = 50,
        variance: float | str = "auto",
        length_scale: float | str = "auto",
        min_gain: float | None = 2.0,
        margins: Literal["location-scale", "marginal"] = "location-scale",
        tail_fraction: float | str = "auto",
        calibrate: bool = True,
        verbose: int = 0,
    ) -> None:
        self.quantile = quantile
        self.tail = tail
        self.bounds = bounds
        self.block_size = block_size
        self.location = location
        self.drivers = drivers
        self.conditioning = conditioning
        self.family = family
        self.varying_df = varying_df
        self.n_inducing = n_inducing
        self.variance = variance
        self.length_scale = length_scale
        self.min_gain = min_gain
        self.margins = margins
        self.tail_fraction = tail_fraction
        self.calibrate = calibrate
        self.verbose = verbose

    def _fit(self, X: FloatArray, y: FloatArray, weight: FloatArray) -> None:
        self._fit_training_data(TrainingData.of_arrays(X, y, weight, self._sign))

    def _fit_training_data(self, data: TrainingData) -> None:
        self._check_arguments()
        X, y, weight = data.X, data.y, data.weight
        screen = self._split_columns(X, y, weight)
        columns = np.union1d(self.drivers_, self._margin_columns)
        form: str | None = self.location
        if form == "auto":
            form = self._choose_location(data, columns)
        self.location_ = form
        self._location = Location.fit(form, X, y, weight, columns) if form else None
        if self._location:
            y = self._location.training_residuals(X, y)
            screen = self._split_columns(X, y, weight)
        self._fit_copulas(X, y, weight, screen)
        self._margins[-1].residuals.distribution.upper.warn_if_doubtful()

    def _choose_location(self, data: TrainingData, columns: IndexArray) -> str | None:
        """Compare the locations with a quick copy of the model that has none."""
        if self.margins == "marginal":
            return None
        X, y, weight = data.X, data.y, data.weight
        quick = copy.copy(self).set_params(**_QUICK)
        quick._location = None

        def quantiles(
            train: IndexArray, test: IndexArray, log_survival: FloatArray
        ) -> FloatArray:
            sample = X[train], y[train], weight[train]
            with caught_warnings(ConvergenceWarning):
                quick._fit_copulas(*sample, Screen(*sample))
            return quick._quantiles(X[test], log_survival)

        # Without a driver, that model is the additive location.
        rival = quantiles if len(self.drivers_) else None
        return choose_location(
            X,
            y,
            weight,
            data.folds(3),
            columns,
            rival,
            is_stated=not isinstance(self.drivers, str),
            has_origin=self.bounds is not None,
        )

    def _fit_copulas(
        self, X: FloatArray, y: FloatArray, weight: FloatArray, screen: Screen | None
    ) -> None:
        """Fit the margins of the drivers and of y, and the C-vine that ties them."""
        template = self._check_arguments()
        fraction = check_tail_fraction(self.tail_fraction)
        columns = [*X[:, self.drivers_].T, y]
        given = [X[:, self._margin_columns]] * len(self.drivers_)
        given.append(self._given_to_response(X))
        self._margins = [
            ConditionalMargin.fit(Z, x, weight, fraction)
            for Z, x in zip(given, columns, strict=True)
        ]
        self._ties: list[list[_Tie]] = [[]]
        self._calibration: list[Calibration] = []
        self.copulas_: list[GPConditionalCopula] = []
        self.copula_columns_: list[list[int]] = []
        if screen is None or not len(self.drivers_):
            return

        rows = stratified_sample(X, COPULA_ROWS).rows
        X, weight = X[rows], weight[rows]
        self._ties = []
        earlier: list[FloatArray] = []
        for margin, Z, x in zip(self._margins, given, columns, strict=True):
            member, ties = margin.scores(Z[rows], x[rows]), []
            member = member if x is y else PseudoObservations(member.middle())
            for u in earlier:
                own = screen.inputs(u, member.middle(), self.conditioning_.tolist())
                copula = clone(template)._fit(X[:, own], u, member, weight)
                member = member.under(copula._step(X[:, own], u).cdf)
                ties.append((copula, own))
                if self.verbose:
                    kind = (
                        f"varying with columns {own}"
                        if copula.is_varying_
                        else "static"
                    )
                    print(f"{copula.static_copula_}, {kind}", flush=True)
            self._ties.append(ties)
            earlier.append(member.value)
        if self.calibrate:
            self._calibration = [Calibration.fit(member, weight)]
        self.copulas_ = [c for c, _ in ties]
        self.copula_columns_ = [own for _, own in ties]

    def _check_arguments(self) -> GPConditionalCopula:
        check_choice(self.margins, "margins", ("location-scale", "marginal"))
        check_choice(self.calibrate, "calibrate", (True, False))
        check_location(self.location)
        names = GPConditionalCopula().get_params()
        template = GPConditionalCopula(**{name: getattr(self, name) for name in names})
        template._check_arguments(1, 1)
        return template

    def _split_columns(
        self, X: FloatArray, y: FloatArray, weight: FloatArray
    ) -> Screen | None:
        """Record the drivers and the other columns. `drivers=[]` needs no screen."""
        given = (
            None
            if self.conditioning is None
            else with_derived(
                self, find_columns(self, self.conditioning, "conditioning")
            )
        )
        is_auto = isinstance(self.drivers, str) and self.drivers == "auto"
        drivers = [] if is_auto else find_columns(self, self.drivers, "drivers")
        screen = None
        if is_auto or drivers:
            rows = stratified_sample(X, COPULA_ROWS).rows
            screen = Screen(X[rows], y[rows], weight[rows])
            drivers = drivers or screen.drivers(given)
            if (
                len(drivers) > MAX_DRIVERS
                or set(drivers) & set(given or ())
                or not screen.can_drive[drivers].all()
            ):
                raise ValueError(
                    f"drivers must be at most {MAX_DRIVERS} continuous columns, none "
                    f"in conditioning, got {self.drivers!r}; condition on discrete "
                    "ones."
                )
        others = np.delete(np.arange(X.shape[1]), drivers)
        self.drivers_ = np.array(drivers, dtype=np.intp)
        self.conditioning_ = others if given is None else np.array(given, dtype=np.intp)
        self._margin_columns = self.conditioning_[
            : 0 if self.margins == "marginal" else None
        ]
        return screen

    def _given_to_response(self, X: FloatArray) -> FloatArray:
        """Return the columns of the last margin: none, if a location has read them."""
        return X[:, self._margin_columns[: 0 if self._location else None]]

    def _chain(self, X: FloatArray) -> Chain:
        """Return the conditional distribution of y's level in each row."""
        Z = X[:, self._margin_columns]
        earlier: list[FloatArray] = []

        def steps(ties: list[_Tie]) -> list[Step]:
            return [
                c._step(X[:, own], u) for (c, own), u in zip(ties, earlier, strict=True)
            ]

        for column, margin, ties in zip(
            self.drivers_, self._margins, self._ties, strict=False
        ):
            earlier.append(
                Chain(steps(ties)).cdf(margin.scores(Z, X[:, column]).middle())
            )
        return Chain([*steps(self._ties[-1]), *self._calibration])

    def _quantiles(self, X: FloatArray, log_survival: FloatArray) -> FloatArray:
        levels = self._chain(X).quantile(signed.from_log_survival(log_survival))
        values = self._margins[-1].quantile(self._given_to_response(X), levels)
        return self._location.outcomes(X, values) if self._location else values

    def _log_survival(self, X: FloatArray, y: FloatArray) -> FloatArray:
        if self._location:
            y = self._location.residuals(X, y[:, None])[:, 0]
        levels = self._margins[-1].cdf(self._given_to_response(X), y)
        return signed.log_survival(self._chain(X).cdf(levels))

    def _tail_index(self, X: FloatArray) -> FloatArray:
        return self._margins[-1].residuals.tail_index(super()._tail_index(X))
