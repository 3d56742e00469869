import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from extreme_sklearn._solvers.network import LEVELS, Network, train_network
from extreme_sklearn._solvers.network._network import Layers, with_ones
from extreme_sklearn._solvers.network._training import _LEVEL_WEIGHT, _Trainer

from helpers import check_loss

RNG = np.random.default_rng(0)
X, GAPS = RNG.normal(size=(32, 5)), RNG.uniform(0.1, 0.4, 14)


def by_numpy(first, second, last, skip):
    """Return one network's quantiles, in double precision."""
    units = inputs = with_ones(X).astype(float)
    for matrix in (first, second):
        units = units @ matrix[0]
        units = units * (1 + units / np.sqrt(units**2 + 4)) / 2
        units[:, 0] = 1
    out = units @ last[0]
    sums = np.cumsum(GAPS * np.exp(out[:, 1:2] + 0.3 * out[:, 2:]), axis=1)
    return np.c_[np.zeros(32), sums] - sums[:, [6]] + out[:, :1] + inputs @ skip[0]


@pytest.fixture
def trainer():
    rng = np.random.default_rng(1)
    own = _Trainer(
        with_ones(X), rng.normal(size=32), np.ones(32), [np.arange(32)], GAPS
    )
    for table in own.layers[2:]:
        table[:] = rng.normal(0, 0.1, table.shape)
    return own


def test_the_forecast_is_the_formula_whatever_the_other_rows(trainer):
    twice = Network(Layers(*(t.repeat(2, axis=0) for t in trainer.layers)), GAPS)
    assert_allclose(twice(X), by_numpy(*trainer.layers), atol=1e-5)
    assert_array_equal(twice(X[7:8]), twice(X)[7:8])


@pytest.mark.parametrize("layer", range(4))
def test_the_gradient_is_that_of_the_check_loss(trainer, layer):
    trainer._find_gradient(trainer.inputs[None], trainer.y[None])
    direction = np.random.default_rng(2).normal(size=trainer.layers[layer].shape)

    def loss(step):
        layers = [table.astype(float) for table in trainer.layers]
        layers[layer] += step * direction
        errors = trainer.y[:, None] - by_numpy(*layers)
        return check_loss(errors, LEVELS).sum(axis=0) @ _LEVEL_WEIGHT

    slope = np.sum(trainer.slopes[layer] * direction)
    assert slope == pytest.approx((loss(1e-7) - loss(-1e-7)) / 2e-7, rel=1e-3)


def test_it_learns_a_product_and_a_scale_by_weight():
    rng = np.random.default_rng(0)
    X, rows = rng.uniform(-1.7, 1.7, (4000, 3)), np.arange(4000)
    scale = 0.3 * np.exp(X[:, 2] / 2)
    truth = (X[:, 0] * X[:, 1])[:, None] + np.outer(scale, stats.norm.ppf(LEVELS))
    y, is_wrong = rng.normal(X[:, 0] * X[:, 1], scale), rows % 3 == 0
    weight, folds = np.where(is_wrong, 1e-6, 1), [(rows[:3500], rows[3500:])]
    y, n_values = y + 5 * is_wrong, np.full(3, weight.sum())
    held_out = train_network(X, y, weight, folds, False, n_values)[1]
    assert np.isnan(held_out[:3500]).all()
    assert np.abs(held_out - truth)[3500:, 2:-2].mean() < 0.08


def test_the_weights_of_useless_columns_fade():
    rng = np.random.default_rng(0)
    X, rows = rng.normal(size=(1500, 12)), np.arange(1500)
    y, folds = rng.normal(X[:, 0] * X[:, 1], 0.5), [(rows[:1200], rows[1200:])]
    network = train_network(X, y, np.ones(1500), folds, False, np.full(12, 1500.0))[0]
    sizes = np.linalg.norm(network.layers.first[0], axis=1)[1:]
    assert sizes[2:].max() < 0.2 * sizes[:2].min()
