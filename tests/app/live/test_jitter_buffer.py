"""An input on its own clock. tests/benchmarks/drift.py runs whole hours at 48 kHz."""

import numpy as np
import pytest

from spectilt.app.playback.parameters import PlaybackParameters
from spectilt.dsp.native.callback_layouts import RESAMPLER_TAPS
from support.callback import CallbackDriver
from support.drift import TwoClocks, distortion_and_noise_db
from support.signals import level_dbfs

BLOCK = 480


@pytest.mark.parametrize("drift_ppm", [-300, 300])
def test_an_hour_passes_without_a_gap(drift_ppm):
    # Only times matter to the control loop, so a low rate saves work:
    # these blocks last as long as 1024 frames at 48 kHz.
    clocks = TwoClocks(drift_ppm, 1500, 32, 32, jitter_seconds=0.01, buffer_seconds=0.032)
    for index, part in enumerate(clocks.play(75, 3600)):
        assert np.abs(np.diff(part)).max() < 0.16  # the steepest step of the tone
        assert index == 0 or level_dbfs(part) == pytest.approx(-6.02, abs=0.01)
    assert clocks.state.dropouts == 0


@pytest.mark.parametrize(
    "clocks",
    [
        TwoClocks(300),
        TwoClocks(-300, jitter_seconds=0),
        TwoClocks(-300, input_frames=1024, buffer_seconds=0.024),
        TwoClocks(300, 44100, input_frames=441, output_frames=128, buffer_seconds=0.01),
    ],
)
def test_a_tone_stays_pure_while_the_drift_is_found(clocks):
    output = np.concatenate([*clocks.play(1000, 30)])[clocks.rate_hz // 2 :]
    assert distortion_and_noise_db(output, 1000, clocks.rate_hz) < -90
    cycles = np.count_nonzero(np.diff(np.signbit(output))) / 2
    assert cycles != pytest.approx(1000 * len(output) / clocks.rate_hz, abs=1)  # it did resample
    assert clocks.state.dropouts == 0


def test_the_treble_keeps_its_level():
    *_, output = TwoClocks(300, 44100).play(20000, 20)
    levels = [level_dbfs(part) for part in output[: 441 * 900].reshape(-1, 441)]
    assert levels == pytest.approx([-6.02] * 900, abs=0.1)


@pytest.fixture
def run():
    """Takes a pattern: a block of a counting input for each "i", one of output for each "o"."""
    driver = CallbackDriver(PlaybackParameters(source="input"), channels=1, inputs=1)
    ring = driver.callback_state.add_input_ring(0.015)

    def run(pattern):
        output = []
        for turn in pattern:
            if turn == "o":
                output.append(driver.run(BLOCK, BLOCK)[:, 0] * 2**20)
            else:
                ring.write((ring.written + np.arange(BLOCK)[:, None]) / 2**20)
        run.latency_seconds = (ring.written - 1 - output[-1][-1]) / 48000
        return np.concatenate(output)

    run.state = driver.callback_state
    return run


@pytest.mark.parametrize("start", ["ooooo", "iiiiiiiii"])
def test_on_one_clock_it_fades_in_and_passes_bit_for_bit_at_the_latency_that_it_reports(run, start):
    # The input counts up by 1. Times a smoothstep, whose slope is at most 1.5 over its length,
    # a step is at most 1 + 1.5 * count / length, and the count is highest as the fade ends.
    fading_in, fade_frames = run(start + "io" * 40), round(0.06 * 48000)
    last_count = fading_in[np.flatnonzero(fading_in)[0] + fade_frames]
    assert np.abs(np.diff(fading_in)).max() <= 1 + 1.5 * last_count / fade_frames
    assert np.all(np.diff(run("io" * 50 + "oi" + "io" * 50)) == 1)
    assert run.latency_seconds == pytest.approx(run.state.latency_seconds, abs=1e-4)
    assert run.state.dropouts == 0


def test_an_input_that_stalls_counts_once_and_comes_back(run):
    run("io" * 40)
    assert run("o" * 10)[-1] == 0
    assert np.diff(run("io" * 100))[-1] == pytest.approx(1, abs=0.01)
    assert run.state.dropouts == 1


def test_the_backlog_after_a_stall_of_the_output_is_dropped_and_counted(run):
    run("io" * 40 + "i" * 30 + "io" * 50)
    assert run.latency_seconds == pytest.approx(run.state.latency_seconds, abs=1e-3)
    assert run.state.dropouts == 1


def test_an_input_that_is_late_again_and_again_leaves_one_gap_and_is_not_resampled(run):
    late = "ooo" + "iii" + "io" * 60
    run("io" * 40 + late)
    assert np.all(np.diff(run(late * 20)) == 1)
    assert run.latency_seconds == pytest.approx(run.state.latency_seconds, abs=1e-4)
    assert run.state.dropouts == 1


def test_ever_longer_pauses_add_at_most_30_ms(run):
    before_seconds = run.state.latency_seconds
    run("io" * 40 + "".join("o" * blocks + "i" * blocks + "io" * 50 for blocks in range(2, 12)))
    assert run.state.latency_seconds == pytest.approx(before_seconds + 0.03)


@pytest.mark.parametrize("drift_ppm", [-300, 0, 300])
def test_the_delay_that_a_gap_has_added_is_given_back_within_minutes(drift_ppm):
    clocks, delays_ms = TwoClocks(drift_ppm, 1500, 8, 8, input_pause_seconds=0.03), []
    for _ in clocks.play(75, 400):
        ring = clocks.state.input_ring
        delays_ms.append((ring.written - ring.consumed - RESAMPLER_TAPS) / 1.5)
    assert delays_ms[3] > 8 + 15 and np.mean(delays_ms[-10:]) == pytest.approx(8, abs=4)
    assert clocks.state.dropouts == 1
