"""The terms that users write. `_bases` turns them into columns."""

from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Smooth:
    """A cubic spline in one column, with a penalty on its second differences.

    Parameters
    ----------
    column : str or int
    n_basis : int, default=10
        B-splines on equally spaced knots, from 4 to 200. It bounds the wiggliness.
    warp : bool, default=False
        If the column is skewed or heavy-tailed, work on a scale like its logarithm.
    penalty : float, optional
        The smoothing parameter. By default it is chosen from the data.

    Examples
    --------
    >>> from extreme_sklearn import GPDVGAMRegressor
    >>> from extreme_sklearn.vgam import Smooth
    >>> model = GPDVGAMRegressor(scale_terms=[Smooth("rain", 8, warp=True)])
    """

    column: int | str
    n_basis: int = 10
    _: KW_ONLY
    warp: bool = False
    penalty: float | None = None


@dataclass(frozen=True)
class Cyclic:
    """A cubic spline whose ends meet, for a season or a direction.

    Parameters
    ----------
    column : str or int
    period : float
    n_basis : int, default=10
    penalty : float, optional
        As in `Smooth`.

    Examples
    --------
    >>> from extreme_sklearn import GPDVGAMRegressor
    >>> from extreme_sklearn.vgam import Cyclic
    >>> model = GPDVGAMRegressor(threshold_terms=[Cyclic("day", 365.25)])
    """

    column: int | str
    period: float
    n_basis: int = 10
    _: KW_ONLY
    penalty: float | None = None


@dataclass(frozen=True)
class Linear:
    """A straight line in one column.

    Parameters
    ----------
    column : str or int
    warp : bool, default=False
        As in `Smooth`.

    Examples
    --------
    >>> from extreme_sklearn import GPDVGAMRegressor
    >>> from extreme_sklearn.vgam import Linear
    >>> model = GPDVGAMRegressor(shape_terms=[Linear("year")])
    """

    column: int | str
    _: KW_ONLY
    warp: bool = False


@dataclass(frozen=True)
class Factor:
    """An effect for each value of a column of codes. An unseen code gets the average.

    Parameters
    ----------
    column : str or int

    Examples
    --------
    >>> from extreme_sklearn import GPDVGAMRegressor
    >>> from extreme_sklearn.vgam import Factor
    >>> model = GPDVGAMRegressor(scale_terms=[Factor("station")])
    """

    column: int | str


@dataclass(frozen=True)
class Tensor:
    """A smooth interaction of two columns. Either gets a `Smooth` if it has no term.

    Parameters
    ----------
    first, second : str or int
    n_basis : int, default=6
        B-splines in each direction, from 4 to 30.
    warp : bool, default=False
        As in `Smooth`.

    Examples
    --------
    >>> from extreme_sklearn import GPDVGAMRegressor
    >>> from extreme_sklearn.vgam import Tensor
    >>> model = GPDVGAMRegressor(threshold_terms=[Tensor("east", "north")])
    """

    first: int | str
    second: int | str
    n_basis: int = 6
    _: KW_ONLY
    warp: bool = False


Term: TypeAlias = Smooth | Cyclic | Linear | Factor | Tensor


def columns_of(term: Term) -> tuple[int, ...]:
    """Return the positions that a checked term reads."""
    columns = (term.first, term.second) if isinstance(term, Tensor) else (term.column,)
    return tuple(map(int, columns))
