"""Trains a network in each fold, by AdamW on the check loss of all the levels.

The folds step together, as batched products. After each round, the running mean of
their weights forecasts the held-out rows. A round that gains little halves the rate,
and a few such rounds end the training, which keeps its best one.

The weights of an input shrink as a group, the faster the weaker they are beside the
others', so that useless columns fade. As under a prior, the pull is in proportion to
the unexplained variance, and to the inputs per independent value of that column.

Training is chaotic: a rounding error in the data would grow until it shows. So it reads
them on a grid, which the units of X and y do not move.
"""

import numpy as np
from scipy.special import ndtri

from ..._utils import (
    FloatArray,
    Folds,
    IndexArray,
    mean_by_row,
    spread_sample,
    weighted_quantile,
)
from ._layers import OUTPUTS, WIDTH, activate, descend, shrink_inputs, to_slopes
from ._network import LEVELS, Layers, Network, with_ones

_RATE, _DECAY = 0.016, 0.02
# The strength of that pull. Past the limit, a noisy table would lose its real effects.
_SELECTION, _MOST_SELECTION = 450.0, 4.0
_MOST_SHARE = 0.03  # of an average input's weights, that one step takes from any
# A batch is a share of the rows, within these limits.
_BATCHES, _LEAST_BATCH, _MOST_BATCH = 16, 32, 128
# A round has so many steps, or this share of those before it.
_FIRST_STEPS, _GROWTH = 32, 0.25
# Training stops at so many rounds that cut the held-out loss by less than this share.
_PATIENCE, _LEAST_GAIN = 3, 2e-3
# A brief training stops at the first. By its last step, a network that suits is ahead.
_MOST_STEPS, _BRIEF_STEPS = 5000, 240
_JUDGED_ROWS = 2000  # of each fold
# An outcome pulls alike however far out it is. Its loss must not drown the others'.
_FARTHEST = 100.0
_INPUT_GRID, _OUTCOME_GRID = 2.0**-8, 2.0**-10
# A level's loss is about the normal density there; its root evens them out halfway.
_LEVEL_WEIGHT = np.exp(ndtri(LEVELS) ** 2 / 4) / np.exp(ndtri(LEVELS) ** 2 / 4).sum()


def train_network(
    X: FloatArray,
    y: FloatArray,
    weight: FloatArray,
    folds: Folds,
    is_brief: bool,
    n_values: FloatArray,
) -> tuple[Network, FloatArray]:
    """Fit standardised columns and outcomes. A weight counts rows.

    `n_values` counts each column's independent values. Also returns the held-out
    quantiles; NaN for a row that no fold holds out.
    """
    grid_X = _on_grid(X, _INPUT_GRID)
    y = _on_grid(np.clip(y, -_FARTHEST, _FARTHEST), _OUTCOME_GRID)
    gaps = np.diff(weighted_quantile(y, LEVELS, weight))
    gaps = np.clip(gaps, *np.outer([0.2, 5], np.diff(ndtri(LEVELS))))
    trainer = _Trainer(with_ones(grid_X), y, weight, [own for own, _ in folds], gaps)
    judged = [test[spread_sample(len(test), _JUDGED_ROWS)] for _, test in folds]
    rows = np.concatenate(judged)

    def held_out(layers: Layers, X: FloatArray, tests: list[IndexArray]) -> list:
        return [
            Network(Layers(*(table[[k]] for table in layers)), gaps)(X[test])
            for k, test in enumerate(tests)
        ]

    def loss(layers: Layers) -> float:
        errors = y[rows, None] - np.vstack(held_out(layers, grid_X, judged))
        return float(weight[rows] @ (errors * (LEVELS - (errors < 0))) @ _LEVEL_WEIGHT)

    best, rate, n_idle = trainer.mean_layers(), _RATE, 0
    least, n_kept = (marginal := loss(best)), 0
    most_steps, patience = (_BRIEF_STEPS, 1) if is_brief else (_MOST_STEPS, _PATIENCE)
    while trainer.n_steps < most_steps and n_idle < patience:
        pulls = _pulls((least / marginal) ** 2 if marginal else 0.0, n_values)
        trainer.advance(max(_FIRST_STEPS, int(_GROWTH * trainer.n_steps)), rate, pulls)
        found = loss(layers := trainer.mean_layers())
        if not found < (1 - _LEAST_GAIN) * least:
            rate, n_idle = rate / 2, n_idle + 1
        if found < least:
            best, least, n_kept = layers, found, trainer.n_steps
    parts = held_out(best, X, [test for _, test in folds])
    return Network(best, gaps, n_kept), mean_by_row(folds, parts, len(y))


