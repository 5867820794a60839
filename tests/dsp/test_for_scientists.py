"""The library with scipy.signal, and far below the rates of sound."""

import warnings

import numpy as np
import pytest
from scipy import signal

from spectilt.dsp import Noise, Tilt, design, differintegrate, paper_design


@pytest.mark.parametrize("edges", ["shelf", "exact", "cut"])
@pytest.mark.parametrize("slope", [-18, -3, 0, 7])
def test_scipy_finds_a_designs_response_in_its_zpk(slope, edges):
    parts = {"bends": [(300, 2)], "bells": [(60, -9, 8)], "high_pass": (30, 18)}
    made, hz = design(slope, edges=edges, **parts), np.geomspace(10, 22000, 300)
    got = signal.freqz_zpk(*made.zpk, hz, fs=48000)[1]
    np.testing.assert_allclose(got, made.response(hz), rtol=1e-5)


@pytest.mark.parametrize("band_hz", [(20, 20000), (1e-4, 1)])
@pytest.mark.parametrize("alpha", [-2.5, -1, -0.5, 0, 0.3, 1, 1.5])
def test_the_papers_design_is_the_same_in_each_form(alpha, band_hz):
    made, hz = paper_design(alpha, band_hz), np.geomspace(*band_hz, 30)
    omegas, wanted = 2 * np.pi * hz, made.response(hz)
    np.testing.assert_allclose(signal.freqs_zpk(*made.zpk, omegas)[1], wanted, rtol=1e-9)
    system = signal.StateSpace(*made.state_space())
    states = [np.linalg.solve(1j * w * np.eye(len(system.A)) - system.A, system.B) for w in omegas]
    np.testing.assert_allclose((system.C @ states + system.D).ravel(), wanted, rtol=1e-6)
    digital = made.digitize(4 * band_hz[1])
    got = signal.freqz_zpk(*digital.zpk, hz, fs=digital.sample_rate_hz)[1]
    np.testing.assert_allclose(got, digital.response(hz), rtol=1e-6)


def test_scipy_simulates_the_half_integral_of_a_step():
    made, seconds = paper_design(-0.5, (1e-3, 1e3), order=30), np.linspace(0, 5, 501)
    y = signal.step(made.state_space(), T=seconds)[1] / abs(made.response(1 / (2 * np.pi)))
    np.testing.assert_allclose(y[1:], 2 * np.sqrt(seconds[1:] / np.pi), rtol=0.005)


@pytest.mark.parametrize("edges", ["shelf", "exact", "cut"])
@pytest.mark.parametrize("scale", [2**-8, 2**-40])
def test_a_slow_filter_is_a_fast_one_in_other_units(scale, edges):
    def settings(scale):
        return {
            "sample_rate_hz": 48000 * scale,
            "band_hz": (20 * scale, 9000 * scale),
            "pivot_hz": 500 * scale,
            "bends": [(2000 * scale, 3)],
            "bells": [(100 * scale, 6, 2)],
            "edges": edges,
        }

    sos, x = design(-4, **settings(1)).sos, np.random.default_rng(0).normal(size=4000)
    np.testing.assert_allclose(design(-4, **settings(scale)).sos, sos, rtol=1e-9)
    tilt = Tilt(-4, **settings(scale))
    np.testing.assert_allclose(tilt.process(x), signal.sosfilt(sos, x), atol=1e-7)
    tilt.slope_db_per_octave = -3.5
    assert np.abs(tilt.process(x)).max() < 2 * np.abs(signal.sosfilt(sos, x)).max()
    np.testing.assert_allclose(tilt.sos, design(-3.5, **settings(scale)).sos)


@pytest.mark.parametrize(
    ("rate_hz", "band_hz"), [(250, (1, 100)), (1, (0.002, 0.4)), (1 / 86400, (2e-8, 4e-6))]
)
@pytest.mark.parametrize("exponent", [-2, -1, 1])
def test_slow_noise_has_its_exponent_and_its_level(rate_hz, band_hz, exponent):
    x = Noise(3.0103 * exponent, rate_hz, band_hz=band_hz, seed=1).read(2**18)[:, 0]
    hz, power = signal.welch(x, rate_hz, nperseg=2**13)
    inside = (hz >= 2 * band_hz[0]) & (hz <= band_hz[1])
    fitted = np.polyfit(np.log(hz[inside]), np.log(power[inside]), 1)[0]
    assert fitted == pytest.approx(exponent, abs=0.03)
    assert 20 * np.log10(x.std() * np.sqrt(2)) == pytest.approx(-20, abs=0.3)


def test_noise_from_the_lowest_frequency_allowed_has_its_level():
    hz = np.geomspace(1e-5, 500, 20000)
    gain = Noise(-6, 1000, band_hz=(0.0014, 100)).response(hz)
    power = np.sum(np.abs(gain[1:]) ** 2 * np.diff(hz)) / 500
    assert 10 * np.log10(2 * power) == pytest.approx(-20, abs=0.05)


@pytest.mark.parametrize("bad", [{"band_hz": (0.01, 100)}, {"pivot_hz": 0.01}])
def test_a_frequency_too_far_below_the_rate_is_named(bad):
    with pytest.raises(ValueError, match=rf"{next(iter(bad))} must be at least 0.0625 Hz"):
        design(-3, **bad)


def test_time_may_run_along_any_axis():
    x = np.random.default_rng(0).normal(size=(2, 50, 3))
    for axis in 0, 1, -1:
        wanted = np.apply_along_axis(differintegrate, axis, x, 0.5)
        np.testing.assert_allclose(differintegrate(x, 0.5, axis=axis), wanted, atol=1e-12)
    with pytest.raises(ValueError, match="axis must be a whole number from -3 to 2"):
        differintegrate(x, 0.5, axis=3)


def test_more_channels_than_frames_earn_a_warning_unless_the_axis_is_given():
    x = np.ones((2, 100))
    with pytest.warns(UserWarning, match="2 frames of 100 channels") as caught:
        guessed = differintegrate(x, 0.5)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        np.testing.assert_array_equal(differintegrate(x, 0.5, axis=0), guessed)
        differintegrate(x.T, 0.5)
