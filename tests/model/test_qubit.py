"""One qubit and its bath."""

import math
import pickle

import mpmath
import numpy as np
import pytest

import hbac_qutip as hb
from hbac_qutip import Qubit


def test_the_defaults_are_a_computation_qubit_with_t2_twice_t1_and_a_gap_in_kt():
    qubit = Qubit(0.6, t1=3)
    assert (qubit.t2, qubit.reset, qubit.name) == (6.0, False, None)
    assert (qubit.gap, qubit.excitation) == pytest.approx((math.log(4), 0.2), rel=1e-15, abs=0)


@pytest.mark.parametrize("bias", [0.0, 1e-9, 0.5, 1 - 1e-12, 1.0])
def test_xi_and_the_excitation_keep_their_digits(bias):
    with mpmath.workdps(50):
        expected = float(mpmath.atanh(bias)), float((1 - mpmath.mpf(bias)) / 2)
    assert (Qubit(bias).xi, Qubit(bias).excitation) == pytest.approx(expected, rel=1e-14, abs=0)


def test_a_thermal_qubit_keeps_its_excitation_where_its_bias_rounds_to_one():
    qubit = Qubit.thermal(5e9, 1e-3)
    with mpmath.workdps(50):
        exponent = mpmath.mpf("6.62607015e-34") * 5e9 / mpmath.mpf("1.380649e-26")
        expected = float(1 / (1 + mpmath.exp(exponent)))
    assert qubit.bias == 1
    assert qubit.excitation == pytest.approx(expected, rel=1e-12, abs=0)


def test_zero_and_infinite_temperature_are_biases_of_one_and_zero():
    assert (Qubit.thermal(5e9, 0).bias, Qubit.thermal(5e9, math.inf).bias) == (1, 0)


@pytest.mark.parametrize(
    "qubit",
    [Qubit(0.1), Qubit(1, t1=2, t2=1, reset=True, gap=1e-24, name="¹H"), Qubit.thermal(5e9, 0.002)],
    ids=repr,
)
def test_a_qubit_is_a_frozen_value_that_its_repr_and_pickle_give_back(qubit):
    assert {eval(repr(qubit), vars(hb)), pickle.loads(pickle.dumps(qubit))} == {qubit}
    with pytest.raises(AttributeError, match="frozen"):
        qubit.bias = 0.2


def test_numpy_scalars_are_numbers():
    assert Qubit(np.float32(0.5), t1=np.int64(2), reset=np.True_) == Qubit(0.5, t1=2, reset=True)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"bias": -0.1}, ValueError, r"bias must be in \[0, 1\], got -0.1"),
        ({"bias": 1.5, "name": "C"}, ValueError, r"bias of qubit 'C' must be in \[0, 1\], got 1.5"),
        ({"bias": math.nan}, ValueError, r"bias must be in \[0, 1\], got nan"),
        ({"bias": "0.1"}, TypeError, "bias must be a real number, got '0.1'"),
        ({"bias": True}, TypeError, "bias must be a real number, got True"),
        ({"bias": 0.1j}, TypeError, "bias must be a real number, got 0.1j"),
        ({"t1": 0}, ValueError, "t1 must be above 0, got 0"),
        ({"t1": -1.0}, ValueError, "t1 must be above 0, got -1.0"),
        ({"t1": 1e-310}, ValueError, "t1 must be at least 1e-200, got 1e-310"),
        ({"t2": math.nan}, ValueError, "t2 must be above 0, got nan"),
        ({"t1": 1e-5, "t2": 3e-5}, ValueError, r"t2 must be at most 2\*t1 = 2e-05, got 3e-05"),
        ({"gap": -1e-24}, ValueError, "gap must be at least 0, got -1e-24"),
        ({"gap": math.inf}, ValueError, "gap must be finite, got inf"),
        ({"reset": "no"}, TypeError, "reset must be True or False, got 'no'"),
        ({"name": 3}, TypeError, "name must be a str, got 3"),
        ({"name": ""}, ValueError, "name must not be empty"),
    ],
)
def test_a_bad_qubit_is_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        Qubit(**{"bias": 0.1} | arguments)


@pytest.mark.parametrize(
    ("frequency", "temperature", "message"),
    [
        (0, 1, "frequency must be above 0, got 0"),
        (5e9, -1, "temperature must be at least 0, got -1"),
    ],
)
def test_a_bad_thermal_qubit_is_refused(frequency, temperature, message):
    with pytest.raises(ValueError, match=message):
        Qubit.thermal(frequency, temperature)
