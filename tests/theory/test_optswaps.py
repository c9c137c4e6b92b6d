"""Optswaps and the limiting swap."""

from functools import reduce

import numpy as np
import pytest
import qutip

import hbac_qutip as hb


def populations(biases):
    return reduce(np.kron, [[(1 + e) / 2, (1 - e) / 2] for e in biases])


def permuted(p, permutation):
    after = np.empty_like(p)
    after[permutation.mapping] = p
    return after


def excitation(p, k):
    return p.reshape(2**k, 2, -1)[:, 1].sum()


@pytest.mark.parametrize("bias", [1e-9, 0.3, 1 - 1e-12])
@pytest.mark.parametrize(("n", "lower"), [(2, []), (3, [3]), (4, [7]), (5, [7, 11, 13, 14, 15])])
def test_equal_qubits_swap_the_levels_with_more_ones_than_zeros(n, lower, bias):
    assert hb.optswaps([bias] * n).swaps == [(j, 2**n - 1 - j) for j in lower]


def test_rounding_in_a_matrix_invents_no_swaps():
    assert hb.optswaps(np.diag(populations([0.3] * 4))).swaps == [(7, 8)]


@pytest.mark.parametrize("biases", [[0, 0, 0], [1, 1, 1], [1, 0.2, 0.9], [0.5]])
def test_a_target_that_cannot_gain_needs_no_swaps(biases):
    assert hb.optswaps(biases).swaps == []


def test_a_pure_qubit_hands_its_purity_to_the_target():
    biases = [0.2, 0.6, 1.0]
    assert excitation(permuted(populations(biases), hb.optswaps(biases)), 0) == 0


@pytest.mark.parametrize("e", [0.01, 0.4, 0.95])
def test_three_and_five_equal_qubits_give_their_polynomials(e):
    for n, expected in [(3, 3 * e / 2 - e**3 / 2), (5, e * (15 - 10 * e**2 + 3 * e**4) / 8)]:
        after = permuted(populations([e] * n), hb.optswaps([e] * n))
        assert 1 - 2 * excitation(after, 0) == pytest.approx(expected, abs=1e-15)


@pytest.mark.parametrize(
    ("n", "work", "excited"), [(3, 0.072, 0.028), (5, 0.22248, 0.00856), (7, 0.3806064, 0.002728)]
)
def test_work_and_excitation_equal_those_of_the_qubitcooling_package(n, work, excited):
    before = populations([0.8] * n)
    after = permuted(before, hb.optswaps([0.8] * n))
    energy = np.array([j.bit_count() for j in range(2**n)])
    assert energy @ (after - before) == pytest.approx(work, abs=1e-14)
    assert excitation(after, 0) == pytest.approx(excited, abs=1e-15)


@pytest.mark.parametrize("seed", range(10))
def test_any_target_of_a_product_state_is_left_the_smaller_half(seed):
    rng = np.random.default_rng(seed)
    biases = rng.random(rng.integers(2, 8))
    p = populations(biases)
    for target in range(len(biases)):
        after = permuted(p, hb.optswaps(biases, target))
        assert excitation(after, target) == pytest.approx(
            np.sort(p)[: len(p) // 2].sum(), abs=1e-15
        )


def test_biases_a_register_and_a_matrix_give_the_same_swaps():
    biases = [0.5, 0.1, 0.4, 0.25]
    register = hb.Register([hb.Qubit(e, name=name) for e, name in zip(biases, "abcd", strict=True)])
    state = qutip.tensor([qutip.Qobj(np.diag(populations([e]))) for e in biases])
    p = populations(biases)
    expected = sorted(tuple(sorted((j, 15 - j))) for j in range(16) if j & 4 and p[j] > p[15 - j])
    assert hb.optswaps(biases, 1).swaps == expected
    assert hb.optswaps(register, "b").swaps == expected
    assert hb.optswaps(state, 1).swaps == expected


def test_populations_that_underflow_are_still_ranked():
    register = hb.Register([hb.Qubit.thermal(5e9, 1e-4)] * 3)  # P(1) is about 1e-1042
    assert hb.optswaps(register).swaps == [(3, 4)]


@pytest.mark.parametrize("n", [1, 2, 5, 40])
def test_the_limiting_swap_exchanges_the_two_middle_levels(n):
    assert hb.limiting_swap(n).swaps == [(int("0" + "1" * (n - 1), 2), int("1" + "0" * (n - 1), 2))]


def test_the_limiting_swap_is_the_last_to_go_as_the_target_nears_its_limit():
    limit = 4 * np.arctanh(0.1)
    assert hb.optswaps([np.tanh(0.999 * limit)] + [0.1] * 4) == hb.limiting_swap(5)
    assert hb.optswaps([np.tanh(1.001 * limit)] + [0.1] * 4).swaps == []


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (([0.1, 1.5],), ValueError, r"source\[1\] must be in \[0, 1\], got 1.5"),
        (([],), ValueError, "source must hold at least one bias"),
        ((0.1,), TypeError, "source must be a sequence"),
        (([0.1, 0.1], 2), ValueError, "target must be from 0 to 1, got 2"),
        (([0.1] * 40,), ValueError, "at most 26 qubits, got 40"),
    ],
)
def test_bad_input_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        hb.optswaps(*arguments)
