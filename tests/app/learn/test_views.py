import csv
import io
import math

import numpy as np
import pytest
from scipy import signal

from spectilt.app.learn.charts.chart import csv_text
from spectilt.app.learn.charts.views import AutoScaler, chart_of
from spectilt.app.learn.figures import FIGURES
from spectilt.app.learn.settings import LearnSettings
from spectilt.app.parameters import Choice, Number, parameters_of
from spectilt.dsp import differintegrate


def chart(**changes):
    return chart_of(LearnSettings().changed(**changes))


def curve(subplot, name):
    (series,) = (each for each in subplot.series if each.name == name)
    return series.x, series.y


def reference(zeros, poles, omega):
    """scipy's response for break frequencies in rad/s, with a gain of 1 at 0."""
    return signal.freqs_zpk(-zeros, -poles, np.prod(poles) / np.prod(zeros), omega)[1]


def paper_roots(alpha, order, ratio):
    return ratio ** (np.arange(order) - alpha), ratio ** np.arange(order, dtype=float)


@pytest.mark.parametrize(
    ("index", "zeros", "poles"),
    [
        (0, np.array([]), np.array([1.0])),
        (1, *paper_roots(-0.5, 5, 2)),
        (2, *paper_roots(0.5, 5, 2)),
        (3, *paper_roots(-0.2, 5, 2)),
        (4, *paper_roots(-0.5, 12, 2)),
    ],
)
def test_the_bode_figures_are_the_papers(index, zeros, poles):
    magnitude, phase = chart_of(FIGURES[index].settings.changed(show_phase=True)).subplots
    omega, level_db = curve(magnitude, "Filter")
    expected = reference(zeros, poles, omega)
    np.testing.assert_allclose(level_db, 20 * np.log10(abs(expected)), atol=1e-9)
    np.testing.assert_allclose(curve(phase, "Filter")[1], np.angle(expected, deg=True), atol=1e-9)
    np.testing.assert_allclose(magnitude.roots.poles, poles)
    np.testing.assert_allclose(magnitude.roots.zeros, zeros)

    corners, sticks_db = curve(magnitude, "Stick diagram")
    drawn = np.interp(np.log(omega), np.log(corners), sticks_db)
    up, down = (np.log10(np.maximum(np.outer(omega, 1 / each), 1)) for each in (zeros, poles))
    np.testing.assert_allclose(drawn, 20 * (up.sum(1) - down.sum(1)), atol=1e-9)


@pytest.mark.parametrize(("index", "guard", "aim"), [(5, 3, 0), (6, 0, -0.5), (7, 3, -0.5)])
def test_the_slope_figures_are_a_numerical_derivative(index, guard, aim):
    shown = chart_of(FIGURES[index].settings)
    (subplot,) = shown.subplots
    log_omega, values = curve(subplot, "Filter")
    roots = paper_roots(-0.5, 20, math.e)
    above, below = (np.log(abs(reference(*roots, np.exp(log_omega + h)))) for h in (1e-4, -1e-4))
    np.testing.assert_allclose(values, (above - below) / 2e-4 - aim, atol=1e-8)
    np.testing.assert_allclose(subplot.band, (guard, 19 - guard), atol=1e-9)
    if aim:
        inside = np.abs(log_omega - 9.5) <= 9.5 - guard + 1e-9
        worst = np.abs(values[inside]).max()
        assert abs(subplot.annotations[0].y) == pytest.approx(worst)
        assert f" {worst:.2g} Np/Np" in shown.summary


@pytest.mark.parametrize("alpha", [-1, -0.25, 0, 0.6, 1])
def test_the_pulse_trains_mean_is_alpha(alpha):
    shown = chart(view="slope", alpha=alpha, slope_unit="neper")
    x, y = curve(shown.subplots[0], "Pulse train")
    low, high = shown.subplots[0].band
    assert np.interp(np.linspace(low, high, 100_000), x, y).mean() == pytest.approx(alpha, abs=1e-3)
    assert f"{abs(alpha) * 100:.0f} %" in shown.summary


