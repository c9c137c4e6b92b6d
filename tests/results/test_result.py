import math
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest

import hbac_qutip as hb
from tests import oracle

NAMES = ["<b>&x</b>", "$\\frac{$", "_two\nlines"]


def one_compression(n, bias):
    register = hb.Register.uniform(n, bias)
    return hb.simulate(register, hb.Schedule([hb.Gate(hb.optswaps(register))]))


def transmons():
    return hb.Register(
        hb.Qubit.thermal(5e9, 0.02, t1=1e-6 if k else math.inf, reset=k > 0) for k in range(3)
    )


@pytest.mark.parametrize(
    ("n", "work", "excitation"),
    [(3, 0.072, 0.028), (5, 0.22248, 0.00856), (7, 0.3806064, 0.002728)],
)
def test_the_work_of_one_compression(n, work, excitation):
    result = one_compression(n, 0.8)
    assert result.work[-1] / result.register.qubits[0].gap == pytest.approx(work, rel=1e-12)
    assert result.excitation[-1, 0] == pytest.approx(excitation, rel=1e-12)


def test_the_figures_of_merit_of_one_compression():
    result, gap = one_compression(3, 0.8), math.log(9)
    merits = result.merits()
    relative_entropy = 0.028 * math.log(0.028 / 0.1) + 0.972 * math.log(0.972 / 0.9)
    assert merits.heat_drawn == pytest.approx(0.072 * gap)
    assert merits.cop == pytest.approx(1)
    assert merits.minimum_work == pytest.approx(relative_entropy)
    assert merits.efficiency == pytest.approx(relative_entropy / (0.072 * gap))
    assert merits.correlation == pytest.approx(0.0706, abs=5e-5)
    assert math.isnan(merits.cooling_power)
    assert "cooling_power" in str(merits)


def test_the_figures_of_merit_keep_their_digits_at_low_bias():
    # The biases become (3/2, 1/2, 1/2)·ε, and each deficit is half a bias squared.
    merits = one_compression(3, 1e-9).merits()
    assert merits.minimum_work == pytest.approx(1e-18 / 8, rel=1e-9, abs=0)
    assert merits.correlation == pytest.approx(1e-18 / 8, rel=1e-9, abs=0)


def test_in_the_steady_cycle_the_heat_drawn_is_what_leaks_into_the_target():
    cycle = hb.steady_state(hb.Register.uniform(4, 0.1, t1=50.0), hb.Cascade(2.0))
    leak = cycle.register.qubits[0].gap * (cycle.peak_bias[0] - 0.1) / 2 * -math.expm1(-2 / 50)
    assert cycle.merits().cooling_power == pytest.approx(leak / 2)


def test_heat_drawn_counts_what_a_level_bath_takes():
    result = hb.simulate(hb.Register([hb.Qubit(0.5)]), hb.BetaSwap(cycles=1))
    assert result.merits().heat_drawn == pytest.approx(math.log(3) * (1 / 4 - 1 / 12))


def test_cost_finds_the_first_row_that_is_cold_enough():
    # The bias after c swaps is (2 − 2⁻ᶜ)·ε, and each swap's work is ε times its gain.
    result = hb.simulate(hb.Register.uniform(3, 1e-6), hb.RCS(hb.Reset(duration=2.0)))
    assert result.cost(bias=1.8e-6) == pytest.approx((4.0, 0.875e-12, 5), rel=1e-9, abs=0)
    assert result.cost(temperature=1 / 1.8) == result.cost(bias=1.8e-6)
    with pytest.raises(ValueError, match=r"temperature must be .* got 0\.4: the best .* 0\.500"):
        result.cost(temperature=0.4)
    with pytest.raises(TypeError, match="one of temperature and bias"):
        result.cost()


def test_near_purity_the_summary_shows_excitation_and_kelvin():
    result = hb.simulate(transmons(), hb.RCS(precision=1e-9))
    assert result.temperature[[0, -1], 0] == pytest.approx([0.02, 0.01], rel=1e-8)
    assert result.units == {"energy": "J", "temperature": "K", "entropy": "nats"}
    target = str(result).splitlines()[2].split()
    assert target[-2:] == ["0.01", "100.0%"]
    assert float(target[3]) == pytest.approx(
        math.exp(-2 * 0.0479924307 * 5 / 0.02), rel=1e-5, abs=0
    )


