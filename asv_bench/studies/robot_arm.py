"""The default ensemble against a tuned network, where eight columns interact smoothly.

y is the distance from the tip of an arm to a fixed point, and X its joints' angles,
which are read with an error. Each sample has another arm.
"""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import root_mean_squared_error
from sklearn.model_selection import GridSearchCV, ShuffleSplit
from sklearn.neural_network import MLPRegressor
from sklearn.preprocessing import scale

from extreme_sklearn import ExtremeEnsembleRegressor

N_TRAIN, N_TEST, N_JOINTS = 7000, 3000, 8


def arm(rng):
    X = rng.uniform(-np.pi / 2, np.pi / 2, (N_TRAIN + N_TEST, N_JOINTS))
    angles, tip = X + rng.normal(0, 0.1, X.shape), np.zeros((3, len(X)))
    # From the hand to the shoulder, each joint turns about the next axis.
    for joint, length in enumerate(rng.uniform(0.1, 0.3, N_JOINTS)):
        x, y, z = tip + np.array([[length], [0], [0]])
        cos, sin = np.cos(angles[:, joint]), np.sin(angles[:, joint])
        tip = np.array([cos * x - sin * y, -z, sin * x + cos * y])
    return X, scale(np.linalg.norm(tip - 0.1, axis=0))


def tuned_network():
    return GridSearchCV(
        MLPRegressor(early_stopping=True, max_iter=500, n_iter_no_change=20),
        {
            "hidden_layer_sizes": [(64, 64), (128, 128)],
            "activation": ["relu", "tanh"],
            "alpha": [1e-3, 0.1],
            "learning_rate_init": [3e-3],
            "random_state": [0],
        },
        cv=ShuffleSplit(1, test_size=0.2, random_state=0),
        n_jobs=-1,
    )


warnings.simplefilter("ignore", ConvergenceWarning)
for seed in range(3):
    X, y = arm(np.random.default_rng(seed))
    ours, peer = (
        root_mean_squared_error(
            y[N_TRAIN:], model.fit(X[:N_TRAIN], y[:N_TRAIN]).predict(X[N_TRAIN:])
        )
        for model in (ExtremeEnsembleRegressor(quantile=0.5), tuned_network())
    )
    print(f"RMSE {ours:.3f}, the network's {peer:.3f}, ratio {ours / peer:.2f}")
