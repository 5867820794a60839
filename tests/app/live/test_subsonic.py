"""Live sound does not go on rising below 20 Hz; the library and rendering do as designed."""

import numpy as np
import pytest
from scipy import signal

from spectilt.app.playback.parameters import PlaybackParameters
from spectilt.app.render.chain import OfflineChain
from spectilt.dsp import design
from spectilt.dsp.curve import Curve
from support.callback import CallbackDriver
from support.signals import db, level_dbfs, tone

RATE_HZ = 8000
QUIET = 1e-10  # so that the limiter never acts


def live_gain_db(curve, hz, **others):
    driver = CallbackDriver(PlaybackParameters("input", tilt=curve, **others), RATE_HZ)
    output = driver.run(tone(hz, 5, RATE_HZ, QUIET), 4000)[-RATE_HZ:].astype(float)
    return db(np.hypot(*output.T).max() / QUIET)


@pytest.mark.parametrize(
    "curve",
    [
        Curve(-6, edges="exact"),
        Curve(-18, edges="exact"),
        Curve(-18, (100, 2000), "exact"),
        Curve(-18, (1, 2000), "shelf"),
        Curve(-18, (5, 2000), "cut"),
        Curve(0, bends=[(2, -6)] * 3),
    ],
)
def test_a_steep_slope_stops_rising_and_the_audible_band_is_as_designed(curve):
    designed = design(sample_rate_hz=RATE_HZ, **vars(curve))
    for hz, tolerance_db in (20, 0.15), (25, 0.01), (1000, 0.01):
        assert live_gain_db(curve, hz) == pytest.approx(db(designed.response(hz)), abs=tolerance_db)
    rises_db = {
        hz: live_gain_db(curve, hz) - db(designed.response(20)) for hz in (2, 5, 10, 14, 17)
    }
    assert max(rises_db.values()) < 3.5 and rises_db[10] < -12 and rises_db[5] < -40


def test_a_slope_that_only_modulation_makes_steep_is_held_too():
    swung = {"lfo_rate_hz": 1, "lfo_depth_db_per_octave": 6}
    assert live_gain_db(Curve(0, edges="exact"), 3, **swung) < 20  # from 50 dB


@pytest.mark.parametrize("curve", [Curve(-3, edges="exact"), Curve(-18), Curve(9, edges="exact")])
def test_other_curves_are_left_alone(curve):
    wanted_db = db(design(sample_rate_hz=RATE_HZ, **vars(curve)).response(10))
    assert live_gain_db(curve, 10) == pytest.approx(wanted_db, abs=0.01)


def test_a_render_is_as_designed():
    playback = PlaybackParameters("file", tilt=Curve(-18, edges="exact"))
    output = OfflineChain(playback, RATE_HZ, 2).process(tone(5, 5, RATE_HZ))
    wanted = design(-18, RATE_HZ, edges="exact").response(5)
    assert db(np.hypot(*output[-1])) == pytest.approx(db(wanted), abs=0.01)


@pytest.mark.parametrize("low_hz", [20, 10])
def test_steep_noise_keeps_close_to_its_band_and_to_its_level(low_hz):
    driver = CallbackDriver(
        PlaybackParameters(noise=Curve(-18, (low_hz, 2000), "exact")), RATE_HZ, 8
    )
    samples = driver.run(60 * RATE_HZ, 4000)
    hz, density = signal.welch(samples, RATE_HZ, nperseg=4 * RATE_HZ, axis=0)
    assert density[hz < 0.6 * low_hz].sum() < 0.03 * density.sum()  # it would be over half
    assert density[hz > low_hz].sum() > 0.2 * density.sum()
    assert level_dbfs(samples) == pytest.approx(-20, abs=0.5)
