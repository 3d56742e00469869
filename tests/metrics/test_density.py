import numpy as np
import pytest
from scipy import stats

from extreme_sklearn.metrics import log_score, quadratic_score


def test_a_normal_forecast_has_the_closed_forms():
    y, grid = stats.norm.ppf((np.arange(4000) + 0.5) / 4000), np.linspace(-8, 8, 161)
    density, curves = stats.norm.pdf(y), np.tile(stats.norm.pdf(grid), (4000, 1))
    assert log_score(density) == pytest.approx(-stats.norm.entropy(), abs=1e-3)
    assert quadratic_score(density, curves, grid) == pytest.approx(
        0.5 / np.pi**0.5, 1e-4
    )


def test_probabilities_and_weights():
    assert quadratic_score([0.75], [[0.25, 0.75]]) == 1.5 - 0.625
    assert log_score([0.0, 0.5], sample_weight=[0, 2]) == np.log(0.5)
    with pytest.raises(ValueError, match="density"):
        log_score([-1.0])
