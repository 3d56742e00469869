import pickle
import runpy
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.base import BaseEstimator
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import GroupKFold, KFold, TimeSeriesSplit

from extreme_sklearn import LinearQuantileRegressor, MarginalQuantileRegressor
from extreme_sklearn.datasets import make_location_scale
from extreme_sklearn.metrics import (
    crossing_rate,
    diebold_mariano_test,
    exceedance_rate,
    tail_loss_per_row,
)
from extreme_sklearn.model_selection import compare_models, cross_val_predict_quantiles

X, Y, _ = make_location_scale(1200, 2, tail_index=-0.2, random_state=0)
LEVELS = [0.99, 0.9, 0.95]
MODELS = {
    "flat": MarginalQuantileRegressor(),
    "boosting": HistGradientBoostingRegressor(max_iter=10),
    "linear": LinearQuantileRegressor(),
}


class Constant(BaseEstimator):
    def __init__(self, value=0.0):
        self.value = value

    def fit(self, X, y):
        return self

    def predict_quantiles(self, X, quantiles):
        return np.full((len(X), len(quantiles)), self.value)


def test_every_column_against_the_public_metrics():
    cv = TimeSeriesSplit(3)
    board = compare_models(MODELS, X, Y, quantiles=LEVELS, cv=cv, transform="log1p")
    tables = {
        name: cross_val_predict_quantiles(model, X, Y, LEVELS, cv=cv)[300:]
        for name, model in MODELS.items()
    }
    y = Y[300:]
    losses = {
        name: tail_loss_per_row(y, table, LEVELS, transform="log1p")
        for name, table in tables.items()
    }
    assert (board.winner, board.n_rows, board.n_splits) == ("linear", 900, 3)
    frame = board.to_frame()
    assert frame["loss"].is_monotonic_increasing
    assert frame.loc["boosting", "crossing_rate"] > 0
    for name, row in frame.iterrows():
        loss = losses[name]
        assert row.loss == pytest.approx(loss.mean())
        assert row.skill == pytest.approx(1 - loss.mean() / losses["flat"].mean())
        from_zero = diebold_mariano_test(loss, 0 * loss, lags="auto")
        assert row.loss_se == pytest.approx(loss.mean() / from_zero.statistic)
        assert_allclose(board.exceedance_rates[name], exceedance_rate(y, tables[name]))
        assert row.exceedance_rate == pytest.approx(np.mean(y[:, None] > tables[name]))
        assert row.nominal_rate == pytest.approx(0.16 / 3)
        assert row.crossing_rate == pytest.approx(crossing_rate(tables[name], LEVELS))
        assert row.fit_time > 0
        paired = diebold_mariano_test(loss, losses["linear"], lags="auto").pvalue
        assert_allclose(row.p_value, np.nan if name == "linear" else paired)


def test_failures_are_listed_and_the_rest_run(capsys):
    models = {
        "<bad>": LinearQuantileRegressor(alpha=-1),
        "ridge": Ridge(),
        "nan": Constant(np.nan),
        "text": "not a model",
        "flat": MarginalQuantileRegressor(),
    }
    board = pickle.loads(pickle.dumps(compare_models(models, X, Y, cv=2, verbose=1)))
    assert [row.model for row in board.rows] == [
        "flat",
        "<bad>",
        "ridge",
        "nan",
        "text",
    ]
    assert "<bad> failed: ValueError: alpha must be" in str(board)
    assert "contains NaN" in board.to_frame().loc["nan", "error"]
    assert "flat, fold 2 of 2" in capsys.readouterr().out
    page = ElementTree.fromstring(
        f"<div>{board._repr_html_().replace('<br>', '')}</div>"
    )
    assert [row[0].text for row in page.iter("tr")][:3] == ["model", "flat", "<bad>"]
    assert compare_models({"ridge": Ridge()}, X, Y).winner is None


def test_printed_table():
    y = np.tile([0.0, 0.0, 0.0, 4.0], 100)
    models = {"zero": Constant(0.0), "three": Constant(3.0)}
    lines = str(compare_models(models, y[:, None], y, quantiles=0.9, cv=2)).splitlines()
    assert lines[0] == "Tail loss at level 0.9: 400 held-out rows, 2 folds"
    assert lines[4].split()[:2] == ["three", "0.4500"]
    assert lines[5].split()[3:7] == ["-200.0%", "25.0%", "0.0%", "<0.001"]
    assert len({len(line) for line in lines[2:6]}) == 1


def test_all_models_share_one_draw_of_random_folds():
    twins = {"a": LinearQuantileRegressor(), "b": LinearQuantileRegressor()}
    first, second = compare_models(twins, X, Y, cv=KFold(3, shuffle=True)).rows
    assert (second.loss, second.p_value) == (first.loss, 1)


def test_results_do_not_depend_on_the_number_of_jobs():
    serial, parallel = (
        compare_models(MODELS, X, Y, quantiles=LEVELS, cv=2, n_jobs=n_jobs).to_frame()
        for n_jobs in (1, 2)
    )
    assert_frame_equal(
        serial.drop(columns="fit_time"), parallel.drop(columns="fit_time")
    )


def test_copies_within_a_group_add_no_precision():
    groups = np.tile(np.arange(300).astype(str), 4)
    y = np.tile(Y[:300], 4)
    board = compare_models(
        {"c": Constant(3.0)}, X, y, quantiles=0.9, cv=GroupKFold(3), groups=groups
    )
    losses = tail_loss_per_row(Y[:300], np.full(300, 3.0), 0.9)
    assert board.rows[0].loss_se == pytest.approx(losses.std(ddof=1) / np.sqrt(300))


def test_weights_fit_and_score():
    weight, model = np.arange(len(Y)) % 3, LinearQuantileRegressor()
    board = compare_models({"m": model}, X, Y, quantiles=LEVELS, sample_weight=weight)
    table = cross_val_predict_quantiles(model, X, Y, LEVELS, sample_weight=weight)
    expected = np.average(tail_loss_per_row(Y, table, LEVELS), weights=weight)
    assert board.rows[0].loss == pytest.approx(expected)


def test_the_callers_mistakes_are_raised():
    with pytest.raises(ValueError, match="dict from names"):
        compare_models([LinearQuantileRegressor()], X, Y)
    with pytest.raises(ValueError, match="y_true contains"):
        compare_models(MODELS, X, -Y, transform="log")
    with pytest.raises(ValueError, match="percentage"):
        compare_models(MODELS, X, Y, quantiles=[99])


def test_the_demo_ranks_the_marginal_forecast_last(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "flood_leaderboard.py"))
    output = capsys.readouterr().out
    assert "failed" not in output
    [table] = [part for part in output.split("\n\n") if part.startswith("model")]
    assert table.splitlines()[-1].startswith("marginal")
