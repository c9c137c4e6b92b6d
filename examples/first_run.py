"""Five qubits under RCS, whose computation qubits relax 100 times slower than the reset qubits.

Run `python examples/first_run.py`. It writes first_run.png and comparison.png into the current
folder.
"""

import hbac_qutip as hb

register = hb.Register.uniform(5, bias=1e-3, resets=2, t1=100.0, t1_reset=1.0)
result = hb.simulate(register, hb.RCS(wait=3.0))
print(result)
result.plot().savefig("first_run.png", dpi=100)

comparison = hb.compare(register)
print(comparison)
comparison.plot().savefig("comparison.png", dpi=100)
