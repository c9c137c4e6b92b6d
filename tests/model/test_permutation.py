"""Permutations of the basis."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hbac_qutip import Permutation


@pytest.mark.parametrize("mapping", list(itertools.permutations(range(4)))[::3])
def test_level_j_goes_to_mapping_j(mapping):
    permutation = Permutation(mapping)
    assert_array_equal(permutation.mapping, mapping)
    assert permutation.to_qobj().dims == [[2, 2], [2, 2]]
    for j, basis in enumerate(np.eye(4)):
        assert (permutation.to_qobj().full() @ basis)[mapping[j]] == 1


def test_swaps_come_back_sorted_however_they_were_given():
    permutation = Permutation.from_swaps(3, [(7, 2), (4, 1)])
    assert permutation.swaps == [(1, 4), (2, 7)]
    assert {permutation} == {Permutation([0, 4, 7, 3, 1, 5, 6, 2])}


def test_a_cycle_of_k_levels_takes_k_minus_1_swaps_and_is_not_made_of_swaps():
    permutation = Permutation([1, 2, 3, 0, 5, 4, 6, 7])
    assert permutation.swap_count == 3 + 1
    with pytest.raises(ValueError, match="longer cycle: use its mapping"):
        _ = permutation.swaps


def test_the_given_mapping_is_left_alone():
    mapping = np.array([1, 2, 3, 0])
    Permutation(mapping)
    assert_array_equal(mapping, [1, 2, 3, 0])


@pytest.mark.parametrize(
    ("mapping", "error", "message"),
    [
        ([0, 1, 1, 3], ValueError, "each of 0 to 3 once.*lacks 2"),
        ([0, 1, 2, 4], ValueError, "each of 0 to 3 once.*lacks 3"),
        ([0, 1, 2, -1], ValueError, "each of 0 to 3 once.*lacks 3"),
        ([0, 2, 1], ValueError, r"2\*\*n levels for n qubits, got 3"),
        ([], ValueError, r"2\*\*n levels for n qubits, got 0"),
        ([[0, 1], [1, 0]], ValueError, "one-dimensional"),
        ([1.0, 0.0], TypeError, "integer levels"),
        ({0: 1, 1: 0}, TypeError, "integer levels"),
    ],
)
def test_a_bad_mapping_is_refused(mapping, error, message):
    with pytest.raises(error, match=f"mapping must .*{message}"):
        Permutation(mapping)


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([(0, 4)], "levels from 0 to 3, got 4"),
        ([(-1, 2)], "levels from 0 to 3, got -1"),
        ([(0, 1), (1, 2)], "at most once, got 1 twice"),
        ([(1, 1)], "at most once, got 1 twice"),
        ((1, 2), r"a sequence of \(j, j'\)"),
    ],
)
def test_bad_swaps_are_refused(pairs, message):
    with pytest.raises(ValueError, match=f"pairs must .*{message}"):
        Permutation.from_swaps(2, pairs)
