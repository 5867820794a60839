import numpy as np
import pytest
from scipy import signal

from spectilt.app.playback.parameters import PlaybackParameters
from spectilt.app.render.chain import OfflineChain
from spectilt.dsp import Tilt
from spectilt.dsp.analysis.loudness import LoudnessSpectrum
from spectilt.dsp.curve import Curve
from support.signals import above, db, pink, tone

RATE_HZ = 48000


def render(samples, **playback):
    samples = samples.reshape(len(samples), -1)
    loudness = LoudnessSpectrum(RATE_HZ)
    loudness.feed(samples)
    chain = OfflineChain(
        PlaybackParameters(source="file", **playback), RATE_HZ, samples.shape[1], loudness
    )
    return chain.process(samples)


def test_with_nothing_on_it_is_a_bare_tilt():
    samples = pink(1, RATE_HZ)
    assert np.array_equal(render(samples, tilt=Curve(4))[:, 0], Tilt(4).process(samples))


@pytest.mark.parametrize("rate_hz", [2, 20, 200])
def test_the_lfo_swings_the_slope_by_its_depth_at_its_rate(rate_hz):
    output = render(tone(4000, 3, RATE_HZ), lfo_rate_hz=rate_hz, lfo_depth_db_per_octave=3)[
        RATE_HZ:
    ]
    envelope = db(np.hypot(*output.T))
    assert (envelope.min(), envelope.max()) == pytest.approx((-6, 6), abs=0.2)  # two octaves up
    assert len(signal.find_peaks(envelope, prominence=6)[0]) == pytest.approx(2 * rate_hz, abs=1)


@pytest.mark.parametrize("rate_hz", [20, 200])
def test_the_lfo_is_a_sine_for_each_frame(rate_hz):
    samples = pink(0.5, RATE_HZ)
    slopes = -1 + 5 * np.sin(2 * np.pi * rate_hz / RATE_HZ * np.arange(1, len(samples) + 1))
    output = render(samples, tilt=Curve(-1), lfo_rate_hz=rate_hz, lfo_depth_db_per_octave=5)
    assert output[:, 0] == pytest.approx(Tilt(0).process(samples, slope_db_per_octave=slopes))


@pytest.mark.parametrize("rate_hz", [2, 200])
def test_auto_gain_follows_the_lfo_however_fast(rate_hz):
    settings = {"lfo_rate_hz": rate_hz, "lfo_depth_db_per_octave": 3, "auto_gain": True}
    output = render(tone(4000, 2, RATE_HZ), **settings)[RATE_HZ:]
    assert np.abs(db(np.hypot(*output.T))).max() < 0.5  # of a swing of 6 dB


@pytest.mark.parametrize("auto_gain", [False, True])
@pytest.mark.parametrize(("rate_hz", "past_sidebands_hz"), [(20, 2000), (200, 6000)])
def test_a_fast_deep_lfo_makes_no_zipper(rate_hz, past_sidebands_hz, auto_gain):
    settings = {"lfo_rate_hz": rate_hz, "lfo_depth_db_per_octave": 6, "auto_gain": auto_gain}
    output = render(tone(100, 2, RATE_HZ), **settings)
    assert db(above(output, past_sidebands_hz, RATE_HZ)[RATE_HZ:]).max() < db(output).max() - 70


@pytest.mark.parametrize("rate_hz", [5, 20, 60])
def test_a_fast_lfo_on_a_steep_slope_keeps_its_level(rate_hz):
    samples, settings = pink(2, RATE_HZ), {"tilt": Curve(-12), "auto_gain": True}
    swung = render(samples, lfo_rate_hz=rate_hz, lfo_depth_db_per_octave=6, **settings)
    assert db(swung.std()) == pytest.approx(db(render(samples, **settings).std()), abs=2)


@pytest.mark.parametrize(("slope", "envelope"), [(-5, 0), (9, 0), (18, 0), (-4, 12), (4, 8)])
def test_the_lfo_swings_about_any_slope_up_to_the_steepest(slope, envelope):
    settings = {"lfo_depth_db_per_octave": 4, "envelope_depth_db_per_octave": envelope}
    output = render(tone(2000, 3, RATE_HZ), tilt=Curve(slope, edges="exact"), **settings)
    gains_db = db(np.hypot(*output[-RATE_HZ:].T))  # an octave above the pivot
    wanted = slope + envelope - 4, min(slope + envelope + 4, 18.06)
    assert (gains_db.min(), gains_db.max()) == pytest.approx(wanted, abs=0.1)


@pytest.mark.parametrize(("level_dbfs", "share"), [(-60, 0), (-30, 0.5), (-5, 1)])
def test_the_envelope_adds_slope_with_level(level_dbfs, share):
    samples = tone(2000, 2, RATE_HZ, 10 ** (level_dbfs / 20))
    output = render(samples, tilt=Curve(0, edges="exact"), envelope_depth_db_per_octave=6)
    assert db(np.hypot(*output[-1])) - level_dbfs == pytest.approx(6 * share, abs=0.1)
