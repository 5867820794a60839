"""The output's correction in the real callback, against scipy and the cookbook's formulas."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from spectilt.app.correction.correction import ALL, NO_CORRECTION, ChannelCorrection, Correction
from spectilt.app.correction.level import headroom_db
from spectilt.app.hardware.output import Output
from spectilt.app.playback.parameters import PlaybackParameters
from spectilt.app.speakers import ChannelMap, Speaker
from spectilt.dsp.analysis.loudness_formulas import k_weighting
from spectilt.dsp.curve import Curve
from spectilt.dsp.designs import design_curve
from support.callback import CallbackDriver

RATE = 48000
INPUT = PlaybackParameters(source="input")
SPEAKERS, HEADPHONES = Output("card", "speakers"), Output("card", "headphones")
LEFT = Curve(0.0, bells=[(200, 9, 2), (3000, -6, 1)], shelves=[("high", 8000, 3, 0.7)])
RIGHT = Curve(-1.0, bells=[(60, -8, 5)], high_pass=(30, 12))
ROOM = Correction(
    "Room",
    {
        Speaker.LEFT: ChannelCorrection(LEFT),
        Speaker.RIGHT: ChannelCorrection(RIGHT, -2, 2.5, inverted=True),
    },
)


def noise(seconds, channels=2):
    white = np.random.default_rng(1).normal(0, 0.02, (round(seconds * RATE), channels))
    return white.astype("f4")


def tone(hz, seconds):
    return np.outer(0.3 * np.sin(2 * np.pi * hz / RATE * np.arange(seconds * RATE)), [1, 1])


def correct(driver, correction, output=SPEAKERS):
    driver.callback_state.set_correction(output, correction)
    driver.callback_state.publish()


def playing(correction, playback=INPUT, channels=2):
    driver = CallbackDriver(playback, channels=channels, inputs=channels)
    correct(driver, correction)
    driver.run(np.zeros((RATE // 5, channels)))
    return driver


def filtered(curve, samples):
    return signal.sosfilt(design_curve(curve, RATE).sos, samples, axis=0)


def peak_gain(curve):
    hz = np.geomspace(20, 20000, 20000)
    return np.abs(signal.sosfreqz(design_curve(curve, RATE).sos, hz, fs=RATE)[1]).max()


def loudness_db(samples):
    hz, power = signal.welch(samples, RATE, nperseg=8192, axis=0)
    return 10 * np.log10(k_weighting(hz) @ power.sum(axis=1))


@pytest.mark.parametrize("block_frames", [480, 37])
def test_each_channel_has_its_own_curve_gain_delay_and_polarity_after_the_tilt(block_frames):
    sound, tilt = noise(0.5), Curve(1.0)
    heard = playing(ROOM, replace(INPUT, tilt=tilt)).run_aligned(sound, block_frames)
    tilted = filtered(tilt, sound) / peak_gain(LEFT)
    right = -(10 ** (-2 / 20)) * filtered(RIGHT, tilted[:, 1])
    assert np.abs(heard[:, 0] - filtered(LEFT, tilted[:, 0])).max() < 1e-5
    assert np.abs(heard[:, 1] - np.append(np.zeros(120), right[:-120])).max() < 1e-5


def test_channels_are_found_by_speaker_and_the_longest_delay_fits():
    driver = CallbackDriver(INPUT, channels=6, inputs=6)
    driver.callback_state.channel_map = ChannelMap.on_server(
        6, ["FL", "FR", "FC", "LFE", "RL", "RR"]
    )
    channels = {
        Speaker.SUBWOOFER: ChannelCorrection(gain_db=-20),
        ALL: ChannelCorrection(delay_ms=100),
    }
    correct(driver, Correction("", channels))
    driver.run(np.zeros((RATE // 5, 6)))
    sound = noise(0.5, 6)
    heard = driver.run_aligned(sound)
    assert np.abs(heard[:, 5] - sound[:, 5] / 10).max() < 1e-7
    assert np.array_equal(heard[4800:, :5], sound[:-4800, :5]) and not heard[:4800, :5].any()


def test_a_loud_tone_in_the_boost_is_not_limited():
    driver = playing(ROOM)
    heard = driver.run(3 * tone(200, 1))[RATE // 2 :]
    assert np.abs(heard[:, 0]).max() == pytest.approx(0.9, abs=0.005)
    driver.callback_state.status()
    assert driver.callback_state.status().limiting_db < 0.01


def test_record_gets_the_same_limited_sound_with_and_without_a_correction():
    takes, loud = [], replace(INPUT, gain_db=30)
    for correction in None, ROOM:
        driver = playing(correction, loud)
        for _ in range(2):  # the second take holds nothing of the first
            driver.callback_state.set_recording(True)
            driver.callback_state.publish()
            heard = driver.run(noise(0.3))
            takes.append(driver.callback_state.record_tap.read().copy())
            driver.callback_state.set_recording(False)
            driver.callback_state.publish()
            driver.run(np.zeros((480, 2)))
    assert all(np.array_equal(takes[0], take) for take in takes)
    assert 0.8 < np.abs(takes[0]).max() < 1 and np.abs(takes[0] - heard).max() > 0.5


@pytest.mark.parametrize("slope", [-6.0, -3.0, 0.0])
@pytest.mark.parametrize("source", ["input", "noise"])
def test_the_switch_keeps_the_loudness(source, slope):
    correction = Correction("", {ALL: ChannelCorrection(LEFT)})
    colour = Curve(slope, edges="exact")
    sound = filtered(Curve(slope), noise(2))
    driver = playing(correction, PlaybackParameters(source, noise=colour))
    on_db = loudness_db(driver.run(sound)[RATE // 5 :])
    correct(driver, replace(correction, enabled=False))
    assert loudness_db(driver.run(sound)[RATE // 5 :]) == pytest.approx(on_db, abs=0.3)


def test_no_change_clicks_and_removal_comes_back_slowly_to_the_very_samples():
    swapped = Correction(
        "", {Speaker.LEFT: ROOM.channels[Speaker.RIGHT], Speaker.RIGHT: ROOM.channels[Speaker.LEFT]}
    )
    steps = [ROOM, replace(ROOM, enabled=False), ROOM, swapped, ROOM, None]
    driver, sound = playing(None), tone(100, 1)
    driver.run(sound)
    heard = []
    for correction in steps:
        correct(driver, correction)
        heard.append(driver.run(sound[: 2400 if correction else RATE]))
    heard = np.concatenate(heard)
    treble = signal.sosfilt(signal.butter(8, 2000, "high", fs=RATE, output="sos"), heard, axis=0)
    assert np.abs(treble[960:]).max() < 1e-4
    levels_db = 20 * np.log10(heard[-RATE + 9600 :, 0].reshape(-1, 4800).std(axis=1))
    assert 0 < np.diff(levels_db).max() < 0.7
    driver.run(np.zeros((5 * RATE, 2)), 4800)
    assert np.array_equal(driver.run_aligned(noise(0.1)), noise(0.1))


@pytest.mark.parametrize("hz", [33, 997, 9000, 18500])
def test_the_headroom_covers_narrow_peaks_that_lie_off_every_centre(hz):
    for parts in (
        {"bells": [(hz, 12, 50), (1.003 * hz, 12, 50)]},
        {"bells": [(hz, 18, 50), (1.004 * hz, -18, 50)]},
        {"shelves": [("low", hz, 12, 50)]},
    ):
        curve, near_hz = Curve(0.0, **parts), hz * np.geomspace(0.68, 1.02, 30000)
        gain = signal.sosfreqz(design_curve(curve, RATE).sos, near_hz, fs=RATE)[1]
        lowered_db = headroom_db({Speaker.LEFT: ChannelCorrection(curve)}, RATE)
        assert lowered_db == pytest.approx(20 * np.log10(np.abs(gain).max()), abs=0.02)


@pytest.mark.parametrize("boost_db", [6, 24])
def test_a_correction_with_less_headroom_comes_in_slowly(boost_db):
    boost, cut = (Curve(0.0, bells=[(40, gain_db, 4)]) for gain_db in (boost_db, -3))
    driver, sound = playing(Correction("", {ALL: ChannelCorrection(boost)})), tone(1000, 5)
    before = driver.run(sound[:RATE])[-4800:, 0].std()
    correct(driver, Correction("", {ALL: ChannelCorrection(cut)}))
    levels_db = 20 * np.log10(driver.run(sound)[:, 0].reshape(-1, 480).std(axis=1) / before)
    # It starts at the old loudness, to which the old bell added up to 2.5 dB that this tone lacks.
    assert (levels_db < 3 + 6.1 * np.arange(500) / 100).all()
    assert levels_db[-1] == pytest.approx(boost_db, abs=0.05)


def test_nothing_of_one_outputs_correction_is_heard_on_the_next():
    driver, sound = playing(ROOM), noise(0.4)
    driver.run(sound)
    driver.set(replace(INPUT, muted=True))
    driver.run(sound)
    driver.callback_state.set_playback(INPUT)
    correct(driver, Correction("", {ALL: ChannelCorrection(gain_db=-20)}), HEADPHONES)
    heard = driver.run_aligned(sound)
    gains = heard / sound
    assert np.all(np.diff(gains, axis=0) > -1e-6) and gains[-1] == pytest.approx(0.1)


def test_a_workspace_can_play_without_the_outputs_correction_or_with_another():
    sound = noise(0.1)
    without = playing(ROOM, replace(INPUT, correction=NO_CORRECTION))
    assert np.array_equal(without.run_aligned(sound), sound)
    checked = playing(None, replace(INPUT, correction=ROOM))
    assert np.array_equal(checked.run(sound), playing(ROOM).run(sound))
