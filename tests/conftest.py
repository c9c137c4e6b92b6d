import gc

import matplotlib
import matplotlib.pyplot as plt
import pytest
import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be limited)
from threadpoolctl import threadpool_limits

import hbac_qutip as hb
from hbac_qutip.packing import calls

matplotlib.use("agg")
threadpool_limits(1, "blas")  # the tests run in two processes, which must not crowd each other
calls.free_cores = lambda: 2  # or the other process would keep the threaded loops from being tested
gc.set_threshold(50_000)  # compiling makes millions of objects, and would keep the collector busy


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture
def load(tmp_path):
    """The device of a file with this text."""

    def loaded(text):
        (tmp_path / "device.toml").write_text(text, encoding="utf-8")
        return hb.load_device(tmp_path / "device.toml")

    return loaded
