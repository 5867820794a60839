"""Shelves, passes and mid/side in the running filter. Their design is tested elsewhere."""

import numpy as np
import pyloudnorm
import pytest
from scipy import signal

from spectilt.app.playback.parameters import PlaybackParameters
from spectilt.app.render.chain import OfflineChain
from spectilt.dsp import Noise, Tilt, design
from spectilt.dsp.analysis.loudness import LoudnessSpectrum
from spectilt.dsp.curve import Curve
from support.callback import CallbackDriver
from support.curves import EQUALISER
from support.signals import above, db, level_dbfs, pink, slope_db_per_octave, tone
from support.tilt import assert_silent, in_blocks, move, noise


def halves(samples):
    left, right = samples.T
    return {"mid": (left + right) / 2, "side": (left - right) / 2}


@pytest.mark.parametrize("rate_hz", [8000, 48000, 384000])
@pytest.mark.parametrize("channels", [1, 2, 3])
def test_the_fullest_equaliser_matches_sosfilt_whatever_the_blocks(rate_hz, channels):
    tilt, samples = Tilt(-1, rate_hz, channels, **EQUALISER), noise(6000, channels)
    wanted = signal.sosfilt(design(-1, rate_hz, **EQUALISER).sos, samples, axis=0)
    assert np.abs(in_blocks(tilt, samples) - wanted).max() < 1e-7 * np.abs(wanted).max()


@pytest.mark.parametrize("order", range(1, 9))
@pytest.mark.parametrize("side", ["high", "low"])
def test_a_pass_is_scipys_butterworth_filter(side, order):
    samples = noise(3000)
    wanted = signal.sosfilt(signal.butter(order, 700, side, fs=48000, output="sos"), samples)
    output = Tilt(0, **{f"{side}_pass": (700, 6 * order)}).process(samples)
    assert output == pytest.approx(wanted, abs=1e-9)


def test_a_shelf_without_gain_passes_every_bit():
    samples = noise(500)
    tilt = Tilt(0, shelves=[("low", 100, 0, 2), ("high", 100, 0, 2)])
    assert np.array_equal(tilt.process(samples), samples)


@pytest.mark.parametrize(
    ("name", "start", "end"),
    [
        ("shelves", [], [("low", 200, 12, 0.7)]),
        ("shelves", [("low", 200, 12, 0.7)], [("high", 200, 12, 0.7)]),
        ("shelves", [("low", 200, 0, 0.7)], [("low", 220, 3, 0.8)]),
        ("high_pass", None, (80, 24)),
        ("high_pass", (80, 24), (80, 18)),
        ("high_pass", (80, 24), (90, 24)),
        ("low_pass", (150, 48), (15000, 48)),
        ("low_pass", (150, 6), (200, 6)),
    ],
)
def test_they_come_go_and_move_silently(name, start, end):
    for before, after in (start, end), (end, start):
        assert_silent(move(48000, name, after, slope_db_per_octave=0, **{name: before}))


def test_a_dragged_low_pass_neither_bursts_nor_clicks():
    tilt, samples = Tilt(0, channels=2, low_pass=(150, 48)), tone(100, 1.5, 48000)
    output = [tilt.process(samples[:48000])]
    for hz, block in zip(np.geomspace(150, 20000, 30), np.split(samples[48000:], 30), strict=True):
        tilt.low_pass = (hz, 48)
        output.append(tilt.process(block))
    output = np.vstack(output)
    assert db(output).max() < 1 and db(above(output, 2000, 48000)[24000:]).max() < -70


@pytest.mark.parametrize("parts", [EQUALISER, {"high_pass": (2000, 48)}, {"low_pass": (60, 42)}])
def test_noise_has_its_level_and_auto_gain_keeps_the_loudness(parts):
    assert level_dbfs(Noise(channels=16, seed=1, **parts).read(200000)) == pytest.approx(
        -20, abs=0.2
    )
    samples, meter, spectrum = (
        pink(6, 48000)[:, None],
        pyloudnorm.Meter(48000),
        LoudnessSpectrum(48000),
    )
    spectrum.feed(samples)
    playback = PlaybackParameters("file", tilt=Curve(0, **parts), auto_gain=True)
    output = OfflineChain(playback, 48000, 1, spectrum).process(samples)
    assert meter.integrated_loudness(output) == pytest.approx(
        meter.integrated_loudness(samples), abs=1
    )


