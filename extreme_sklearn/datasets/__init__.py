"""A bundled river, and simulators whose true quantiles are known."""

from ._fulda import load_fulda
from ._simulate import make_common_tail, make_location_scale, make_varying_tail

__all__ = ["load_fulda", "make_common_tail", "make_location_scale", "make_varying_tail"]
