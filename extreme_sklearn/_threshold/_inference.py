"""What both additive estimators report: effects, a summary, and tests."""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc
from sklearn.utils.validation import check_is_fitted

from .._solvers.splines import AdditiveModel, columns_of
from .._utils import (
    FloatArray,
    aligned,
    as_floats,
    check_choice,
    check_finite,
    column_labels,
    find_columns,
    normal_multiplier,
)


class PartialEffect(NamedTuple):
    """The result of `partial_effect`: a centred curve, with a pointwise band.

    Attributes
    ----------
    grid : ndarray of shape (n_points,), or (n_points, 2) for an interaction
    effect, lower, upper : ndarray of shape (n_points,)

    Examples
    --------
    >>> from extreme_sklearn import GPDVGAMRegressor
    >>> from extreme_sklearn.datasets import make_location_scale
    >>> X, y, _ = make_location_scale(2000, random_state=0)
    >>> curve = GPDVGAMRegressor().fit(X, y).partial_effect("threshold", 0)
    >>> bool(curve.lower[-1] > 0 > curve.upper[0])
    True
    """

    grid: FloatArray
    effect: FloatArray
    lower: FloatArray
    upper: FloatArray


class LikelihoodRatioResult(NamedTuple):
    """The result of `likelihood_ratio_test`.

    Attributes
    ----------
    statistic : float
        Twice the gain in log-likelihood.
    df : float
        The gain in effective degrees of freedom, taken as at least 1.
    pvalue : float

    Examples
    --------
    >>> from extreme_sklearn.vgam import LikelihoodRatioResult
    >>> LikelihoodRatioResult._fields
    ('statistic', 'df', 'pvalue')
    """

    statistic: float
    df: float
    pvalue: float


class Parameter(NamedTuple):
    """One predictor, as ``offset + unit * predictor`` in the data's units."""

    model: AdditiveModel
    position: int
    unit: float = 1.0
    offset: float = 0.0
    clip_to_range: bool = True