def test_noise_that_the_passes_leave_nothing_of_is_not_made_up_from_rounding_errors():
    assert level_dbfs(Noise(seed=1, high_pass=(20000, 48), low_pass=(20, 48)).read(48000)) < -20


@pytest.mark.parametrize(("apply_to", "other"), [("mid", "side"), ("side", "mid")])
def test_one_half_is_filtered_and_the_other_left_as_it_is(apply_to, other):
    samples, tilt = noise(6000, 2), Tilt(-8, channels=2, apply_to=apply_to, **EQUALISER)
    before, after = halves(samples), halves(in_blocks(tilt, samples))
    assert after[apply_to] == pytest.approx(signal.sosfilt(tilt.sos, before[apply_to]), abs=1e-7)
    assert after[other] == pytest.approx(before[other], abs=1e-12)
    slopes = np.linspace(-9, 9, len(samples))
    swung = Tilt(0, channels=2, apply_to=apply_to).process(samples, slope_db_per_octave=slopes)
    wanted = Tilt(0).process(before[apply_to], slope_db_per_octave=slopes)
    assert halves(swung)[apply_to] == pytest.approx(wanted, abs=1e-9)


def test_a_flat_curve_on_one_half_passes_every_bit_and_nan_counts_as_silence():
    samples = noise(500, 2)
    samples[7, 1] = np.nan
    output = Tilt(0, channels=2, apply_to="side").process(samples)
    assert np.array_equal(output, np.nan_to_num(samples))


def test_changing_the_half_is_silent():
    tilt, samples = Tilt(-3, channels=2, apply_to="side"), tone(100, 1.5, 48000)
    before = tilt.process(samples[:48000])
    tilt.apply_to = "both"
    output = np.r_[before, tilt.process(samples[48000:])]
    assert db(above(output, 2000, 48000)[24000:]).max() < -70
    assert output[-100:] == pytest.approx(Tilt(-3, channels=2).process(samples)[-100:])


def test_live_gain_acts_on_both_halves_and_auto_gain_on_the_filtered_one():
    samples = np.c_[pink(2, 48000), pink(2, 48000, seed=1)]
    settings = {"tilt": Curve(3), "apply_to": "side", "gain_db": -6, "auto_gain": True}
    output = CallbackDriver(PlaybackParameters("input", **settings)).run_aligned(samples)
    before, after = halves(samples[48000:]), halves(output[48000:])
    assert after["mid"] == pytest.approx(10 ** (-6 / 20) * before["mid"], abs=1e-7)
    loudness = pyloudnorm.Meter(48000).integrated_loudness
    assert loudness(after["side"]) == pytest.approx(loudness(before["side"]) - 6, abs=0.5)


@pytest.mark.parametrize("live", [False, True])
def test_the_other_half_of_noise_is_white_and_the_level_holds(live):
    if live:
        samples = CallbackDriver(PlaybackParameters(apply_to="side")).run(480000, 4800)[4800:]
    else:
        samples = Noise(channels=2, seed=1, apply_to="side").read(480000)
    slopes = [slope_db_per_octave(half, 48000) for half in halves(samples).values()]
    assert slopes == pytest.approx([0, -3], abs=0.1)
    assert level_dbfs(samples) == pytest.approx(-20, abs=0.2)


def test_bad_values_are_refused_and_change_nothing():
    tilt = Tilt(0, high_pass=(30, 24), shelves=[("low", 100, 3, 1)])
    for name, value, message in [
        ("apply_to", "side", "apply_to 'side' needs two channels, not 1"),
        ("apply_to", "left", "apply_to must be one of both, mid, side"),
        ("high_pass", (30, 25), "high_pass.db_per_octave must be one of"),
        ("bells", [(100, 1, 1)] * 20, "bells and shelves must number at most 20"),
    ]:
        with pytest.raises(ValueError, match=message):
            setattr(tilt, name, value)
    assert (tilt.apply_to, tilt.high_pass, tilt.low_pass, tilt.bells) == (
        "both",
        (30, 24),
        None,
        (),
    )
    with pytest.raises(ValueError, match="needs two channels, not 3"):
        Noise(channels=3, apply_to="mid")
