import numpy as np
import pytest

from spectilt.app.playback.filter_controls import write_tilt
from spectilt.app.playback.parameters import playback_of
from spectilt.dsp import Tilt
from spectilt.dsp.analysis.loudness import RunningLoudnessSpectrum
from spectilt.dsp.native_filter import NativeFilter
from support.plugin import Host, plugin_settings, state, white
from support.signals import above, db, tone


def step(frame, before, after):
    return [(frame - 1, before), (frame, after)]


@pytest.mark.parametrize("block_frames", [1, 100, 4096])
def test_the_slope_follows_its_ramps_frame_by_frame(plugin, block_frames):
    lane, samples = [(0, 0.0), (101, 0.0), (1500, -5.0), (2222, 4.0)], white(2223)
    result = Host(plugin).play(samples, block_frames, {"Slope": lane})
    slopes = np.interp(range(len(samples)), *zip(*lane, strict=True))

    def error(slopes):
        return np.abs(
            result - Tilt(0, channels=2).process(samples, slope_db_per_octave=slopes)
        ).max()

    assert error(slopes) < 1e-6
    assert error(np.append(0, slopes[:-1])) > 1e-4


@pytest.mark.parametrize(
    ("title", "attribute", "before", "after"),
    [("Slope", "slope_db_per_octave", 0, -12), ("Pivot", "pivot_hz", 1000, 100)],
)
def test_a_jump_fades_from_its_frame_as_in_the_library(plugin, title, attribute, before, after):
    slope, samples = -2.0 * (title != "Slope"), white(9000)
    host = Host(plugin, state=state(slope_db_per_octave=slope))
    result = host.play(samples, 512, {title: step(777, before, after)})
    tilt = Tilt(slope, channels=2)
    first = tilt.process(samples[:777])
    setattr(tilt, attribute, after)
    np.testing.assert_allclose(result, np.r_[first, tilt.process(samples[777:])], atol=1e-6)


def test_a_level_lane_in_single_precision_leaves_the_saved_slope_exact(plugin):
    host, samples = Host(plugin, state=state(slope_db_per_octave=-2.3)), white(2048)
    points = {"Slope": [(511, float(np.float32(host.position("Slope", -2.3))))]}
    result = np.concatenate([host.block(each, points) for each in np.split(samples, 4)])
    np.testing.assert_allclose(result, Tilt(-2.3, channels=2).process(samples), atol=1e-10)


def clicks_db(result):
    """What a low tone has gained in the treble."""
    return db(np.abs(above(result, 4000, 48000)[24000:]).max() / np.abs(result).max())


def test_one_value_for_each_block_makes_no_staircase(plugin):
    host, blocks = Host(plugin), tone(100, 1.024, 48000, 0.1).reshape(-1, 512, 2)
    positions = [host.position("Slope", slope) for slope in np.linspace(0, -1, len(blocks))]
    played = [host.block(b, {"Slope": [(0, p)]}) for b, p in zip(blocks, positions, strict=True)]
    assert clicks_db(np.concatenate(played)) < -100
    assert db(np.hypot(*played[-1][-1]) / 0.1) > 3


@pytest.mark.parametrize("jump", [0.1, 3.0])
def test_a_ramp_straight_after_a_step_does_not_click_and_catches_up(plugin, jump):
    samples = tone(100, 1.5, 48000, 0.1)
    lane = [*step(30000, 0.0, jump), (50000, -4.0)]
    result = Host(plugin).play(samples, 512, {"Slope": lane})
    assert clicks_db(result) < -80
    slopes = np.interp(range(len(samples)), *zip(*lane, strict=True))
    exact = Tilt(0, channels=2).process(samples, slope_db_per_octave=slopes)
    assert db(np.abs(result - exact)[45000:].max() / np.abs(exact).max()) < -50


