"""Raw tables and both tails on the leaderboard."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import QuantileRegressor
from sklearn.model_selection import KFold

from extreme_sklearn import LinearQuantileRegressor, MarginalQuantileRegressor
from extreme_sklearn.metrics import tail_levels, tail_loss, tail_loss_per_row
from extreme_sklearn.model_selection import compare_models, cross_val_predict_quantiles

RNG, N = np.random.default_rng(0), 400
FRAME = pd.DataFrame(
    {
        "size": np.where(RNG.random(N) < 0.1, np.nan, RNG.random(N)),
        "kind": RNG.choice(["house", "flat", None], N),
        "day": pd.Timestamp("2020") + pd.to_timedelta(RNG.permutation(N), "D"),
    }
)
Y = RNG.normal(5 * (FRAME["kind"] == "house"))
SITES = RNG.choice(list("abcdefgh"), N)
KINDS = {
    "pandas": (lambda frame: frame.set_axis(frame.index[::-1]), pd.Series),
    "polars": (pl.from_pandas, pl.Series),
    "arrow": (pa.Table.from_pandas, lambda values: pa.chunked_array([values])),
}


@pytest.mark.parametrize("kind", KINDS)
def test_raw_tables_give_the_forecasts_of_fits_by_hand(kind):
    table, column = KINDS[kind]
    line, levels = LinearQuantileRegressor(), [0.1, 0.9]
    expected, flat = np.empty((2, N, 2))
    for train, test in KFold(2).split(Y):
        line.fit(FRAME.iloc[train], Y[train])
        expected[test] = line.predict_quantiles(FRAME.iloc[test], levels)
        marginal = MarginalQuantileRegressor(tail="both").fit(
            Y[train, None] * 0, Y[train]
        )
        flat[test] = marginal.predict_quantiles([[0]], levels)
    X, y = table(FRAME), column(Y)
    assert_allclose(cross_val_predict_quantiles(line, X, y, levels, cv=2), expected)
    row = compare_models({"line": line}, X, y, quantiles=levels, cv=2).rows[0]
    loss = tail_loss(Y, expected, levels)
    assert_allclose(
        [row.loss, row.skill], [loss, 1 - loss / tail_loss(Y, flat, levels)]
    )
    board = compare_models({"line": line}, X, y, cv=2, groups=column(SITES))
    assert board.rows[0].skill > 0.3


def test_default_levels_are_in_the_tails_that_are_modelled():
    def board(*models):
        return compare_models(dict(enumerate(models)), Y[:, None] * 0, Y, cv=2)

    upper, lower, both = (
        MarginalQuantileRegressor(tail=tail) for tail in ("upper", "lower", "both")
    )
    mirror = TransformedTargetRegressor(
        upper, func=np.negative, inverse_func=np.negative
    )
    assert_allclose(board(upper, lower).quantiles, tail_levels())
    assert_allclose(
        board(lower, mirror, QuantileRegressor()).quantiles, 1 - tail_levels()
    )
    assert board(lower).rows[0].skill == 0
    two_sided = board(upper, both)
    assert_allclose(two_sided.quantiles, np.sort([*tail_levels(), *1 - tail_levels()]))
    assert two_sided.to_frame().loc["1", "skill"] == 0
    assert "at the low / high levels; nominal 95.0% / 5.0%" in repr(two_sided)


def test_the_margin_of_a_difference_is_that_of_a_paired_t_test():
    models = {"line": LinearQuantileRegressor(), "flat": MarginalQuantileRegressor()}
    settings = {"quantiles": 0.9, "cv": 2, "groups": np.arange(N)}
    board = compare_models(models, FRAME, Y, **settings)
    line, flat = (
        tail_loss_per_row(Y, cross_val_predict_quantiles(m, FRAME, Y, **settings), 0.9)
        for m in models.values()
    )
    interval = stats.ttest_rel(flat, line).confidence_interval()
    margins = [row.difference_margin for row in board.rows]
    assert_allclose(margins, [0, (interval.high - interval.low) / 2])
