"""The forms that a starting state may take."""

import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import hbac_qutip as hb

REGISTER = hb.Register.uniform(2, 0.1, resets=1)
SCHEDULE = hb.Schedule([hb.Gate(hb.limiting_swap(2)), hb.Wait(1)])
KET = np.array([0.6, 0, 0.48j, 0.64])
RHO = np.outer(KET, KET.conj())

FORMS = {
    "vector": KET,
    "column": KET[:, None],
    "list": KET.tolist(),
    "ket": qutip.Qobj(KET),
    "ket with dims": qutip.Qobj(KET, dims=[[2, 2], [1, 1]]),
    "matrix": RHO,
    "Fortran order": np.asfortranarray(RHO),
    "sparse": sparse.coo_array(RHO),
    "Qobj": qutip.Qobj(RHO),
    "sparse Qobj with dims": qutip.Qobj(RHO, dims=[[2, 2]] * 2).to("CSR"),
}


@pytest.mark.parametrize("state", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_density_matrix(state):
    result = hb.simulate(REGISTER, hb.Schedule([]), state=state)
    assert result.engine == "density"
    for found in (result.initial_state, result.final_state):
        assert_allclose(found.full(), RHO, rtol=0, atol=1e-15)


@pytest.mark.parametrize(
    ("engine", "rho"), [("populations", np.diag(RHO.diagonal())), ("density", RHO), ("qutip", RHO)]
)
def test_the_state_is_neither_modified_nor_kept(engine, rho):
    given = rho.copy()
    result = hb.simulate(REGISTER, SCHEDULE, state=given, engine=engine)
    assert_array_equal(given, rho)
    given[:] = 0
    assert_allclose(result.initial_state.full(), rho, rtol=0, atol=1e-15)


def test_the_faintest_coherence_is_not_dropped():
    rho = np.eye(4) / 4 + 1e-30 * np.eye(4)[::-1]
    with pytest.raises(ValueError, match="a state with coherences: use engine='density'"):
        hb.simulate(REGISTER, SCHEDULE, state=rho, engine="populations")


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (np.eye(8) / 8, r"4 levels for 2 qubits, got shape \(8, 8\)"),
        (qutip.basis(4, 0).dag(), r"a ket or a square matrix, got shape \(1, 4\)"),
        (np.eye(4), "trace 1, got trace 4"),
        (1e308 * np.eye(4), "trace 1, got trace inf"),
        ([0.4, 0.3, 0.2, 0.1], r"norm 1, got 0.5477.*numpy.diag\(p\)"),
        (np.full(4, 1e200), "norm 1, got inf"),
        (np.diag([1.1, 0, 0, -0.1]), "positive, got a population of -0.1"),
        (np.eye(4) / 4 + 0.5 * np.eye(4)[::-1], "positive, got an eigenvalue of -0.25"),
        (np.eye(4) / 4 + 1e308 * np.eye(4)[::-1], "positive, got an eigenvalue"),
        (np.eye(4) / 4 + 0.1 * np.eye(4, k=1), "Hermitian, got entries 0.1"),
        (np.diag([1, 0.1j, -0.1j, 0]), "Hermitian, got 0.1j"),
        (np.diag([1, 0, 0, np.nan]), "finite, got nan"),
        ([[1, 0], [0]], "rectangular"),
        (qutip.operator_to_vector(qutip.qeye(2) / 2), "got a operator-ket Qobj"),
    ],
)
def test_what_is_no_state_of_the_register_is_refused(state, message):
    with pytest.raises(ValueError, match=f"state .*{message}"):
        hb.simulate(REGISTER, SCHEDULE, state=state)
