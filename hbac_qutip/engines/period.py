"""A schedule as a linear map on real vectors, for the search of its steady state."""

import numpy as np

from ..kernels.coherences import pack
from ..kernels.player import propagate, propagate_rows
from ..kernels.populations import Populations
from ..model.gate_model import GateModel
from ..model.operators import to_qobj
from ..model.packing import pack_steps, steps_per_call, threads_for
from ..model.register import Register
from ..model.schedule import Schedule
from ..model.state import State
from ..model.xi import Floats
from .compiled import unpacked
from .observables import restore
from .reference import Stepper, exact_arithmetic


class PeriodMap:
    """One period on one engine.

    A vector is the populations, or else the whole matrix as `kernels.coherences` lays it out. So
    its first 2ⁿ entries are always the populations. `noise` is the relative error of one call.
    """

    def __init__(self, engine: str, register: Register, gates: GateModel, period: Schedule) -> None:
        n = len(register)
        self.levels, self.size = 2**n, 2**n if engine == "populations" else 4**n
        self.noise = 1e-13 if engine == "qutip" else 1e-15
        self._engine, self._period = engine, period
        self._program = pack_steps(period._steps, register, gates)
        self._scratch = np.zeros(1), np.zeros(n), np.empty(2 ** (n - 1))
        if engine == "qutip":
            self._stepper = Stepper(register, gates, register.thermal_state())

    def vector(self, populations: Floats) -> Floats:
        """The vector of a diagonal state."""
        return np.concatenate([populations, np.zeros(self.size - self.levels)])

    def state(self, vector: Floats) -> State:
        """The state of a vector."""
        return State(vector) if self.size == self.levels else restore(self._matrix_of(vector), 0.0)

    def __call__(self, vector: Floats) -> Floats:
        """The vector one period later."""
        result = np.array(vector, dtype=float).ravel()
        if self._engine == "qutip":
            with exact_arithmetic():
                self._stepper.rho = to_qobj(self._matrix_of(result))
                for step in self._period:
                    self._stepper.step(step)
            pack(self._stepper.rho.full(order="C"), result.reshape(self.levels, -1))
            return result
        matrix = result.reshape(self.levels, -1) if self._engine == "density" else None
        state = Populations(result[: self.levels].copy(), *self._scratch)
        codes, chunk = self._period._codes, steps_per_call(self.size)
        with threads_for(self.size) as threads:
            for start in range(0, len(codes), chunk):
                propagate(state, matrix, self._program, codes[start : start + chunk], threads)
        result[: self.levels] = state.values
        return result

    def matrix(self) -> Floats:
        """Row j is where the j-th unit vector goes. For populations, that is a Markov chain."""
        if self._engine != "populations" or len(self._period) > 1000:
            return np.array([self(unit) for unit in np.eye(self.size)])
        rows = np.eye(self.size)
        propagate_rows(
            rows, Populations(rows[0], *self._scratch), self._program, self._period._codes
        )
        return rows

    def _matrix_of(self, vector: Floats) -> np.ndarray:
        return unpacked(vector.reshape(1, self.levels, self.levels))[0]