def test_a_result_is_frozen_and_can_be_sent_to_another_process():
    result = hb.steady_state(hb.Register.uniform(3, 0.1, t1=10.0), hb.Cascade())
    with pytest.raises(AttributeError, match="frozen"):
        result.engine = "other"
    for name in (*oracle.COLUMNS, "temperature", "limits", "peak_bias", "min_excitation"):
        with pytest.raises(ValueError, match="read-only"):
            getattr(result, name)[0] = 0
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_to_xarray_labels_every_column():
    result = hb.simulate(transmons(), hb.RCS(), every=2, e_ops={"one": np.eye(8)})
    dataset = result.to_xarray()
    for name in oracle.COLUMNS[1:]:
        np.testing.assert_array_equal(dataset[name], getattr(result, name))
    assert dataset.heat.dims == ("row", "qubit")
    assert dataset.heat.units == "J"
    assert dataset.step[1] == 2
    np.testing.assert_allclose(dataset["expect"].sel(e_op="one"), 1)


def test_the_plot_shows_bias_with_each_rounds_limit():
    result = hb.simulate(hb.Register.uniform(5, 1e-5), hb.RCS())
    figure = result.plot()
    levels = {
        round(line.get_ydata()[0] / 1e-5)
        for line in figure.axes[0].lines
        if len(line.get_xdata()) == 2
    }
    assert levels == {1, 2, 4, 7, 8}
    labels = " ".join(ax.get_ylabel() for ax in figure.axes)
    assert all(word in labels for word in ("polarization", "temperature", "entropy", "work"))
    assert "purity" in result.plot(quantity="purity").axes[0].get_ylabel()


def test_near_purity_the_plot_is_of_excitation_on_a_log_axis():
    _, ax = plt.subplots()
    assert hb.simulate(transmons(), hb.RCS()).plot(ax) is ax.figure
    assert (ax.get_ylabel(), ax.get_yscale()) == ("excitation P(1)", "log")
    assert ax.get_ylim()[0] < 4e-11


def test_a_long_line_is_thinned_without_losing_its_extremes():
    result = hb.simulate(hb.Register.uniform(7, 1e-3, t1=1e3), hb.RCS())
    drawn = result.plot().axes[0].lines[0].get_ydata()
    assert len(drawn) < len(result.times) / 4
    assert (drawn.max(), drawn[-1]) == (result.peak_bias[0], result.bias[-1, 0])


@pytest.mark.parametrize("bias", [0.0, 1e-9, 1.0])
@pytest.mark.parametrize("protocol", [hb.RCS(hb.Reset()), hb.BetaSwap(cycles=1)], ids=str)
def test_extreme_results_print_and_plot(bias, protocol):
    register = hb.Register.uniform(3, bias)
    for subject in (
        hb.simulate(register, protocol, entropy=False),
        hb.compare(register, [protocol]),
    ):
        subject.plot().canvas.draw()
        assert "nan" not in str(subject)


def test_a_name_stays_plain_text_in_notebooks_and_plots():
    register = hb.Register(
        hb.Qubit(0.1, t1=1.0, reset=k > 0, name=name) for k, name in enumerate(NAMES)
    )
    result = hb.simulate(register, hb.RCS(target=NAMES[0]))
    comparison = hb.compare(register, dict.fromkeys(NAMES, hb.PPA(cycles=2)))
    for subject in (register, result, comparison):
        html = subject._repr_html_()
        assert "&lt;b&gt;&amp;x&lt;/b&gt;" in html
        assert "<b>&x" not in html
        assert "$\\frac" not in html
    assert "<table>" in result.schedule._repr_html_()
    for figure in (result.plot(), comparison.plot()):
        figure.canvas.draw()  # mathematics that cannot be parsed would raise here
        shown = [
            text.get_text().removesuffix(" (reset)")
            for text in figure.axes[0].get_legend().get_texts()
        ]
        assert shown[:3] == ["<b>&x</b>", "\\$\\frac{\\$", "_two\\nlines"]


