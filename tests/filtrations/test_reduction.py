"""The shared column reduction, against the textbook's on sets."""

from hypothesis import given, settings
from hypothesis import strategies as st

from fastsil.filtrations._reduction import pivots


def textbook_pivots(columns):
    owners, found = {}, []
    for rows in columns:
        column = {row for row in rows if rows.count(row) % 2}
        while column and max(column) in owners:
            column ^= owners[max(column)]
        found.append(max(column, default=-1))
        owners[found[-1]] = column
    return found


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.sampled_from([1, 63, 64, 65, 4095, 4096, 4097, 300_000]), st.data())
def test_pivots_are_the_textbooks_at_every_depth_of_the_tree(n_rows, data):
    used = data.draw(st.lists(st.integers(0, n_rows - 1), max_size=10))
    rows = st.sampled_from([*used, n_rows - 1])
    columns = data.draw(st.lists(st.lists(rows, max_size=6), max_size=15))
    assert pivots(columns, n_rows) == textbook_pivots(columns)
