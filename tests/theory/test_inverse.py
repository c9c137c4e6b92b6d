"""The inverse questions, against closed forms and a search through the limits."""

import itertools
import math

import mpmath
import numpy as np
import pytest

import hbac_qutip as hb
from hbac_qutip.theory import min_bias, min_qubits, min_rounds, qubits_reaching


@pytest.mark.parametrize("bias", [1e-300, 1e-9, 1e-3, 0.4])
@pytest.mark.parametrize("wanted", [0.5, 0.99, 1 - 1e-12])
def test_the_fewest_qubits_grow_as_the_logarithm_of_the_gain(wanted, bias):
    with mpmath.workdps(50):
        expected = 2 + int(mpmath.ceil(mpmath.log(mpmath.atanh(wanted) / mpmath.atanh(bias), 2)))
    assert min_qubits(wanted, bias) == expected


def test_in_one_round_the_fewest_qubits_grow_as_the_gain_itself():
    # artanh(0.5) = 0.549306144334, and qubit 0 collects n − 1 times 1e-9.
    assert min_qubits(0.5, 1e-9, rounds=1) == 549_306_146


@pytest.mark.parametrize("resets", [1, 2, 3])
@pytest.mark.parametrize("rounds", [1, 3, None])
@pytest.mark.parametrize("target", [0, 2])
def test_the_fewest_qubits_are_the_first_whose_limit_suffices(resets, rounds, target):
    for wanted in (0.005, 0.05, 0.3):
        expected = next(
            n
            for n in itertools.count(target + resets + 1)
            if hb.round_limits([0.01] * n, rounds, resets=resets)[-1, target] >= wanted
        )
        assert min_qubits(wanted, 0.01, rounds=rounds, target=target, resets=resets) == expected


@pytest.mark.parametrize("bias", [1e-9, 1e-3, 0.1, 0.7])
def test_a_limit_counts_as_reached_however_it_was_rounded(bias):
    limits = hb.round_limits([bias] * 6)[:, 0]
    assert [min_rounds(limit, [bias] * 6) for limit in limits] == [1, 2, 3, 4]
    assert min_qubits(limits[-1], bias) == 6
    assert qubits_reaching(limits[-1], [bias] * 6) == 1


def test_the_fewest_rounds_follow_the_exponents_of_six_qubits():
    biases = [1e-9] * 6  # qubit 0 passes 1, 5, 11, 15, 16 times this, and qubit 1 passes 4, 7, 8
    gains = (0, 1, 1.001, 5, 5.001, 15.5)
    assert [min_rounds(gain * 1e-9, biases) for gain in gains] == [0, 0, 1, 1, 2, 4]
    assert min_rounds(7.5e-9, biases, target=1) == 3
    assert min_rounds(7e-9, [1e-9, 1e-9, 4e-9], resets=1) == 2


@pytest.mark.parametrize("wanted", [0, 1e-9, 0.5, 1 - 1e-12, 1])
@pytest.mark.parametrize(
    ("options", "f"), [({}, 16), ({"rounds": 2}, 11), ({"target": 1}, 8), ({"resets": 3}, 12)]
)
def test_the_lowest_bias_equals_mpmath(wanted, options, f):
    with mpmath.workdps(50):
        expected = float(mpmath.tanh(mpmath.atanh(wanted) / f))
    assert min_bias(wanted, 6, **options) == pytest.approx(expected, rel=1e-15, abs=0)


@pytest.mark.parametrize("wanted", [1e-9, 0.5, 1 - 1e-12])
@pytest.mark.parametrize("n", [3, 8, 60, 900])
def test_the_lowest_bias_needs_just_the_qubits_it_was_found_for(wanted, n):
    assert min_qubits(wanted, min_bias(wanted, n)) == n


def test_the_qubits_that_reach_a_bias_follow_the_exponents_of_six_qubits():
    biases = [1e-9] * 6
    assert [qubits_reaching(g * 1e-9, biases) for g in (0, 1, 1.5, 4, 9, 17)] == [6, 6, 4, 3, 1, 0]
    assert qubits_reaching(4.5e-9, biases, rounds=1) == 1
    assert qubits_reaching(4.5e-9, biases, rounds=10**12) == 2
    assert qubits_reaching(1.5e-9, biases, resets=3) == 3


def test_only_a_pure_qubit_makes_another_pure():
    assert qubits_reaching(1, [0.5] * 1100) == 0  # the top limits overflow even as ξ
    assert qubits_reaching(1, [0.5, 1, 0.5, 0.5]) == 2
    assert min_rounds(1, [0, 0, 1]) == 1
    assert min_qubits(1, 1) == 3


def test_an_unreachable_wish_is_told_the_best_that_is_possible():
    with pytest.raises(ValueError, match=r"wanted must be at most (0\.8|0\.79999).*got 0\.9"):
        min_rounds(0.9, [0.5] * 3)
    with pytest.raises(ValueError, match="wanted must be below 1"):
        min_rounds(1, np.full(12, 0.5))
    with pytest.raises(ValueError, match="wanted must be below 1"):
        min_qubits(1, 1 - 1e-12)
    with pytest.raises(ValueError, match="wanted must be 0 for a bias of 0"):
        min_qubits(0.1, 0)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: min_qubits(math.nan, 0.1), ValueError, "wanted must be in"),
        (lambda: min_qubits(0.5, 0.1, rounds=0), ValueError, "rounds must be at least 1, got 0"),
        (lambda: min_rounds(0.5, 0.1), TypeError, "biases must be a sequence"),
        (lambda: min_rounds(0.5, [0.1] * 3, target=3), ValueError, "target must be from 0 to 2"),
        (lambda: min_bias(0.5, 2000), ValueError, "n must be small enough .* got 2000"),
        (lambda: qubits_reaching(0.5, [0.1] * 3, resets=0), ValueError, "resets must be from 1"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
