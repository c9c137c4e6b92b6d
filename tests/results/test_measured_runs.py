"""What tables, plots, comparisons, sweeps and figures of merit say of a run that measures."""

import math

import numpy as np
import pytest
from scipy import constants

import hbac_qutip as hb

ERRORS = (0.01, 0.03)
ACTIVE = hb.Measure.reset(error=ERRORS, duration=0.01)
REGISTER = hb.Register.uniform(3, 0.9, t1=1.0, t1_reset=1.0)
SELECT = hb.Schedule(
    [hb.Gate(hb.Permutation([0, 1, 3, 2]), [0, 1]), hb.Measure([1], error=ERRORS, keep="0")]
)
KEPT = 0.905 * 0.99 + 0.095 * 0.03  # the two qubits agree with the probability 0.905


def shannon(p):
    return -p * math.log(p) - (1 - p) * math.log(1 - p)


def small_print(figure):
    return " ".join(" ".join(text.get_text() for text in figure.axes[0].texts).split())


def test_a_summary_and_its_plot_show_the_acceptance():
    result = hb.simulate(REGISTER, SELECT)
    assert f"acceptance  {KEPT:.6g}" in str(result)
    assert "in the 89.88% of runs that are kept" in str(result)
    assert result.plot().axes[1].lines[0].get_ydata() == pytest.approx([1, 1, KEPT])
    assert repr(SELECT).endswith("bath steps: 0, measurements: 1>")


def test_no_limit_is_given_for_a_run_that_measures():
    result = hb.simulate(REGISTER, hb.PPA(ACTIVE, cycles=3))
    assert "limit" not in str(result).partition("note:")[0]
    assert np.isnan([result.limits[-1], result.share, result.to_xarray().limit_excitation]).all()


def test_a_plot_says_where_feedback_is_wide_enough_to_hide_a_curve():
    for wait, visible in (1.0, True), (100.0, False):
        figure = hb.simulate(REGISTER, hb.Schedule([ACTIVE, hb.Wait(wait)])).plot()
        assert ("measurement with feedback" in small_print(figure)) == visible


def test_every_default_protocol_is_compared_under_a_measured_reset():
    comparison = hb.compare(REGISTER, wait=ACTIVE)
    frame = comparison.to_dataframe()
    assert len(frame) == 6
    assert not {"ideal limit", "finite-T1 limit", "progress"} & set(frame)
    assert (frame["acceptance"] == 1).all()
    assert (frame["information (nats)"] > 0).all()


def test_a_comparison_sets_postselection_beside_compression():
    comparison = hb.compare(REGISTER, {"sort": hb.PPA(cycles=1), "select": SELECT})
    frame = comparison.to_dataframe()
    assert list(frame["acceptance"]) == pytest.approx([1, KEPT])
    assert list(frame["ideal limit"].isna()) == [False, True]
    legend = comparison.plot(quantity="excitation", annotate=False).axes[0].get_legend()
    assert "select (89.88% kept)" in [text.get_text() for text in legend.get_texts()]


def test_a_sweep_keeps_the_acceptance_through_its_checkpoint(tmp_path):
    def run(protocol):
        return hb.simulate(REGISTER, protocol)

    axes = {
        "protocol": {"wait": hb.PPA(cycles=1), "read": hb.PPA(ACTIVE, cycles=5), "keep": SELECT}
    }
    for _ in range(2):
        data = hb.sweep(run, axes, jobs=1, checkpoint=tmp_path / "points.jsonl")
        assert data.acceptance.values == pytest.approx([1, 1, KEPT])
        assert (data.information.values[0], data.information.units) == (0, "nats")
        assert data.min_excitation.values[1, 0] == pytest.approx(1.31035526e-4)
        assert np.isnan(data.share.values[:, 0]).tolist() == [False, True, True]
    assert "acceptance" not in hb.sweep(run, {"protocol": [hb.PPA(cycles=1)]}, jobs=1)


@pytest.mark.parametrize("error", [0.0, 0.01])
def test_feedback_pays_for_erasing_its_outcomes(error):
    qubit, kt = hb.Qubit.thermal(5e9, 0.1), constants.k * 0.1
    p, gap = qubit.excitation, constants.h * 5e9
    reset = hb.Schedule([hb.Measure.reset([0], error=error)])
    merits = hb.simulate(hb.Register([qubit]), reset).merits()
    erasure, drawn = kt * shannon(p * (1 - error) + (1 - p) * error), gap * (p - error)
    assert merits.erasure_work / erasure == pytest.approx(1)
    assert merits.cop == pytest.approx(drawn / (erasure - drawn))
    assert "erasure_work" in merits._asdict()
    # Without an error this is Szilard's engine, which is reversible.
    assert merits.efficiency < 0.99 if error else merits.efficiency == pytest.approx(1)


def test_postselection_is_no_refrigerator():
    result = hb.simulate(REGISTER, SELECT)
    merits, p = result.merits(), (0.05 * 0.05 * 0.99 + 0.05 * 0.95 * 0.03) / KEPT
    assert np.isnan([merits.heat_drawn, merits.cop, merits.efficiency, merits.erasure_work]).all()
    assert "postselection keeps 0.8988 of the runs" in str(merits)
    relative_entropy = p * math.log(p / 0.05) + (1 - p) * math.log((1 - p) / 0.95)
    assert merits.minimum_work == pytest.approx(relative_entropy)
    assert result.merits(1).heat_drawn == 0  # no run has been discarded yet
    assert "erasure_work" not in hb.simulate(REGISTER, SELECT[:1]).merits()._asdict()


def test_a_cost_says_what_it_leaves_out_of_a_measurement():
    fed_back = hb.simulate(REGISTER, hb.PPA(ACTIVE, cycles=5))
    with pytest.warns(UserWarning, match=r"merits\(\d+\).erasure_work"):
        fed_back.cost(bias=0.999)
    with pytest.warns(UserWarning, match=f"postselection keeps {KEPT:.4g} of"):
        hb.simulate(REGISTER, SELECT).cost(bias=0.95)


@pytest.mark.parametrize(("bias", "noted"), [(1e-9, False), (1e-14, True)])
def test_feedback_says_where_it_loses_the_digits_of_a_small_bias(bias, noted):
    result = hb.simulate(hb.Register.uniform(3, bias), hb.Schedule([ACTIVE]))
    assert any("few digits" in note for note in result.notes) == noted


FLIPS = [hb.Gate(hb.Permutation([1, 0]), [k]) for k in (1, 2)]


@pytest.mark.parametrize(
    ("bias", "wait", "time"),
    [
        (0.1, hb.Measure([1, 2], then={"11": FLIPS}, error=0.01, duration=0.1), 0.0),
        (0.9, ACTIVE, 0.01),
    ],
)
def test_rcs_reaches_what_cascade_does_where_the_wait_correlates_the_reset_qubits(bias, wait, time):
    register, gates = hb.Register.uniform(3, bias, t1=math.inf), hb.GateModel(time=time)
    rcs = hb.simulate(register, hb.RCS(wait, precision=1e-6), gates=gates)
    cascade = hb.simulate(register, hb.Cascade(wait), gates=gates)
    assert rcs.converged
    assert rcs.excitation[-1, 0] == pytest.approx(cascade.excitation[-1, 0], rel=1e-3)
