"""An ensemble's members, set up for one fit.

If all of them would leave their support and trends to the contract, the ensemble runs
those stages once, and blends the members' methods inside them. They then share its
encoding too. Otherwise each is fitted whole, to the caller's own table.
"""

from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone

from .._contract import NO_KNOWLEDGE, Method, TrainingData, are_all_stages, check_bounds
from .._method import MethodRegressor
from .._utils import Tail, is_partition
from ..linear import LinearQuantileRegressor
from ._knot_body import LEARNERS
from ._member import fit_member, for_tail
from ._tail import ExtremeTailRegressor

# The default members cost in proportion to the columns, but for the linear one: its
# cost grows as their cube, and past so many it is more than all the others'.
_MAX_LINEAR_COLUMNS = 500


def default_members() -> dict[str, Any]:
    """Return members that are each best on some kind of data."""
    return {  # the slowest first, so that threads end together
        "boosted distribution": ExtremeTailRegressor("distribution"),
        "quantile boosting": ExtremeTailRegressor("trees"),
        "additive": ExtremeTailRegressor("additive"),
        "multiplicative": ExtremeTailRegressor("multiplicative"),
        "linear": LinearQuantileRegressor(),
        "forest": ExtremeTailRegressor("forest"),
        "network": ExtremeTailRegressor("network"),
    }


@dataclass(frozen=True)
class Team:
    """`self_judging` names the members that hold rows out in their one fit.

    `left_out` says of others why they cannot keep a monotone order.
    """

    members: dict[str, Any]
    bounds: Any
    shares_stages: bool
    self_judging: list[str]
    left_out: dict[str, str]

    @classmethod
    def of(cls, ensemble: Any, data: TrainingData) -> "Team":
        """Clone the members, and pass on to them the ensemble's own arguments."""
        given, is_wide = {}, data.X.shape[1] > _MAX_LINEAR_COLUMNS
        for name, each in ensemble._given_members().items():
            if name == "linear" and ensemble.estimators is None and is_wide:
                continue
            if not isinstance(each, ExtremeTailRegressor) or ensemble.log_members:
                given[name] = each
            elif each.estimator != "multiplicative":
                given[name] = clone(each).set_params(link="identity")
        members = _aimed(given, data, ensemble.bounds)
        left_out = {}
        if data.monotone:
            reasons = {k: _against_order(m, ensemble, data) for k, m in members.items()}
            left_out = {k: reason for k, reason in reasons.items() if reason}
            members = {k: m for k, m in members.items() if k not in left_out}
            if not members:
                raise ValueError(
                    f"No member can keep monotonic_cst: {left_out}; add one that takes "
                    "that argument, or pass estimators=None."
                )
        shares = all(_shares_stages(m, ensemble, data) for m in members.values())
        bounds = ensemble.bounds if shares else ensemble._inner_bounds()
        members = members if bounds is ensemble.bounds else _aimed(given, data, bounds)
        # Other folds leave rows out of a member's mean fit, so it is refitted in them.
        cv, judging = data.reusable(ensemble.cv), []
        is_whole = isinstance(cv, Integral) or is_partition(data.folds(cv), len(data))
        for name, member in members.items() if shares else ():
            member.set_params(block_size=ensemble.block_size)
            member.set_params(**_stated(ensemble))
            if data.monotone:
                member.set_params(monotonic_cst=ensemble.monotonic_cst)
            if is_whole and _holds_rows_out(member):
                judging.append(name)
                if (
                    isinstance(member.cv, int)
                    and member.cv == ExtremeTailRegressor().cv
                ):
                    member.set_params(cv=cv)
        return cls(members, bounds, shares, judging, left_out)

    def methods(self, data: TrainingData) -> dict[str, Method]:
        """Return what fits each member to the upper tail of these data."""
        if self.shares_stages:
            return {name: each._method for name, each in self.members.items()}
        members = _aimed(self.members, data, self.bounds)
        return {name: partial(fit_member, each) for name, each in members.items()}

    def trials(self) -> dict[str, Method | None]:
        """Return the members that must show promise first, each with any short fit.

        They cost as much as all the others, and most tables have no use for them.
        """
        return {
            name: each._trial if name in self.self_judging else None
            for name, each in self.members.items()
            if _holds_rows_out(each) and each.estimator in LEARNERS
        }


def _aimed(members: dict[str, Any], data: TrainingData, bounds: Any) -> dict[str, Any]:
    tail: Tail = "upper" if data.sign > 0 else "lower"
    return {
        k: for_tail(m, tail, bounds, f"estimators[{k!r}]") for k, m in members.items()
    }


def _shares_stages(member: Any, ensemble: Any, data: TrainingData) -> bool:
    return (
        isinstance(member, MethodRegressor)
        and data.schema.n_features_in_ <= member._max_columns
        and type(member).fit is MethodRegressor.fit
        and check_bounds(member.bounds) == check_bounds(ensemble.bounds)
        and getattr(member, "block_size", None) in ("auto", ensemble.block_size)
        and _stated(member).items() <= _stated(ensemble).items()
        and _stated(ensemble).keys() <= member.get_params(deep=False).keys()
        and (member.monotonic_cst is None or bool(data.monotone))
        and are_all_stages(member._stages(data))
    )


def _against_order(member: Any, ensemble: Any, data: TrainingData) -> str | None:
    """Say why a member cannot keep the ensemble's order, unless it declares to."""
    declares = isinstance(member, MethodRegressor) and member._keeps_order()
    if not (declares and "monotonic_cst" in member.get_params(deep=False)):
        return "it cannot keep monotonic_cst"
    own = member.monotonic_cst
    if own is not None and not np.array_equal(own, ensemble.monotonic_cst):
        return "it has another monotonic_cst"
    if not _shares_stages(member, ensemble, data):
        return "monotonic_cst needs the ensemble's own bounds and trends"
    return None


def _stated(regressor: Any) -> dict[str, Any]:
    """Return those of the arguments `time` and `exposure` that are not the default."""
    known = regressor._knowledge()
    own = {k: getattr(known, k) for k in ("time", "exposure")}
    return {k: value for k, value in own.items() if value != getattr(NO_KNOWLEDGE, k)}


def _holds_rows_out(member: Any) -> bool:
    return type(member) is ExtremeTailRegressor and isinstance(member.estimator, str)