@pytest.mark.parametrize(("unit", "slope"), [("octave", -3.0103), ("decade", -10), ("neper", -0.5)])
def test_units(unit, slope):
    (subplot,) = chart(view="slope", slope_unit=unit, order=24, guard=6).subplots
    values = curve(subplot, "Filter")[1]
    assert values[len(values) // 2] == pytest.approx(slope, rel=1e-3)


@pytest.mark.parametrize("view", ["bode", "slope"])
@pytest.mark.parametrize("last_zero", [True, False])
def test_the_pairs_add_up_to_the_filter(view, last_zero):
    settings = LearnSettings().changed(view=view, order=6, last_zero=last_zero)
    pairs = [curve(chart_of(settings, pair=k).subplots[0], "One pair")[1] for k in range(6)]
    whole = curve(chart_of(settings).subplots[0], "Filter")[1]
    np.testing.assert_allclose(np.sum(pairs, axis=0), whole, atol=1e-9)


@pytest.mark.parametrize("last_zero", [True, False])
def test_the_plain_transform_is_scipys_in_both_digital_views(last_zero):
    settings = LearnSettings().changed(view="planes", method="plain", last_zero=last_zero)
    zeros, poles = settings.design.zeros[: None if last_zero else -1], settings.design.poles
    expected = signal.bilinear_zpk(zeros, poles, 1, 48000)
    s_plane, _, z_plane = chart_of(settings).subplots
    np.testing.assert_allclose(s_plane.roots.poles, -poles / math.tau)
    np.testing.assert_allclose(z_plane.roots.zeros, expected[0])
    np.testing.assert_allclose(z_plane.roots.poles, expected[1])

    hz, level_db = curve(chart_of(settings.changed(view="digital")).subplots[0], "Plain")
    assert np.isnan(level_db[hz > 24000]).all()
    response = signal.freqz_zpk(*expected, hz[hz < 24000], fs=48000)[1]
    assert np.ptp(level_db[hz < 24000] - 20 * np.log10(abs(response))) < 1e-6


def test_each_method_improves_on_the_last():
    errors = chart(view="digital", order=20, guard=3).subplots[1]
    worst = {}
    for series in errors.series:
        inside = (series.x >= 19.999) & (series.x <= 20000.001)
        worst[series.name] = np.abs(series.y[inside]).max()
        assert float(series.remark.strip("()")) == pytest.approx(worst[series.name], rel=0.05)
    assert worst["Plain"] > worst["Prewarped"] > 1 > worst["Analog"] > 0.01 > worst["Spectilt"]


def test_the_analog_curve_spans_an_axis_that_a_higher_rate_has_widened():
    scaler, settings = AutoScaler(), LearnSettings(view="digital")
    scaler.reset([settings.changed(sample_rate_hz=384000)])
    for subplot in scaler.chart(settings).subplots:
        assert curve(subplot, "Analog")[0][-1] >= subplot.x.limits[1]


def test_an_array_above_nyquist_is_explained():
    for view in "planes", "digital":
        assert "no room" in chart(view=view, first_pole_hz=90000).summary


SIGNALS = {
    "step": np.ones_like,
    "square": signal.square,
    "triangle": lambda t: signal.sawtooth(t + np.pi / 2, 0.5),
    "sine": np.sin,
}


def away_from_corners(cycles):
    return (cycles > 0) & (np.abs(4 * cycles - np.round(4 * cycles)) > 0.1)


@pytest.mark.parametrize("alpha", [-1, -0.5, 0, 0.3, 1])
@pytest.mark.parametrize("name", SIGNALS)
def test_the_time_view_agrees_with_sampled_calculus(name, alpha):
    (subplot,) = chart(view="time", waveform=name, alpha=alpha, order=30, guard=8).subplots
    t = np.arange(40_001) / 20_000 * math.tau
    sampled = differintegrate(SIGNALS[name](t), alpha, 20_000 / math.tau)
    cycles, exact = curve(subplot, "Exact")
    smooth = away_from_corners(cycles)
    expected = np.interp(cycles[smooth] * math.tau, t, sampled)
    np.testing.assert_allclose(exact[smooth], expected, atol=0.004)
    np.testing.assert_allclose(curve(subplot, "Filter")[1][smooth], expected, atol=0.02, rtol=0.005)
    given = SIGNALS[name](cycles[smooth] * math.tau)
    np.testing.assert_allclose(curve(subplot, "Input")[1][smooth], given, atol=1e-9)


@pytest.mark.parametrize(("alpha", "last_zero"), [(-0.6, True), (0.4, True), (-0.5, False)])
@pytest.mark.parametrize("name", SIGNALS)
def test_a_crude_array_in_time_is_what_scipy_simulates(name, alpha, last_zero):
    settings = {"order": 3, "ratio": 3, "alpha": alpha, "last_zero": last_zero}
    (subplot,) = chart(view="time", waveform=name, **settings).subplots
    zeros, poles = (each / 3 for each in paper_roots(alpha, 3, 3))
    t = np.linspace(0, 2 * math.tau, 4001)
    system = -zeros[: None if last_zero else -1], -poles, 1
    simulated = signal.lsim(system, SIGNALS[name](t), t)[1]
    cycles, shown = curve(subplot, "Filter")
    smooth = away_from_corners(cycles)
    expected = np.interp(cycles[smooth] * math.tau, t, simulated)
    gain = shown[smooth] @ expected / (expected @ expected)
    assert gain > 0
    np.testing.assert_allclose(shown[smooth], gain * expected, atol=0.01)


def limits(shown):
    return [(subplot.x.limits, subplot.y.limits) for subplot in shown.subplots]


@pytest.mark.parametrize(
    "view", ["bode", "slope", "error", "planes", "digital", "time", "phase", "bend"]
)
def test_the_axes_hold_still_through_a_sweep(view):
    scaler, settings = AutoScaler(), LearnSettings(view=view)
    first = limits(scaler.chart(settings, any_alpha=True))
    for alpha in np.linspace(-1, 1, 21):
        assert limits(scaler.chart(settings.changed(alpha=alpha), any_alpha=True)) == first


def test_a_shrinking_error_is_seen_to_shrink_until_the_reset():
    scaler, crude = AutoScaler(), LearnSettings(view="error", order=8)
    height = scaler.chart(crude).subplots[0].y.limits
    fine = crude.changed(order=12)
    assert scaler.chart(fine).subplots[0].y.limits == height
    scaler.reset()
    assert scaler.chart(fine).subplots[0].y.limits[1] < height[1] / 2


@pytest.mark.parametrize(
    ("view", "name"), [("slope", "Filter"), ("digital", "Prewarped"), ("bend", "Both")]
)
def test_a_frozen_filter_follows_into_another_view(view, name):
    frozen = LearnSettings(alpha=0.3)
    shown = AutoScaler().chart(LearnSettings(view=view), frozen=frozen).subplots[0]
    expected = chart_of(frozen.changed(view=view)).subplots[0]
    np.testing.assert_array_equal(curve(shown, "Frozen"), curve(expected, name))
    assert shown.y.limits[1] >= expected.y.limits[1]


def test_the_csv_holds_the_plotted_numbers():
    shown = chart()
    header, *rows = csv.reader(io.StringIO(csv_text(shown)))

    def column(index):
        return [float(row[index]) for row in rows if row[index]]

    at = header.index("Magnitude (dB): Filter")
    assert header[at - 1] == "Frequency (Hz)"
    np.testing.assert_allclose([column(at - 1), column(at)], curve(shown.subplots[0], "Filter"))
    poles = column(header.index("Frequency (Hz): Poles"))
    np.testing.assert_allclose(poles, shown.subplots[0].roots.poles)


@pytest.mark.filterwarnings("error")
def test_any_settings_give_a_chart_that_can_be_drawn_and_saved():
    rng = np.random.default_rng(3)
    table, settings, scaler = parameters_of(LearnSettings), LearnSettings(), AutoScaler()
    frozen = None
    for count in range(350):
        key = str(rng.choice(list(table)))
        parameter = table[key]
        if isinstance(parameter, Number):
            value = rng.choice([*parameter.limits, parameter.from_position(rng.random())]).item()
        elif isinstance(parameter, Choice):
            value = str(rng.choice(list(parameter.options)))
        else:
            value = bool(rng.integers(2))
        settings = settings.changed(**{key: value})
        assert settings.changed(**settings.preset_values()) == settings  # or undo would fail
        frozen = settings if count % 10 == 0 else frozen
        shown = scaler.chart(settings, int(rng.integers(30)), frozen)
        for subplot in shown.subplots:
            for axis in subplot.x, subplot.y:
                assert np.isfinite(axis.limits).all() and axis.limits[0] < axis.limits[1], settings
            assert not any(np.isinf(series.y).any() for series in subplot.series), settings
        if key == "view":
            assert csv_text(shown).isascii()
