"""Opens the models that were saved in format 1.

All that the format needs is here: its module paths, its fields and its arithmetic. The
root package calls `install`, and nothing else imports this one.
"""

from .._utils import UPGRADES
from ._paths import serve_old_paths
from ._upgrade import upgrade

__all__ = ["install"]


def install() -> None:
    """Let pickle find what a format 1 file names, and convert each opened model."""
    serve_old_paths()
    UPGRADES[1] = upgrade
