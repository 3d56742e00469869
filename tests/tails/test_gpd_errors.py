import numpy as np
import pytest
from scipy.stats import genpareto, norm

from extreme_sklearn.tails import fit_gpd


@pytest.mark.filterwarnings("ignore::extreme_sklearn.exceptions.TailWarning")
@pytest.mark.parametrize("shape", [-0.2, 0.3])
def test_standard_errors_cover_in_small_samples(shape):
    fits = map(fit_gpd, genpareto.rvs(shape, size=(1000, 50), random_state=0))
    errors = [
        ((f.shape - shape) / f.shape_se, (f.scale - 1) / f.scale_se) for f in fits
    ]
    covered = np.mean(np.abs(errors) < norm.ppf(0.95), axis=0)
    assert covered == pytest.approx([0.9, 0.9], abs=0.04)
