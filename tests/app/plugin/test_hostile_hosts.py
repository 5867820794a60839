"""Whatever it is given, the plug-in leaves its host running and the sound finite."""

import struct

import numpy as np
import pytest

from spectilt.dsp import Tilt
from support.plugin import Host, state, white

BUSY = {"slope_db_per_octave": -9.0, "auto_gain": True, "envelope_depth_db_per_octave": 2.0}


def test_a_state_is_taken_whole_or_not_at_all(plugin):
    good, other = state(slope_db_per_octave=2.0), state(slope_db_per_octave=-5.0, gain_db=3.0)
    host = Host(plugin, state=good)

    def patched(offset, kind, value):
        return other[:offset] + struct.pack(kind, value) + other[offset + struct.calcsize(kind) :]

    damaged = [other[:size] for size in (0, 7, 16, 1000, len(other) - 1)]
    damaged += [patched(0, "B", 0), patched(8, "I", 0), patched(8, "I", 2), patched(12, "I", 2**31)]
    damaged += [patched(32, "q", 0), patched(32, "q", 99999)]  # an ID twice, and an unknown one
    damaged += [patched(40, "d", value) for value in (np.nan, np.inf, 0.0, -20.0)]
    damaged += [patched(16 + 16 * 4 + 8, "d", 0.5)]  # between two choices
    damaged += [np.random.default_rng(0).bytes(len(other))]
    for each in damaged:
        assert not host.load(each) and host.save() == good
    assert host.load(other) and host.save() == other


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_corrupt_samples_count_as_silence(plugin, dtype):
    samples = white(9000).astype(dtype)
    samples[100:106, 0] = 0
    corrupt = samples.copy()
    corrupt[100:106, 0] = np.nan, np.inf, -np.inf, 1e30, 1e-42, np.finfo(dtype).smallest_subnormal
    clean, result = (Host(plugin, state=state(**BUSY)).play(each) for each in (samples, corrupt))
    np.testing.assert_array_equal(result, clean)


def test_a_tail_ends_in_zeros_and_not_in_denormals(plugin):
    samples = np.zeros((96000, 2), "f4")
    samples[0] = 1
    size = np.abs(Host(plugin, state=state(low_hz=200.0, slope_db_per_octave=-3.0)).play(samples))
    assert size[size > 0].min() > np.finfo("f4").tiny and not size[-1000:].any()


def test_a_block_of_no_frames_hands_over_parameters(plugin):
    host, samples = Host(plugin), white(500)
    host.block(samples[:0], {"Slope": [(0, host.position("Slope", 3))], "Gain": [(0, np.nan)]})
    assert host.shown("Slope") == "+3.00" and host.shown("Gain") == "0.0"
    np.testing.assert_allclose(host.block(samples), Tilt(3, channels=2).process(samples), atol=1e-9)


def test_rates_and_speakers_can_change_within_their_limits(plugin):
    host, samples = Host(plugin, state=state(slope_db_per_octave=-2.0)), white(3000, 3)
    for rate_hz in 1000, 768000, 22050.5:
        assert host.start(rate_hz, 0b1011)
        np.testing.assert_allclose(
            host.play(samples), Tilt(-2, rate_hz, 3).process(samples), atol=1e-9
        )
    assert not any(host.start(rate_hz) for rate_hz in (0, -48000, np.nan, np.inf, 999))
    assert not host.start(48000, 0) and not host.start(48000, 2**9 - 1)


def test_at_the_highest_rate_a_slope_is_still_right(plugin):
    rate_hz = 16 * 192000
    time = np.arange(rate_hz // 4)[:, None] / rate_hz
    host = Host(plugin, rate_hz, 2, state(slope_db_per_octave=-3.0, edges="exact"))
    result = host.play(0.1 * np.sin(2 * np.pi * 250 * time + [0, np.pi / 2]), 8192)
    assert 20 * np.log10(np.hypot(*result[-1]) / 0.1) == pytest.approx(6, abs=0.05)


@pytest.mark.parametrize("seed", range(6))
def test_any_automation_leaves_the_sound_finite_and_can_be_undone(plugin, seed):
    random = np.random.default_rng(seed)
    rate_hz, channels = [1000, 8000, 44100, 48000, 192000, 3072000][seed], 1 + seed * 3 % 8
    host = Host(plugin, rate_hz, channels)
    titles, neutral = list(host.infos), host.save()
    for _ in range(150):
        frames = int(random.choice([0, 1, 17, 512, 3000]))
        points = {
            titles[int(len(titles) * random.random() ** 3)]: [
                (int(random.integers(-9, frames + 9)), random.choice(positions))
                for positions in [[0, 1, -3, 7, np.nan, np.inf, *random.random(9)]] * 3
            ]
            for _ in range(random.integers(12))
        }
        assert np.isfinite(host.block(white(frames, channels).astype("f4"), points)).all()
    assert host.load(host.save()) and host.load(neutral)
    samples = white(rate_hz // 2, channels)
    np.testing.assert_allclose(host.play(samples, 8192)[-100:], samples[-100:], atol=1e-9)


def test_fifty_instances_keep_apart(plugin):
    slopes, samples = np.linspace(-6, 6, 50), white(1024)
    hosts = [Host(plugin, state=state(slope_db_per_octave=slope)) for slope in slopes]
    halves = [[host.block(half) for host in hosts] for half in np.split(samples, 2)]
    for slope, *blocks in zip(slopes, *halves, strict=True):
        expected = Tilt(slope, channels=2).process(samples)
        np.testing.assert_allclose(np.concatenate(blocks), expected, atol=1e-9)
    assert not any(host.close() for host in hosts)
