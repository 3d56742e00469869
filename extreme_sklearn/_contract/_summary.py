"""The parts of `summary()` that all regressors share."""

import numbers
import reprlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._solvers.splines import Term, columns_of
from .._utils import (
    FloatArray,
    Section,
    as_dates,
    column_labels,
    rounded,
    spread_sample,
    with_names,
)
from ._encoding import Encoding
from ._rows import Rows
from ._schema import Schema
from ._training import TrainingData

#: A report lists so many labels of a column, and so many columns.
LISTED_LABELS, LISTED_COLUMNS = 12, 30
_WIDTH = 36  # characters of a listed value
#: What changes each decision that has no argument of its own name.
_CHANGED_BY = {
    "effective_sample_size": "block_size",
    "slow_columns": "block_size",
    "bend": "cutoff",
    "count_step": "bounds",
    "dispersion": "exposure",
    "events_power": "exposure",
    "monotone": "monotonic_cst",
    "left_out": "estimators",
    "n_atoms": "bounds",
    "n_strays": "bounds",
    "censored_share": "bounds",
    "low_side": "bounds",
    "is_varying": "min_gain",
    "weights": "shrinkage",
    "body_weights": "shrinkage",
    "models_zeros": "classifier",
    "trends": "edge",
}


def typical_values(data: TrainingData) -> FloatArray:
    """Return the first decile, the median and the last decile of each column."""
    rows = spread_sample(len(data), 200)
    sample = np.sort(data.X[rows, : data.schema.n_features_in_], axis=0)
    return sample[[len(rows) // 10, len(rows) // 2, -1 - len(rows) // 10]]


def columns_section(schema: Schema) -> Section:
    """Say how each column was read."""
    names = column_labels(schema)
    readings = (
        schema.encoding.readings() if schema.encoding else ["numbers"] * len(names)
    )
    rows = list(zip(names, readings, strict=True))
    unusual = [row for row in rows if row[1] != "numbers"]
    if len(rows) <= LISTED_COLUMNS:
        return Section("Columns", [("column", "read as"), *rows])
    note = f"The other {len(rows) - len(unusual)} columns are numbers."
    return Section("Columns", [("column", "read as"), *unusual], note)


def decisions_section(
    decisions: Mapping[str, Any], arguments: Mapping[str, Any], schema: Schema
) -> Section:
    """List each decision, with the argument that changes it and its present value."""
    rows = [("decision", "value", "argument")]
    for name, value in decisions.items():
        owner, mark, key = name.rpartition("__")
        key = key.removeprefix("lower_tail_")
        key = (
            owner
            + mark
            + (key if owner + mark + key in arguments else _CHANGED_BY.get(key, key))
        )
        argument = f"{key}={reprlib.repr(arguments[key])}" if key in arguments else ""
        rows.append((name, _shown(value, schema), argument))
    note = "A decision without an argument follows from the table alone."
    return Section("Decisions", rows, note * any(not row[2] for row in rows))


def _shown(value: Any, schema: Schema) -> str:
    if isinstance(value, Term):
        names = [*schema.encoded_names, *["labels"] * (max(columns_of(value)) + 1)]
        return (
            f"{type(value).__name__}({', '.join(names[k] for k in columns_of(value))})"
        )
    if isinstance(value, Mapping):
        largest_first = sorted(value.items(), key=lambda item: -item[1])
        value = [f"{name} {share:.2f}" for name, share in largest_first if share]
    if isinstance(value, tuple):
        return f"({', '.join(_shown(each, schema) for each in value)})"
    if isinstance(value, list | np.ndarray):
        listed = [_shown(each, schema) for each in value]
        count = int(np.sum(np.cumsum([len(k) + 2 for k in listed]) <= _WIDTH)) or 1
        more = f" and {len(listed) - count} more" if count < len(listed) else ""
        return ", ".join(listed[:count]) + more or "none"
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return rounded(float(value))
    return str(value)


def effects_section(
    schema: Schema,
    typical: FloatArray | None,
    levels: list[float],
    quantiles: Callable[[Rows], FloatArray],
) -> Section:
    """Forecast a typical row, with one column at a time set to other values."""
    if (encoding := schema.encoding) is None:
        return Section("")
    usual = np.nan_to_num(encoding.medians)
    ends = encoding.ends if typical is None else typical[::2]
    values = [_values(encoding, k, ends[:, k]) for k in range(len(usual))]
    raw = np.tile(usual, (1 + sum(map(len, values)), 1))
    column = np.repeat(np.arange(len(usual)), list(map(len, values)))
    raw[1 + np.arange(len(column)), column] = np.concatenate(values)
    try:
        table = quantiles(
            Rows(encoding.encode(raw), _as_table(schema, encoding, raw), raw)
        )
    except (TypeError, ValueError) as error:  # as a wrapped estimator or a textbook may
        return Section("Effects", note=f"A made-up row was refused: {error}")

    changes = table[1:] - table[0]
    sizes = np.array(
        [np.abs(changes[column == k]).max(initial=0) for k in range(len(usual))]
    )
    shown = np.argsort(-sizes, kind="stable")[
        : min(np.count_nonzero(sizes), LISTED_COLUMNS)
    ]
    names = column_labels(schema)
    rows = [("column", "value", *(f"level {level:g}" for level in levels))]
    rows.append(("(typical row)", "", *map(rounded, table[0])))
    for k in shown.tolist():
        for line, j in enumerate(np.flatnonzero(column == k)):
            value = _as_given(encoding, k, raw[[1 + j], k])[0]
            cells = (rounded(change, 3, "+") for change in changes[j])
            rows.append(("" if line else names[k], _cell(value), *cells))
    note = "Changes from the typical row, at each label or at a column's outer deciles."
    if len(shown) < len(usual):
        note += f"\nColumns with less effect or none: {len(usual) - len(shown)}."
    return Section("Effects on the forecast", rows, note)


def listed_labels(location: FloatArray) -> np.ndarray:
    """Return the codes of all the labels, or of those with the outermost effects."""
    order, half = np.argsort(location, kind="stable"), LISTED_LABELS // 2
    return np.sort(
        order if len(order) <= 2 * half else np.append(order[:half], order[-half:])
    )


def _values(encoding: Encoding, column: int, deciles: FloatArray) -> FloatArray:
    if column in encoding.labels:
        return 1.0 * listed_labels(encoding.labels[column].location[:-1])
    return np.unique(deciles if np.ptp(deciles) else encoding.ends[:, column])


def _as_given(encoding: Encoding, column: int, values: FloatArray) -> np.ndarray:
    if column in encoding.labels:
        labels = np.array([*encoding.labels[column].labels, None], dtype=object)
        return labels[values.astype(np.intp)]
    return as_dates(values) if column in encoding.dates else values


def _cell(value: Any) -> str:
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, "auto"))
    return f"{value:.5g}" if isinstance(value, np.floating) else str(value)


def _as_table(schema: Schema, encoding: Encoding, raw: FloatArray) -> Any:
    """Return rows much as the caller would pass them, for wrapped estimators."""
    if not encoding.codings:
        return with_names(raw, schema.names)
    columns = [_as_given(encoding, k, x).astype(object) for k, x in enumerate(raw.T)]
    table = with_names(np.column_stack(columns), schema.names)
    return table.infer_objects() if hasattr(table, "infer_objects") else table