class AdditiveInference:
    """Reports on the parameters that a subclass lists."""

    n_features_in_: int

    @abstractmethod
    def _parameters(self) -> dict[str, Parameter]:
        """Return the additive predictors by name."""

    def _record(
        self, model: AdditiveModel, log_likelihood: float, X: FloatArray
    ) -> None:
        """Keep the statistics of the likelihood, and the range of each column."""
        self._ranges = np.array([X.min(axis=0), X.max(axis=0)])
        self.log_likelihood_, self.edf_ = log_likelihood, float(model.edf.sum())
        self.aic_ = 2 * (self.edf_ - log_likelihood)
        self.coef_, self.covariance_ = model.coef, model.covariance

    def partial_effect(
        self,
        parameter: str,
        column: Any,
        grid: ArrayLike | None = None,
        confidence: float = 0.95,
    ) -> PartialEffect:
        """Return what a column adds to one parameter, on the scale of its link.

        Parameters
        ----------
        parameter : str
            A name in `summary`.
        column : str or int, or a pair of them
            A pair gives what a `Tensor` adds to the columns' own effects.
        grid : array-like of shape (n_points,) or (n_points, 2), optional
            By default it spans the training range, or lists a factor's levels.
        confidence : float, default=0.95

        Returns
        -------
        PartialEffect
            Zero if the parameter has no term in that column.
        """
        check_is_fitted(self)
        check_choice(parameter, "parameter", list(self._parameters()))
        model, position, unit, _, clip_to_range = self._parameters()[parameter]
        columns, own = find_columns(self, column, "column"), np.zeros(len(model.coef))
        count = 101 if len(columns) == 1 else 31
        axes = [np.linspace(low, high, count) for low, high in self._ranges.T[columns]]
        for (term, _), block, basis in zip(
            model.terms, model.blocks, model.bases, strict=True
        ):
            if set(columns_of(term)) == set(columns):
                own[block], axes[0] = 1.0, getattr(basis, "levels", axes[0])
        default = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        points = as_floats(default if grid is None else grid, "grid").reshape(
            -1, len(columns)
        )
        check_finite(points, "grid")
        X = np.tile(self._ranges[0], (len(points), 1))
        X[:, columns] = points
        slopes = unit * own * model.slopes(X, clip_to_range)[position]
        effect = slopes @ model.coef
        variance = np.sum(slopes @ model.covariance * slopes, axis=1)
        margin = normal_multiplier(confidence) * np.sqrt(np.maximum(variance, 0))
        shown = points[:, 0] if len(columns) == 1 else points
        return PartialEffect(shown, effect, effect - margin, effect + margin)

    def summary(self) -> str:
        """Return a table to print: each intercept, and each term's freedom and test.

        The p-values are approximate Wald tests, which take the smoothness as known.
        """
        check_is_fitted(self)
        labels = column_labels(self)
        rows = [("parameter", "term", "edf", "estimate", "p-value")]
        for name, (model, k, unit, offset, _) in self._parameters().items():
            error = abs(unit) * np.sqrt(model.covariance[k, k])
            estimate = f"{offset + unit * model.coef[k]:.4g} +/- {error:.2g}"
            rows.append((name, "intercept", f"{model.edf[k]:.1f}", estimate, ""))
            for (term, loadings), block in zip(model.terms, model.blocks, strict=True):
                if loadings[k]:
                    names = ", ".join(labels[c] for c in columns_of(term))
                    label = f"{type(term).__name__}({names})"
                    coef, edf = model.coef[block], model.edf[block].sum()
                    wald = coef @ np.linalg.solve(model.covariance[block, block], coef)
                    rows.append(
                        (
                            "",
                            label,
                            f"{edf:.1f}",
                            "",
                            f"{chdtrc(max(edf, 1), max(wald, 0)):.2g}",
                        )
                    )
        return (
            f"{aligned(rows)}\nlog-likelihood {self.log_likelihood_:.2f}, "
            f"edf {self.edf_:.1f}, AIC {self.aic_:.2f}"
        )


def likelihood_ratio_test(smaller: Any, larger: Any) -> LikelihoodRatioResult:
    """Test whether the extra terms of one fitted model improve on another.

    The chi-squared reference is approximate, since smoothness is chosen from the data.

    Parameters
    ----------
    smaller, larger : GPDVGAMRegressor or AngularVGAM
        Fitted to the same data with the same threshold.

    Returns
    -------
    LikelihoodRatioResult

    Examples
    --------
    >>> from extreme_sklearn import GPDVGAMRegressor
    >>> from extreme_sklearn.datasets import make_location_scale
    >>> from extreme_sklearn.vgam import Linear, likelihood_ratio_test
    >>> X, y, _ = make_location_scale(10_000, random_state=0)
    >>> constant = GPDVGAMRegressor(scale_terms=None).fit(X, y)
    >>> growing = GPDVGAMRegressor(scale_terms=[Linear(0)]).fit(X, y)
    >>> likelihood_ratio_test(constant, growing).pvalue < 0.01
    True
    """
    for name, model in (("smaller", smaller), ("larger", larger)):
        if not isinstance(model, AdditiveInference):
            raise TypeError(
                f"{name} must be a GPDVGAMRegressor or an AngularVGAM, got {model!r}."
            )
        check_is_fitted(model)
    if not np.allclose(smaller._fingerprint, larger._fingerprint, rtol=1e-9, atol=0):
        raise ValueError(
            "smaller and larger were fitted to different exceedances, so their "
            "likelihoods do not compare; give both the same data and threshold."
        )
    statistic = max(2 * (larger.log_likelihood_ - smaller.log_likelihood_), 0.0)
    df = max(larger.edf_ - smaller.edf_, 1.0)
    return LikelihoodRatioResult(statistic, df, float(chdtrc(df, statistic)))
