"""Finding patterns in the numbers that fading does not make: clocks, counters and ids.

A column is suspect if it has no negative value and never falls, or if it holds whole numbers where
a channel would not. It is refused if more speaks against it, and otherwise taken as a user with a
note.
"""

import numpy as np

HEAD_ROWS = 1000  # rows that are looked at first
MANY_ROWS = 12  # in so many, a random column is all but never in order
APART_DB = 30  # a column that lies this far from the users is unlike them


def find_labels(values: np.ndarray, quantity: str) -> tuple[np.ndarray, np.ndarray]:
    """Mark the columns that may be a time, a counter or an id, and those that cannot well be users.

    `values` has at least two rows and two columns. Both results have a boolean for each column,
    and the second marks some of those that the first does.
    """
    rows = len(values)
    head = values[:HEAD_ROWS].real.astype(float)
    steps = np.diff(head, axis=0)
    is_db = quantity.endswith("-db")
    is_gamma = quantity.startswith("gamma")

    # How large is each column?
    if is_db:
        level_db = np.median(head, axis=0)  # in dB, the extremes are deep fades
    else:
        level_db = 10 * np.log10(np.abs(values[:HEAD_ROWS]).max(axis=0))
    is_gain = not is_gamma and quantity != "loss-db"
    amplifies = (level_db > 0) & is_gain

    # Does it rise, or hold whole numbers where a channel would not?
    nonnegative = np.all((values[:HEAD_ROWS].imag == 0) & (head >= 0), axis=0)
    whole = nonnegative & np.all(head % 1 == 0, axis=0) & head.any(axis=0)
    table_has_fractions = np.any(np.mean(head % 1 != 0, axis=0) > 0.5)
    goes_up_and_down = np.any(steps > 0, axis=0) & np.any(steps < 0, axis=0)
    rises = nonnegative & ~goes_up_and_down & (head[-1] > head[0])
    for column in np.flatnonzero(rises):  # slow fading can rise for long, so check all rows
        rises[column] = np.all(values[1:, column].real >= values[:-1, column].real)
    restarts = (steps < 0) & (head[1:] <= 1)
    counts_in_cycles = goes_up_and_down & np.all((steps == 1) | restarts, axis=0)
    oddly_whole = whole & (table_has_fractions | counts_in_cycles | amplifies) & (rows > 5)
    suspect = rises | oddly_whole

    # What else speaks against it?
    apart = _lies_apart_from_users(level_db, suspect, is_db)
    has_equal_steps = np.all(np.isclose(steps, steps[0], rtol=1e-5, atol=0), axis=0)
    rises_evenly = rises & has_equal_steps & (rows > 2)
    rises_from_0 = rises & (head[0] == 0)
    if rows < 4:  # users often rise in so few rows, but a clock is written with fewer digits
        coarse = _has_fewer_digits_than_others(head) | (whole & table_has_fractions)
        suspect &= rises_evenly | rises_from_0 | apart | amplifies | coarse

    like_ids = whole & goes_up_and_down & (head.min(axis=0) <= 1) & (counts_in_cycles | (not is_db))
    starts_within_a_step = rises_evenly & (head[0] <= steps[0])
    starts_as_counter = rises_from_0 | like_ids | starts_within_a_step
    has_enough_rows = (rows >= MANY_ROWS) | (rises_evenly & (apart | (rows > 5)))
    beside_fading = np.any(goes_up_and_down & ~suspect) & has_enough_rows
    counts = rises_evenly & (rises_from_0 | (starts_as_counter & (steps[0] == 1)))

    # There are three reasons to refuse a suspect column, and one exception.
    counts_beside_fractions = counts & table_has_fractions & ~rises_evenly.all()
    cannot_be_a_channel = apart & (rises_from_0 | amplifies)
    odd_beside_fading = beside_fading & (apart | starts_as_counter)
    sweeps_gamma = whole & (steps[0] > 1) & (is_gamma and rows < MANY_ROWS)  # as 0, 5, 10 dB
    refused = counts_beside_fractions | cannot_be_a_channel | odd_beside_fading
    return suspect, suspect & refused & ~sweeps_gamma


def _lies_apart_from_users(level_db: np.ndarray, suspect: np.ndarray, is_db: bool) -> np.ndarray:
    """Mark the columns far above all users, and in a file in dB also those far below them.

    The users are the columns that are not suspect. If all are, the lowest stands in for them.
    """
    users_db = level_db.min() if suspect.all() else level_db[~suspect]
    far_above = level_db > np.max(users_db) + APART_DB
    far_below = level_db < np.min(users_db) - APART_DB
    return far_above | (is_db & far_below)


def _has_fewer_digits_than_others(values: np.ndarray) -> np.ndarray:
    """Mark a column whose numbers are at least two digits shorter than every other column's."""

    def mantissa_length(value: float) -> int:
        mantissa = f"{value:.6e}"[:8]
        return len(mantissa.rstrip("0"))

    lengths = np.array([max(map(mantissa_length, column)) for column in values.T])
    second_shortest = np.sort(lengths)[1]
    return lengths + 2 <= second_shortest
