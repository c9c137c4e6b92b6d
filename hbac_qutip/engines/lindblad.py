"""The Lindblad equation over one stretch of time, solved by QuTiP."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.operators import Matrix, to_qobj
from ..model.register import Register
from ..model.xi import Floats

if TYPE_CHECKING:
    from qutip import Qobj

# The stiffness is the Liouvillian's norm times the duration: the steps that the solver needs.
# Up to five qubits, the matrix exponential takes over from the stiffness listed here.
_EXPONENTIAL_FROM = {1: 200, 2: 200, 3: 200, 4: 200, 5: 5000}
_MOST_FOR_EXPONENTIAL = 1e9  # its rounding grows as 1e-16 times the stiffness
_MOST_FOR_SOLVER = 1e6
_FORGOTTEN = 80  # after this many time constants, a lone qubit keeps no digit of its past


def level_bits(n: int) -> Floats:
    """Row k is 1 on the levels with qubit k excited."""
    return ((np.arange(2**n) >> np.arange(n - 1, -1, -1)[:, None]) & 1).astype(float)


class Evolution:
    """The register's baths and Hamiltonian for `duration`, with a pulse of area `pulse` = H·τ.

    Time runs from 0 to 1 here, so no rate is too small or too large for QuTiP's tolerances.
    """

    def __init__(self, register: Register, duration: float, pulse: Matrix | None = None) -> None:
        import qutip
        from scipy import sparse

        n = len(register)
        drives = [] if pulse is None else [pulse]
        if register._hamiltonian is not None:
            drives.append(duration * register._hamiltonian)
        jumps = [math.sqrt(duration) * jump for jump in register._c_ops]
        alone = not (drives or jumps)
        for k, qubit in enumerate(register.qubits):
            # Lone qubits' channels commute, so each may stop once it has forgotten its past.
            # That keeps a wait of 1e6·T1 from being stiff.
            pure = 1 / qubit.t2 - 0.5 / qubit.t1
            horizons = (
                (_FORGOTTEN + min(2 * qubit.xi, 700)) * qubit.t1,
                _FORGOTTEN / pure if pure > 0 else math.inf,
            )
            for group, horizon in zip(register._jumps(k), horizons, strict=True):
                time = min(duration, horizon) if alone else duration
                jumps += [math.sqrt(time) * jump for jump in group]

        nothing = to_qobj(sparse.csr_matrix((2**n, 2**n), dtype=complex))
        generator = qutip.liouvillian(nothing, [to_qobj(jump) for jump in jumps])
        self._driven = bool(drives)
        if drives:
            # Append n rows that integrate each qubit's dissipator current, Tr(|1⟩⟨1|_k · Dρ).
            dissipator = generator.to("CSR").data_as()
            currents = sparse.csr_matrix(level_bits(n)) @ dissipator[:: 2**n + 1]
            whole = (generator + qutip.liouvillian(to_qobj(sum(drives)))).to("CSR").data_as()
            blocks = [[whole, None], [currents, sparse.csr_matrix((n, n))]]
            generator = qutip.Qobj(sparse.bmat(blocks, format="csr"))

        stiffness = float(abs(generator.to("CSR").data_as()).sum(axis=0).max())
        most = _MOST_FOR_EXPONENTIAL if n in _EXPONENTIAL_FROM else _MOST_FOR_SOLVER
        if not stiffness <= most:
            raise ValueError(
                f"a duration must be at most {most:g} over the fastest rate of a register with a "
                f"hamiltonian, c_ops or pulses, got {duration!r}, which is {stiffness:.3g} over "
                "it: shorten it, or leave the fast terms out of the rotating frame"
            )
        self._propagator: Qobj | None = None
        self._solver: Any = None
        # Tolerances cannot see a bias of 1e-8 or a P(1) of 1e-20; a bound on the step serves all.
        options = {
            "method": "vern9",
            "atol": 1e-14,
            "rtol": 1e-12,
            "max_step": 1 / max(stiffness, 1.0),
            "interpolate": False,
            "nsteps": 10**9,
            "normalize_output": False,
            "progress_bar": False,
        }
        if stiffness > _EXPONENTIAL_FROM.get(n, math.inf):
            self._propagator = generator.to("Dense").expm()
        elif drives:  # no longer a superoperator, so it goes in as d/dt x = −i·(iL)·x
            self._solver = qutip.SESolver(1j * generator, options=options)
        else:
            self._solver = qutip.MESolver(generator, options=options)

    def __call__(self, rho: Qobj) -> tuple[Qobj, Floats | None]:
        """The state afterwards and, under a drive, the change of each P(1) due to the baths."""
        import qutip

        size, n = rho.shape[0], len(rho.dims[0])
        state = qutip.operator_to_vector(rho)
        if self._driven:
            state = qutip.Qobj(np.append(state.full(), np.zeros(n)))
        if self._propagator is not None:
            state = self._propagator @ state
        else:
            state = self._solver.run(state, [0.0, 1.0]).final_state
        entries = state.full().ravel()
        matrix = entries[: size**2].reshape((size, size), order="F")
        absorbed = entries[size**2 :].real if self._driven else None
        return to_qobj((matrix + matrix.conj().T) / 2), absorbed