@pytest.mark.parametrize("way", ["last frame", "no frames", "state"])
def test_a_step_between_two_blocks_of_a_ramp_does_not_click(plugin, way):
    host, played = Host(plugin), []
    for count, block in enumerate(tone(100, 1.024, 48000, 0.1).reshape(-1, 512, 2)):
        slope = 0.001 * count - 9 * (count > 60)
        points = [(511, host.position("Slope", slope))]
        stepped = 511, host.position("Slope", slope - 9)
        points += [stepped] * (count == 60 and way == "last frame")
        played.append(host.block(block, {"Slope": points}))
        if count == 60 and way == "no frames":
            host.block(block[:0], {"Slope": [stepped]})
        if count == 60 and way == "state":
            assert host.load(state(slope_db_per_octave=slope - 9))
    assert clicks_db(np.concatenate(played)) < -80
    assert db(np.hypot(*played[-1][-1]) / 0.1) > 25


def test_bypass_fades_to_the_input_bit_for_bit(plugin):
    changes = {"slope_db_per_octave": -4.0, "gain_db": -9.0, "edges": "cut", "auto_gain": True}
    host = Host(plugin, state=state(**changes, bells=[(90, 9, 2)], lfo_depth_db_per_octave=1.0))
    samples = tone(100, 1, 48000, 0.1)
    result = host.play(samples, 512, {"Bypass": step(30000, 0, 1)})
    assert clicks_db(result) < -80
    assert np.abs(result - samples)[29000:30000].max() > 0.03
    np.testing.assert_array_equal(result[34000:], samples[34000:])


def as_in_the_window(changes, samples, rate_hz, speakers=()):
    """With the window's own set-up, and its spectrum brought up to date at each hop."""
    native, spectrum = (
        NativeFilter(rate_hz, samples.shape[1]),
        RunningLoudnessSpectrum(rate_hz, speakers),
    )
    settings = plugin_settings(**changes).changed(source="file", edges="exact")
    write_tilt(native.controls, playback_of(settings), rate_hz)
    result, hop = samples.copy(), spectrum.window_frames // 2
    for block in np.split(result, range(hop, len(result), hop)):
        native.controls.weights[:] = spectrum.weights(settings.apply_to)
        spectrum.feed(block)
        native.run(block, block)
    return result


@pytest.mark.parametrize(
    ("changes", "rate_hz", "speakers"),
    [
        ({"auto_gain": True}, 48000, "FL FR"),
        ({"auto_gain": True, "apply_to": "side"}, 44100, "FL FR"),
        ({"auto_gain": True}, 96000, "FL FR FC LFE BL"),
        ({"lfo_depth_db_per_octave": 3.0, "lfo_rate_hz": 7.0, "gain_db": -4.0}, 48000, "FL"),
        ({"envelope_depth_db_per_octave": 5.0, "envelope_release_ms": 50.0}, 48000, "FL FR"),
    ],
)
def test_auto_gain_and_modulation_are_the_windows(plugin, changes, rate_hz, speakers):
    changes, speakers = changes | {"slope_db_per_octave": -4.0}, speakers.split()
    samples = white(40000, len(speakers))
    samples += 0.2 * np.sin(np.outer(range(40000), 0.01 * 3.0 ** np.arange(len(speakers))))
    host = Host(plugin, rate_hz, len(speakers), state(**changes, edges="exact"))
    expected = as_in_the_window(changes, samples, rate_hz, speakers)
    np.testing.assert_allclose(host.play(samples, 300), expected, atol=1e-6)


def test_each_bounce_is_the_same(plugin):
    saved = state(auto_gain=True, lfo_depth_db_per_octave=2.0, envelope_depth_db_per_octave=3.0)
    host, samples = Host(plugin, state=saved), white(20000)
    automation = {"Slope": [(0, 1.0), (19000, -8.0)], "Filter 1 gain": step(5000, 0, 6)}
    bounces = []
    for _ in range(2):
        assert host.load(saved) and host.start(48000)
        bounces.append(host.play(samples, 512, automation))
        host.play(white(7777, seed=1), 100, {"Low": step(300, 20, 900)})
    np.testing.assert_array_equal(*bounces)
