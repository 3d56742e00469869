"""The stages that most regressors have, from the outermost in."""

from collections.abc import Collection

from .._utils import Tails
from ._chance import ChanceMethod, fit_rank_logit
from ._coverage import coverage_stage
from ._envelope import keep_in_envelope
from ._model import Stage
from ._monotone import keep_order, keep_whole_order
from ._rare import mute_rare_columns
from ._sides import sides, splice_low_side, splice_low_tail
from ._strays import set_aside_strays
from ._support import (
    bend_to_cap,
    bend_to_floor,
    complete_censored,
    dither_counts,
    model_atoms,
    round_counts,
)
from ._trends import continue_time_trends, continue_trends
from ._unseen import widen_unseen_labels


def all_stages(
    tail: Tails,
    fit_chance: ChanceMethod = fit_rank_logit,
    without: Collection[object] = (),
) -> list[Stage]:
    """Return those for a method of one tail of a continuous y, inside X's range."""
    stages = [
        coverage_stage(tail),
        mute_rare_columns,
        set_aside_strays,
        bend_to_cap,
        round_counts,
        order_stage(tail),
        model_atoms(fit_chance),
        bend_to_floor,
        complete_censored,
        dither_counts,
        keep_in_envelope,
        widen_unseen_labels,
        *sides(tail),
        continue_trends,
    ]
    return [each for each in stages if each not in without]


def order_stage(tail: Tails) -> Stage:
    """Return the stage that keeps any monotone order, for some ends of interest."""
    return keep_whole_order if tail == "both" else keep_order


def are_all_stages(stages: Collection[Stage]) -> bool:
    """Tell whether a method leaves its support, low side and trends to the contract."""
    return all(
        any(each in stages for each in kind)
        for kind in (
            [dither_counts],
            [splice_low_side, splice_low_tail],
            [continue_trends, continue_time_trends],
        )
    )
