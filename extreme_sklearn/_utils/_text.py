"""Plain-text tables."""

from collections.abc import Sequence

import numpy as np


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Return the rows as lines, with their cells in columns."""
    widths = np.char.str_len(rows).max(axis=0)
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
