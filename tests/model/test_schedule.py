"""A schedule behaves as the list of its steps."""

import pickle

import numpy as np
import pytest

import hbac_qutip as hb
from hbac_qutip import Gate, Reset, Schedule, Wait

SWAP, CYCLE = Gate(hb.limiting_swap(2), (0, 1)), Gate(hb.Permutation([1, 2, 3, 0]), (2, 0))
FIRST, SECOND = [SWAP, Wait(1), CYCLE, Wait(1)], [Reset(), CYCLE, Wait(2)]


def test_it_joins_repeats_and_slices_as_a_list_does():
    steps, schedule = FIRST + SECOND * 3, Schedule(FIRST) + Schedule(SECOND) * 3
    assert (list(schedule), len(schedule)) == (steps, len(steps))
    assert [schedule[i] for i in (0, 5, -1)] == [steps[i] for i in (0, 5, -1)]
    for part in (slice(2, 6), slice(None, None, -2), slice(0)):
        assert list(schedule[part]) == steps[part]
    assert list(np.int64(2) * Schedule(FIRST)) == FIRST * 2
    assert list(schedule * 0) == []


def test_schedules_of_the_same_steps_are_equal_however_they_were_made():
    joined = (Schedule(SECOND) + Schedule(FIRST))[3:]
    assert {joined, pickle.loads(pickle.dumps(joined))} == {Schedule(iter(FIRST))}
    assert joined != Schedule(FIRST[::-1])
    assert joined != Schedule(FIRST[:-1])


def test_swap_count_counts_transpositions():
    assert (Schedule(FIRST) * 5).swap_count == 5 * (1 + 3)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: Schedule([Wait(1), 3.0]), TypeError, r"steps\[1\] must be a Gate.*got 3.0"),
        (lambda: Schedule([hb.limiting_swap(2)]), TypeError, "wrap it in Gate"),
        (lambda: Schedule([Schedule(FIRST)]), TypeError, r"join schedules with \+"),
        (lambda: Schedule(Wait(1)), TypeError, "steps must be a sequence"),
        (lambda: Schedule(FIRST) * -1, ValueError, "repeats must be at least 0, got -1"),
        (lambda: Schedule(FIRST) * 2.5, TypeError, "repeats must be an integer, got 2.5"),
        (lambda: Schedule(FIRST)[True], TypeError, "index must be an integer or a slice, got True"),
        (lambda: Schedule(FIRST)[4], IndexError, "index must be within the 4 steps, got 4"),
    ],
)
def test_bad_input_is_refused(make, error, message):
    with pytest.raises(error, match=message):
        make()
