"""The callback's sound, sample by sample. The tests with a server are in test_engine.py."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from spectilt.app.live.ring_buffer import RingBuffer
from spectilt.app.playback.parameters import PlaybackParameters, playback_of
from spectilt.app.settings import Settings
from spectilt.dsp import design, paper_design
from spectilt.dsp.curve import Curve
from spectilt.dsp.native.loader import load
from support.callback import CallbackDriver
from support.peaks import true_peak_db
from support.signals import above, db, level_dbfs, pink, slope_db_per_octave, tone

THROUGH = PlaybackParameters(source="input")
FADE = 4800


def test_the_tilt_is_the_design():
    samples = np.c_[pink(1, 48000), pink(1, 48000, seed=1)].astype("f4")
    output = CallbackDriver(replace(THROUGH, tilt=Curve(2))).run_aligned(samples, block_frames=1000)
    wanted = signal.sosfilt(design(2).sos, samples, axis=0)
    assert np.abs(output - wanted)[FADE:].max() < 1e-7


def test_start_and_stop_fade():
    driver = CallbackDriver(THROUGH)
    rise = driver.run(np.full((FADE, 2), 0.5))[:, 0]
    driver.callback_state.fade_out()
    driver.callback_state.publish()
    fall = driver.run(np.full((FADE, 2), 0.5))[:, 0]
    assert (rise[-1], fall[-1]) == (0.5, 0)
    assert np.abs(np.diff(np.r_[0, rise, fall])).max() < 0.001


@pytest.mark.parametrize("rate_hz", [16000, 44100, 48000, 192000])
def test_the_limiter_delays_the_sound_by_at_most_2_ms_and_says_by_how_much(rate_hz):
    driver, impulse = CallbackDriver(THROUGH, rate_hz), np.zeros((rate_hz // 5, 2))
    impulse[rate_hz // 10] = 0.5
    delay_seconds = (driver.run(impulse)[:, 0].argmax() - rate_hz // 10) / rate_hz
    assert delay_seconds == driver.callback_state.latency_seconds <= 0.002


def master(peak):
    """Clipped like a loud song, so that its true peaks are well above its samples."""
    return (peak * np.clip(np.c_[pink(0.5, 48000, 1), pink(0.5, 48000, 1, 1)], -1, 1)).astype("f4")


@pytest.mark.parametrize("auto_gain", [False, True])
def test_an_untouched_master_passes_bit_for_bit(auto_gain):
    driver, samples = CallbackDriver(replace(THROUGH, auto_gain=auto_gain)), master(1.0)
    assert true_peak_db(samples) > 1
    assert np.array_equal(driver.run_aligned(samples)[FADE:], samples[FADE:])
    assert driver.callback_state.status().limiting_db == 0


@pytest.mark.parametrize("gain_db", [0, -0.5])
def test_a_source_over_full_scale_is_kept_within_it_and_raises_no_alarm(gain_db):
    driver = CallbackDriver(replace(THROUGH, gain_db=gain_db))
    assert 0.96 < np.abs(driver.run(master(1.3))).max() <= 1
    assert driver.callback_state.status().limiting_db == 0


@pytest.mark.parametrize(
    "change",
    [{"gain_db": 0.1}, {"tilt": Curve(1)}, {"lfo_depth_db_per_octave": 1}],
)
def test_a_master_that_is_changed_is_limited_to_the_true_peak_ceiling(change):
    driver = CallbackDriver(replace(THROUGH, **change))
    output = driver.run(master(1.0))
    assert driver.callback_state.status().limiting_db > 1
    assert -0.4 < true_peak_db(np.vstack([output, driver.run(480)])) < 0


def test_the_limiter_holds_the_ceiling_cleanly_says_so_and_lets_go():
    driver = CallbackDriver(replace(THROUGH, gain_db=12))
    output = driver.run(tone(100, 1.5, 48000))
    assert 0.96 < np.abs(output).max() < 1
    assert driver.callback_state.status().limiting_db == pytest.approx(12.3, abs=0.1)
    assert db(above(output, 2000, 48000)[48000:]).max() < -70
    driver.run(tone(100, 1.5, 48000, 0.01))
    assert driver.callback_state.status().limiting_db > 12  # the most since the last look
    assert driver.callback_state.status().limiting_db == 0


@pytest.mark.parametrize("corrupt", [np.nan, np.inf, -3e38, 1e20])
def test_corrupt_input_never_reaches_the_speaker_and_the_filter_recovers(corrupt):
    playback, samples = replace(THROUGH, tilt=Curve(-3), auto_gain=True), tone(440, 3, 48000, 0.1)
    wanted = CallbackDriver(playback).run(samples)
    samples[30000:30003] = corrupt
    output = CallbackDriver(playback).run(samples)
    assert np.abs(output).max() < 1
    assert level_dbfs(output[-4800:]) == pytest.approx(level_dbfs(wanted[-4800:]), abs=1)


def test_a_random_walk_of_settings_stays_within_full_scale():
    random, settings = np.random.default_rng(5), Settings()
    driver = CallbackDriver(playback_of(settings), rate_hz=16000)
    draws = {
        "slope_db_per_octave": lambda: random.uniform(-18, 18),
        "low_hz": lambda: 10 ** random.uniform(0, 5),
        "high_hz": lambda: 10 ** random.uniform(0, 5),
        "pivot_hz": lambda: 10 ** random.uniform(0, 5),
        "gain_db": lambda: random.uniform(-60, 60),
        "edges": lambda: str(random.choice(["shelf", "exact", "cut"])),
        "source": lambda: str(random.choice(["noise", "input"])),
        "lfo_depth_db_per_octave": lambda: random.uniform(0, 6),
        "envelope_depth_db_per_octave": lambda: random.uniform(-12, 12),
        "auto_gain": lambda: bool(random.integers(2)),
        "bypass": lambda: bool(random.integers(2)),
    }
    for key in random.choice(list(draws), 600):
        settings = settings.changed(**{str(key): draws[key]()})
        driver.set(playback_of(settings))
        assert np.abs(driver.run(random.normal(size=(random.integers(1, 2000), 2)))).max() < 1
    driver.set(PlaybackParameters())
    assert level_dbfs(driver.run(160000)[80000:]) == pytest.approx(-20, abs=0.5)


@pytest.mark.parametrize("change", [{"bypass": True}, {"mute": True}, {"gain_db": -20}])
def test_switches_do_not_click(change):
    settings = Settings(source="input", edges="cut", auto_gain=False)
    driver, samples = CallbackDriver(playback_of(settings)), tone(100, 3, 48000, 0.1)
    output = []
    then = settings.changed(**change), settings, settings
    for part, now in zip(np.split(samples, 3), then, strict=True):
        output.append(driver.run(part))
        driver.set(playback_of(now))
    assert db(above(np.vstack(output), 2000, 48000)[24000:]).max() < db(output[0]).max() - 70
    assert abs(level_dbfs(output[1][-4800:]) - level_dbfs(output[0][-4800:])) > 9


def test_bypass_ends_bit_for_bit_dry_with_auto_gain_on():
    settings, samples = Settings(source="input", edges="cut"), tone(300, 1, 48000, 0.1).astype("f4")
    driver = CallbackDriver(playback_of(settings))
    driver.run(samples)
    driver.set(playback_of(settings.changed(bypass=True)))
    assert np.array_equal(driver.run_aligned(samples)[FADE:], samples[FADE:])


def test_a_change_of_source_dips_without_a_step():
    driver = CallbackDriver(THROUGH)
    driver.run(np.full((FADE, 2), 0.5))
    driver.set(PlaybackParameters(level_dbfs=-100))
    output = driver.run(np.full((FADE, 2), 0.5))[:, 0]
    assert np.abs(np.diff(np.r_[0.5, output])).max() < 0.002 and abs(output[-1]) < 1e-3


@pytest.mark.parametrize(
    "curves",
    [
        [Curve(-6, edges="exact"), Curve(6, edges="exact")],
        [Curve(6, edges="exact"), Curve(-6, edges="exact")],
        [Curve(-3, (20 * k, 20000 / k), "exact") for k in np.geomspace(1, 10, 20)],
        [Curve(0, (20 * k, 20000 / k), "cut") for k in np.geomspace(10, 1, 20)],
    ],
)
def test_noise_keeps_its_level_while_a_slider_moves(curves):
    driver, runs = CallbackDriver(PlaybackParameters(noise=curves[0]), channels=8), []
    for _ in range(16):
        driver.set(PlaybackParameters(noise=curves[0]))
        driver.run(24000, 4800)
        steps = []
        for curve in curves[1:]:
            driver.set(PlaybackParameters(noise=curve))
            steps.append(driver.run(960, 960))
        runs.append(np.vstack([*steps, driver.run(8640, 4800)]))
    levels = [level_dbfs(part) for part in np.hstack(runs).reshape(-1, 960 * 8 * 16)]
    assert levels == pytest.approx([-20] * len(levels), abs=1)


def test_given_biquads_colour_the_noise_at_the_level_asked():
    def playback(alpha, order):
        return PlaybackParameters(
            noise_sos=paper_design(alpha, order=order).digitize(48000).sos * [9, 9, 9, 1, 1, 1]
        )

    driver = CallbackDriver(playback(-0.5, 20))
    for alpha, order in [(0.25, 20), (-0.5, 28)]:
        driver.set(playback(alpha, order))
        output = driver.run(48000 * 5, 4800)
        assert np.abs(output).max() < 0.5
        assert level_dbfs(output[FADE:]) == pytest.approx(-20, abs=0.2)
        assert slope_db_per_octave(output, 48000, 100, 3000) == pytest.approx(6.02 * alpha, abs=0.1)


def test_routing_sends_identical_or_inverted_noise_to_chosen_outputs():
    playback = PlaybackParameters(independent_channels=False, routing=(1, -1, 0))
    output = CallbackDriver(playback, channels=4).run(FADE)
    assert output[:, 0].any() and np.array_equal(output[:, 1], -output[:, 0])
    assert not output[:, 2:].any()


@pytest.mark.parametrize(
    ("frame", "wanted"),
    [([0.5], [0.5, 0.5]), ([0.5, 0.25], [0.375]), ([0.5, 0.25], [0.5, 0.25, 0, 0])],
)
def test_inputs_map_to_outputs(frame, wanted):
    driver = CallbackDriver(THROUGH, channels=len(wanted), inputs=len(frame))
    assert driver.run(np.tile(frame, (FADE, 1)))[-1].tolist() == wanted


def test_dropouts_are_counted_once_there_is_sound():
    driver = CallbackDriver(PlaybackParameters())
    driver.run(480, flags=4)
    driver.run(FADE, flags=16)  # priming is no dropout
    driver.run(960, flags=4)
    assert driver.callback_state.dropouts == 2


def dropouts_by_the_clock(pauses_ms, queued_ms=12, flags=0):
    """Blocks of 10 ms, as WASAPI asks for them: with the times, and with no flag for a gap."""
    driver = CallbackDriver(PlaybackParameters())
    driver.run(FADE)
    block, state = np.zeros((480, 2), "f4"), driver.callback_state
    for now in 1000 + np.cumsum(pauses_ms) / 1000:
        times = np.array([0, now, now + queued_ms / 1000])
        driver.play(0, block.ctypes.data, 480, times.ctypes.data, flags, state.address)
    return state.dropouts


def test_a_call_that_comes_after_the_queue_has_run_out_is_a_dropout_without_any_flag():
    assert dropouts_by_the_clock([10, 10, 21, 1, 8, 29, 10]) == 0
    assert dropouts_by_the_clock([10, 10, 40, 10, 10, 500, 10]) == 2
    assert dropouts_by_the_clock([10, 40, 10], queued_ms=60) == 0
    assert dropouts_by_the_clock([10, 40, 10], queued_ms=0) == 0  # as DirectSound always says
    assert dropouts_by_the_clock([10, 40], flags=4) == 2  # not counted twice


def test_the_upper_half_of_an_unsigned_long_is_ignored_as_on_windows():
    driver, block = CallbackDriver(PlaybackParameters()), np.zeros((64, 2), "f4")
    driver.play(0, block.ctypes.data, 64 + (77 << 32), 0, 0, driver.callback_state.address)
    assert driver.callback_state.frames == 64


@pytest.mark.parametrize(("background_hz", "slope"), [(50, 6), (8000, -6)])
def test_auto_gain_does_not_burst_when_sound_follows_a_faint_background(background_hz, slope):
    driver = CallbackDriver(replace(THROUGH, tilt=Curve(slope), auto_gain=True))
    driver.run(tone(background_hz, 2, 48000, 10 ** (-55 / 20)))
    output = driver.run(np.tile(pink(2, 48000, rms=0.035)[:, None], 2))
    assert level_dbfs(output[:2400]) < level_dbfs(output[48000:]) + 4


def test_capture_counts_the_overflows_that_the_device_reports():
    ring, block = RingBuffer(1000, 1), np.ones(64, "f4")
    for flags in 0, 2, 1, 3:  # 2 is paInputOverflow, 1 an underflow
        load().function("capture")(block.ctypes.data, 0, len(block), 0, flags, ring.address)
    assert (ring.written, ring.overflows) == (256, 2)


@pytest.mark.parametrize(("source", "clipped"), [("input", True), ("system", False)])
def test_the_status_has_both_loudnesses_and_only_a_live_input_can_clip(source, clipped):
    driver = CallbackDriver(PlaybackParameters(source=source, gain_db=-6))
    samples = np.tile(np.sin(2 * np.pi * 997 * np.arange(48000) / 48000)[:, None], 2).astype("f4")
    output, state = np.empty_like(samples), driver.callback_state
    driver.play(samples.ctypes.data, output.ctypes.data, len(samples), 0, 0, state.address)
    status = state.status()
    assert status.input_clipped == clipped
    assert status.input_loudness == pytest.approx((0, 0), abs=0.05)
    assert status.output_loudness == pytest.approx((-6, -6), abs=0.05)
