"""The distribution of a year's maximum, from block maxima and from declustered peaks.

Both give a posterior of the same GEV. Peaks add information where a year holds several
independent events, and mislead where it holds one, as on a snowmelt river. So the two
posteriors are mixed. With l the log-likelihood of the yearly maxima, the odds of the
peaks are those of the prior times exp(l_peaks - l_maxima), for the medians of l under
the two posteriors: they fall as the peaks fail to explain the maxima. If the yearly
counts of peaks vary more than Poisson counts, their likelihood is flattened to match.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtri

from .._utils import FloatArray, IndexArray, saved_as
from ..tails import decluster, extremal_index, standard_gev
from ._posterior import PointProcess, equally_weighted, sample_posterior
from ._record import Record

_PEAKS_PER_YEAR = 5
# With fewer rows in a year, its peaks are not extreme.
_FEWEST_ROWS_FOR_PEAKS = 10 * _PEAKS_PER_YEAR
_PRIOR_LOG_ODDS = 2.0  # peaks are preferred until the maxima speak against them
_YEARS_PER_COVARIATE, _MOST_COVARIATES = 10, 4
_N_JUDGED = 1001  # draws by which a posterior is judged
_KEY_VARIATE = 4.0  # of about the 50-year level


@saved_as("annual maximum")
@dataclass(frozen=True)
class AnnualMaximum:
    """Equally likely draws of the GEV, in the units of the record.

    `slopes` has a column for each of the `chosen` covariates.
    """

    location: FloatArray
    scale: FloatArray
    shape: FloatArray
    slopes: FloatArray
    chosen: IndexArray
    peaks_weight: float
    n_years: int


class Clustering(NamedTuple):
    """The extremal index, and the run length that it implies, up to a month."""

    extremal_index: float
    run_length: int

    @classmethod
    def of(cls, record: Record, threshold: FloatArray | None = None) -> "Clustering":
        """Measure them over each row's threshold; by default that of its season."""
        threshold = _seasonal_threshold(record) if threshold is None else threshold
        if np.sum(record.values > threshold) < 2:
            return cls(1.0, 0)
        run_length = decluster(record.values, threshold).run_length
        longest = int(record.obs_per_year / 12)
        return cls(extremal_index(record.values, threshold), min(run_length, longest))


def fit_annual_maximum(
    record: Record,
    covariates: FloatArray,
    method: str,
    run_length: int | None,
    prior: tuple[float, float],
    n_draws: int,
    cap: float = np.inf,
    is_lenient: bool = False,
) -> tuple[AnnualMaximum, Clustering]:
    """Fit a record, with a row of candidate covariates for each of its years.

    Values on the `cap` are censored, and then only the maxima are used. If
    `is_lenient`, the first covariate that is not significant is kept too.
    """
    centre, unit = centre_and_unit(record.values[record.largest][record.complete])
    record = replace(record, values=np.clip((record.values - centre) / unit, -1e9, 1e9))
    cap = (cap - centre) / unit
    maxima, chosen, draws, weight = _fit_maxima(
        record, covariates, prior, cap, is_lenient
    )
    shift = maxima.covariates @ (weight @ draws[:, 3:])
    level = replace(record, values=record.values - shift[record.year])
    theta, implied = Clustering.of(level)
    run_length = implied if run_length is None else run_length

    share, peaks = 0.0, None
    has_peaks = record.obs_per_year >= _FEWEST_ROWS_FOR_PEAKS
    if method != "maxima" and has_peaks and record.values.max() < cap:
        peaks = _peaks(level, shift, maxima.covariates, run_length)
    if peaks is not None:
        others, their_weight = sample_posterior(peaks, prior)
        gain = _typical(maxima, others, their_weight) - _typical(maxima, draws, weight)
        share = 1.0 if method == "peaks" else float(expit(_PRIOR_LOG_ODDS + gain))
        draws = np.vstack([draws, others])
        weight = np.append((1 - share) * weight, share * their_weight)
    elif method == "peaks":
        raise ValueError(
            f"method='peaks' needs {_FEWEST_ROWS_FOR_PEAKS} rows and more than one "
            "separate event in a year, and none on a bound; use method='maxima'."
        )
    key = draws[:, 0] + np.exp(draws[:, 1]) * standard_gev(_KEY_VARIATE, draws[:, 2])
    draws = equally_weighted(draws, weight, key, n_draws)
    location, scale = centre + unit * draws[:, 0], unit * np.exp(draws[:, 1])
    fit = AnnualMaximum(
        location, scale, draws[:, 2], unit * draws[:, 3:], chosen, share, len(shift)
    )
    return fit, Clustering(theta, run_length)


def cluster_level(n_rows: int) -> float:
    """Return the level at which clustering is measured: 0.98, if rows are plenty."""
    return 1 - float(np.clip(200 / n_rows, 0.02, 0.2))


