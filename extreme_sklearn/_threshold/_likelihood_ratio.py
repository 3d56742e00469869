"""The likelihood-ratio test of two additive models.

The degrees of freedom that a fit reports are those that it kept, and they are small
exactly when its gain is. So the test counts those that it was offered: every line in
full, and each curve as `Relaxed.test_df` does.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc
from sklearn.utils.validation import check_is_fitted

from ._inference import AdditiveInference


class LikelihoodRatioResult(NamedTuple):
    """The result of `likelihood_ratio_test`.

    Attributes
    ----------
    statistic : float
        Twice the gain in log-likelihood.
    df : float
        The degrees of freedom that the extra terms could use, taken as at least 1.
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


def likelihood_ratio_test(smaller: Any, larger: Any) -> LikelihoodRatioResult:
    """Test whether the extra terms of one fitted model improve on another.

    The chi-squared reference is approximate, since smoothness is chosen from the data.
    Shape terms that `smaller` selected by itself are left out, if `larger` lists any.

    Parameters
    ----------
    smaller, larger : GPDVGAMRegressor, GEVRegressor or AngularVGAM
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
    base, base_df = smaller._null_fit(larger)
    statistic = max(2 * (larger.log_likelihood_ - base), 0.0)
    df = max(larger._test_df() - base_df, 1.0)
    return LikelihoodRatioResult(statistic, df, float(chdtrc(df, statistic)))
