"""The optimiser and small runs against the first release, which is taken from the git history."""

import io
import shutil
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .timing import Line, python, same

RELEASE, ROOT = "4b0acea", Path(__file__).parents[1]
_PEER = "the first release"

# Prints the shortest time of `work`, and the bias that its schedule ends with.
_PROBE = """
import sys, timeit
sys.path.insert(0, {folder!r})
import hbac_qutip as hb
hb.optimize(hb.Register.uniform(3, 1e-3, t1=10.0), cycles=1)
found = []
def work():
    register = hb.Register.uniform({n}, 1e-3, t1=100.0)
    found[:] = register, {work}
seconds = min(timeit.repeat(work, number=1, repeat=2))
register, schedule = found
print(seconds, hb.simulate(register, getattr(schedule, "schedule", schedule)).bias[-1, 0])
"""

_CASES = {
    "optimize, 8 qubits with 200 waits": (8, "hb.optimize(register, cycles=200)"),
    "optimize, 12 qubits with 15 waits": (12, "hb.optimize(register, cycles=15)"),
}

# As in a fit, each call gets a register and a protocol with new figures, and a bias is read.
# The two sides take turns in one process, so that both meet the same drift in its speed.
_FIT = """
import sys, time
import numpy as np
sys.path[:0] = {folders!r}
import hbac_qutip, released

def timed(hb, figures):
    clock, calls, biases = time.perf_counter, 0.0, []
    first = clock()
    for x in figures:
        run = hb.Register.uniform(3, 1e-3 * x, t1=100.0 * x), hb.Cascade(3.0 * x, cycles=5)
        start = clock()
        result = hb.simulate(*run)
        calls += clock() - start
        biases.append(result.bias[-1, 0])
    return np.array([calls, clock() - first]) / len(figures), biases

times, difference = [], 0.0
for figures in np.linspace(1, 2, 5000).reshape(50, -1):
    (ours, biases), (peer, theirs) = timed(hbac_qutip, figures), timed(released, figures)
    times.append((*ours, *peer))
    difference = max(difference, np.abs(np.divide(biases, theirs) - 1).max())
print(*np.median(times, axis=0), difference)
"""


def lines() -> Iterator[Line]:
    """The optimiser must end with a bias that is no lower, and a run with the same one."""
    archive = ["git", "-C", str(ROOT), "archive", RELEASE, "hbac_qutip"]
    with tempfile.TemporaryDirectory() as old:
        files = subprocess.run(archive, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(files)) as packed:
            packed.extractall(old, filter="data")
        shutil.copytree(Path(old, "hbac_qutip"), Path(old, "released"))
        for what, (n, work) in _CASES.items():
            (ours, bias), (peer, theirs) = (
                _numbers(_PROBE.format(folder=folder, n=n, work=work))
                for folder in (str(ROOT), old)
            )
            same(1 - bias / theirs, 1e-9, what)
            yield Line(what, ours, _PEER, peer, 5, difference=abs(bias / theirs - 1))
        *times, difference = _numbers(_FIT.format(folders=[str(ROOT), old]))
        same(difference, 1e-12, "a fit")
        rows = "simulate, 3 qubits and 5 cycles", "the same, with building its arguments"
        for what, ours, peer in zip(rows, times[:2], times[2:], strict=True):
            yield Line(what, ours, _PEER, peer, 3, difference=difference)


def _numbers(program: str) -> list[float]:
    return [float(word) for word in python("-c", program).split()]
