"""The ensemble's default members: each is quick, and best on some kind of data."""

from typing import Any

import numpy as np
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import make_pipeline

from ..cst import CSTRegressor
from ..gpcc import GPCCRegressor
from ..vgam import GPDVGAMRegressor
from ._encoder import ClippingEncoder
from ._tail import ExtremeTailRegressor


def default_members(with_logs: bool) -> dict[str, Any]:
    """Return unfitted members by name. The ensemble sees to the support."""
    members: dict[str, Any] = {
        "additive GPD": GPDVGAMRegressor(bounds=None),
        "location-scale": GPCCRegressor(drivers=[], bounds=None),
        "common shaped tail": CSTRegressor(cutoff=0.9, bounds=None),
        "boosting": ExtremeTailRegressor("trees", bounds=None),
    }
    if with_logs:
        # Only the threshold comes from the logarithm. A GPD of log y with a positive
        # shape would be heavier than any power of y. X is clipped, since a trend in
        # log y would explode past the data.
        logged = TransformedTargetRegressor(
            make_pipeline(
                ClippingEncoder(), GPDVGAMRegressor(scale_terms=None, bounds=None)
            ),
            func=np.log,
            inverse_func=np.exp,
            check_inverse=False,
        )
        members["multiplicative"] = ExtremeTailRegressor(logged, bounds=None)
    return members