def test_a_share_that_floats_cannot_hold_is_nan_and_explained():
    result = hb.simulate(hb.Register([hb.Qubit(0.99)]), hb.BetaSwap(cycles=200))
    assert np.isnan(result.share[0])
    assert "not resolved" in str(result)


def test_a_schedule_is_accounted_for_the_target_that_is_given():
    register = hb.Register.uniform(4, 1e-3, t1=100.0)
    run = hb.simulate(register, hb.Cascade(cycles=5, target=1))
    replay = hb.simulate(register, run.schedule, target=run.target)
    np.testing.assert_array_equal(replay.share, run.share)
    assert replay.merits() == run.merits()
    assert hb.steady_state(register, run.schedule, target="q1").target == 1
    assert hb.compare(register, [run.schedule], target=1)["Schedule"].target == 1
    with pytest.raises(ValueError, match=r"target must be that of Cascade.* got 0"):
        hb.simulate(register, run.protocol, target=0)


def test_cost_refuses_results_that_lack_the_rows():
    register = hb.Register.uniform(3, 0.1, t1=100.0)
    with pytest.raises(ValueError, match="every=2"):
        hb.simulate(register, hb.RCS(), every=2).cost(bias=0.15)
    with pytest.raises(ValueError, match="steady cycle"):
        hb.steady_state(register, hb.Cascade()).cost(bias=0.15)


@pytest.mark.parametrize("bias", [1e-8, 1e-3, 0.5])
def test_a_cycle_that_does_no_work_has_no_ratios_of_rounding(bias):
    merits = hb.steady_state(
        hb.Register.uniform(5, bias, t1=100.0), hb.Cascade(hb.Reset())
    ).merits()
    assert (merits.work, merits.heat_drawn, merits.minimum_work) == (0, 0, 0)
    assert np.isnan([merits.cop, merits.efficiency]).all()


def test_a_run_that_only_heats_says_so():
    register, protocol = hb.Register.uniform(3, 0.1, t1=100.0), hb.Bonacci(cycles=2)
    assert "never gets colder" in str(
        hb.simulate(register, protocol, gates=hb.GateModel(error=0.5))
    )
    assert hb.simulate(register, protocol).notes == ()


def test_a_limit_is_on_the_plot_or_named_as_off_its_scale():
    slow, fast = (hb.Qubit.thermal(5e9, 0.0087, t1=t1, reset=t1 < 1e-3) for t1 in (1e-3, 1e-7))
    cold = hb.simulate(hb.Register([slow, slow, fast, fast]), hb.RCS())
    named = cold.plot().axes[0].get_legend().get_texts()[0].get_text()
    assert named == f"q0, ideal limit {cold.limit_excitation[0]:.4g} off the scale"
    assert cold.limit_excitation[0] < 1e-47
    warm = hb.simulate(hb.Register.uniform(11, 1e-3, t1=100.0), hb.Cascade(cycles=20))
    ax = warm.plot().axes[0]
    assert ax.get_ylim()[1] < 5 * warm.peak_bias[0]
    limit = np.tanh(2**9 * np.arctanh(1e-3))
    assert ax.get_legend().get_texts()[0].get_text() == f"q0, ideal limit {limit:.4g} off the scale"


def test_merits_and_costs_can_be_swept():
    def run(bias):
        return hb.simulate(hb.Register.uniform(3, bias), hb.RCS(hb.Reset(duration=2.0)))

    assert hb.sweep(lambda b: run(b).cost(bias=1.8 * b), {"b": [1e-6]}, jobs=1)["time"].item() == 4
    assert hb.sweep(lambda b: run(b).merits(1), {"b": [0.8]}, jobs=1).cop.item() == pytest.approx(1)


@pytest.mark.parametrize("protocol", [hb.Cascade(cycles=1), hb.Schedule([hb.Wait(1.0)])])
def test_limits_that_were_never_read_survive_a_pickle(protocol):
    result = pickle.loads(pickle.dumps(hb.simulate(hb.Register.uniform(3, 0.1), protocol)))
    assert result.limits[-1] == pytest.approx([0.2 / 1.01, 0.1, 0.1], rel=1e-14)
