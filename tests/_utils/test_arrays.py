from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from extreme_sklearn._utils._arrays import order_of_rows

SHAPES = st.tuples(st.integers(1, 40), st.integers(1, 5))
VALUES = st.sampled_from([-1.5, -0.0, 0.0, 1.0, 1e12])


@given(arrays(float, SHAPES, elements=VALUES, fill=st.nothing()))
def test_rows_are_ordered_as_python_sorts_lists(table):
    expected = sorted(range(len(table)), key=table.tolist().__getitem__)
    assert order_of_rows(table[:, 1:], table[:, 0]).tolist() == expected