def _pulls(unexplained: float, n_values: FloatArray) -> FloatArray:
    """Return each column's decay, on a grid. The best known column's is limited."""
    most = n_values.max(initial=1)
    pull = min(_SELECTION * unexplained * len(n_values) / most, _MOST_SELECTION)
    return _on_grid(pull * most / n_values, _INPUT_GRID)


def _on_grid(values: FloatArray, step: float) -> FloatArray:
    return np.floor(values / step + 0.4999) * step  # simple fractions lie on no edge


class _Trainer:
    """A network for each set of training rows. All their weights are one vector."""

    def __init__(
        self,
        inputs: np.ndarray,
        y: FloatArray,
        weight: FloatArray,
        samples: list[IndexArray],
        gaps: FloatArray,
    ) -> None:
        self.inputs, self.y, self.samples = inputs, y.astype(np.float32), samples
        self.cumulative = [np.cumsum(weight[rows]) for rows in samples]
        self.gaps, self.rng = gaps, np.random.default_rng(0)
        count, size = len(samples), inputs.shape[1]
        self.batch = int(
            np.clip(weight.sum() / _BATCHES + 1e-6, _LEAST_BATCH, _MOST_BATCH)
        )
        sides = [(size, WIDTH), (WIDTH, WIDTH), (WIDTH, OUTPUTS), (size, 1)]
        self.shapes = [(count, *each) for each in sides]
        self.ends = np.cumsum(np.prod(self.shapes, axis=1))
        self.state, self.n_steps = np.zeros((4, self.ends[-1]), np.float32), 0
        self.gradient = np.zeros(self.ends[-1], np.float32)
        self.layers, self.slopes = map(self._as_layers, (self.state[0], self.gradient))
        for table in self.layers[:2]:  # the outputs start at the marginal quantiles
            table[:] = self.rng.normal(0, table.shape[1] ** -0.5, table.shape)
        self.state[1] = self.state[0]
        self.work = np.empty((4, count, self.batch, WIDTH), np.float32)

    def mean_layers(self) -> Layers:
        """Return a copy of the running mean of the weights."""
        return self._as_layers(self.state[1].copy())

    def advance(self, n_steps: int, rate: float, pulls: FloatArray) -> None:
        """Take some steps. The running mean remembers about half of them."""
        shares = np.minimum(rate * pulls, _MOST_SHARE).astype(np.float32)
        for rows in self._batches(n_steps):
            self._find_gradient(self.inputs.take(rows, 0), self.y.take(rows))
            self.n_steps += 1
            descend(self.state, self.gradient, self.n_steps, rate, _DECAY, 3 / n_steps)
            shrink_inputs(self.layers.first, shares)

    def _as_layers(self, vector: np.ndarray) -> Layers:
        parts = np.split(vector, self.ends[:-1])
        return Layers(*map(np.reshape, parts, self.shapes))

    def _batches(self, n_steps: int) -> IndexArray:
        """Draw rows by weight, systematically; the shape is (steps, folds, batch)."""
        size = n_steps * self.batch
        places = (np.arange(size) + self.rng.random()) / size
        drawn = [
            self.rng.permutation(rows[np.searchsorted(sums, places * sums[-1])])
            for rows, sums in zip(self.samples, self.cumulative, strict=True)
        ]
        return np.stack([rows.reshape(n_steps, -1) for rows in drawn], axis=1)

    def _find_gradient(self, X: np.ndarray, y: np.ndarray) -> None:
        layers, slopes = self.layers, self.slopes
        lower, lower_slope, upper, upper_slope = self.work
        activate(np.matmul(X, layers.first, out=lower), lower_slope)
        activate(np.matmul(lower, layers.second, out=upper), upper_slope)
        outputs = upper @ layers.last
        residuals = (y - (X @ layers.skip)[..., 0]).ravel()
        to_slopes(
            outputs.reshape(-1, OUTPUTS), residuals, self.gaps, LEVELS, _LEVEL_WEIGHT
        )
        np.matmul(X.mT, outputs[..., :1], out=slopes.skip)
        np.matmul(upper.mT, outputs, out=slopes.last)
        upper_slope *= np.matmul(outputs, layers.last.mT, out=upper)
        np.matmul(lower.mT, upper_slope, out=slopes.second)
        lower_slope *= np.matmul(upper_slope, layers.second.mT, out=lower)
        np.matmul(X.mT, lower_slope, out=slopes.first)