def _seasonal_threshold(record: Record) -> FloatArray:
    """Return each row's quantile for its time of year."""
    count = int(np.clip(min(record.obs_per_year, len(record.values) / 200), 1, 24))
    season, level = (
        (record.phase * count).astype(int),
        cluster_level(len(record.values)),
    )
    groups = [season == each for each in np.unique(season)]
    middles = [record.phase[rows].mean() for rows in groups]
    quantiles = [np.quantile(record.values[rows], level) for rows in groups]
    return np.interp(record.phase, middles, quantiles, period=1)


def centre_and_unit(maxima: FloatArray) -> tuple[float, float]:
    """Return a rough location and scale of the yearly maxima."""
    low, centre, high = np.quantile(maxima, [0.1, 0.4, 0.8])
    ties = np.unique(maxima, return_counts=True)[1].max()
    if ties > len(maxima) / 2:
        raise ValueError(
            f"{ties} of the {len(maxima)} years of y have the same extreme, so no tail "
            "can be fitted; y is capped, too coarse, or at its bound in most years. "
            "Check `tail`, or use a longer obs_per_period."
        )
    return float(centre), float(high - low) / 2.3 or float(np.ptp(maxima))


def _fit_maxima(
    record: Record,
    covariates: FloatArray,
    prior: tuple[float, float],
    cap: float,
    is_lenient: bool,
) -> tuple[PointProcess, IndexArray, FloatArray, FloatArray]:
    """Add covariates one at a time, while each is significant at 5% for their number.

    An incomplete year may have missed its season, and counts only above the median.
    """
    maxima, complete = record.values[record.largest], record.complete
    lowest = np.where(complete, -np.inf, np.median(maxima[complete]))
    year = np.flatnonzero((maxima >= lowest) & (maxima < cap))
    process = PointProcess(
        maxima[year],
        year,
        np.maximum(maxima, lowest),
        record.coverage,
        covariates[:, :0],
        cap=cap,
    )
    draws, weight = sample_posterior(process, prior)
    chosen: list[int] = []
    n_candidates, n_years = covariates.shape[1], complete.sum()
    most = min(n_candidates, max(n_years // _YEARS_PER_COVARIATE, 1), _MOST_COVARIATES)
    ranks = np.argsort(np.argsort(maxima[complete]))
    while len(chosen) < most and n_years >= _YEARS_PER_COVARIATE / 2:
        known = np.column_stack([np.ones(n_years), process.covariates[complete]])
        left = covariates[complete]
        left = left - known @ np.linalg.lstsq(known, left, rcond=None)[0]
        sizes = np.linalg.norm(left, axis=0)
        strength = np.abs(ranks @ left) / np.where(sizes > 1e-3, sizes, np.inf)
        if not strength.any():
            break
        trial = [*chosen, int(np.argmax(strength.round(6)))]
        larger = replace(process, covariates=covariates[:, trial])
        found, their_weight = sample_posterior(larger, prior)
        slope = their_weight @ found[:, -1]
        error = np.sqrt(their_weight @ (found[:, -1] - slope) ** 2)
        is_weak = abs(slope) < -ndtri(0.025 / n_candidates) * error
        if is_lenient or not is_weak:
            chosen, process, draws, weight = trial, larger, found, their_weight
        if is_weak:
            break
    return process, np.array(chosen, np.intp), draws, weight


def _peaks(
    level: Record, shift: FloatArray, covariates: FloatArray, run_length: int
) -> PointProcess | None:
    """Return the peaks over the highest threshold that enough clusters pass.

    `level` is the record less each year's `shift`. None means too few separate events.
    """
    n_years, ordered = level.coverage.sum(), np.sort(level.values)[::-1]
    wanted, best = int(_PEAKS_PER_YEAR * n_years), (np.empty(0, np.intp), 0.0)
    for rank in np.geomspace(wanted, max(len(ordered) // 4, wanted), 60).astype(int):
        # Midway to the next distinct value is the edge of a cell, if y is rounded.
        below = np.searchsorted(-ordered, -ordered[rank - 1], "right")
        if below == len(ordered):
            break
        threshold = (ordered[below - 1] + ordered[below]) / 2
        rows = decluster(level.values, threshold, run_length).positions
        best = (rows, threshold) if len(rows) > len(best[0]) else best
        if len(rows) >= wanted:
            break
    rows, threshold = best
    if len(rows) < 1.5 * n_years:
        return None
    year = level.year[rows]
    expected = len(rows) * level.coverage / n_years
    misfit = (np.bincount(year, minlength=len(shift)) - expected) ** 2 / expected
    dispersion = max(float(np.mean(misfit[level.complete])), 1.0)
    events = level.values[rows] + shift[year]
    return PointProcess(
        events, year, threshold + shift, level.coverage, covariates, dispersion
    )


def _typical(process: PointProcess, draws: FloatArray, weight: FloatArray) -> float:
    """Return the median log-likelihood of some draws; the mean can be infinite."""
    some = equally_weighted(draws, weight, draws[:, 2], _N_JUDGED)
    return float(np.median(process.log_likelihood(some)))
