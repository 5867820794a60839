"""A jump is a cross-fade with no burst on the way, and a drag is a glide."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from spectilt.app.playback.parameters import playback_of
from spectilt.app.settings import Settings
from spectilt.app.stored.presets import list_presets
from spectilt.dsp import Tilt, design
from spectilt.dsp.curve import Curve
from support import music
from support.jumps import (
    Material,
    any_curve,
    loudest_db,
    material_for,
    playing,
    with_one_number_changed,
)
from support.signals import above, db, tone
from support.tilt import noise

FADE_FRAMES = 3840


def smoothed(steps):
    """Three moving averages, of 80 ms in all."""
    for _ in range(3):
        steps = signal.lfilter(np.full(FADE_FRAMES // 3, 3 / FADE_FRAMES), 1, steps)
    return steps


def filtered(samples, **settings):
    return signal.sosfilt(design(**{"slope_db_per_octave": -3} | settings).sos, samples)


def fade_from(frame, frames):
    return smoothed(np.arange(frames) >= frame)


def test_the_old_filters_output_fades_out_and_the_new_ones_input_in():
    samples, tilt = noise(9000), Tilt(-3, bells=[(100, 24, 20)])
    before = tilt.process(samples[:1001])
    tilt.bells, tilt.edges = [], "cut"
    fade = fade_from(1001, len(samples))
    wanted = (1 - fade) * filtered(samples, bells=[(100, 24, 20)])
    wanted += filtered(fade * samples, edges="cut")
    assert np.r_[before, tilt.process(samples[1001:])] == pytest.approx(wanted, abs=0.005)


def test_jumps_during_a_cross_fade_are_merged_into_the_next():
    samples, outputs = noise(12000), []
    for passing in [], [{"edges": "exact"}, {"high_pass": (900, 48)}, {"high_pass": None}]:
        tilt = Tilt(-3)
        output = [tilt.process(samples[:100])]
        tilt.edges = "cut"
        output.append(tilt.process(samples[100:200]))
        changes = [*passing, {"edges": "shelf", "bells": [(500, 9, 1)]}]
        blocks = np.array_split(samples[200 : 100 + FADE_FRAMES - 1], len(changes))
        for change, block in zip(changes, blocks, strict=True):
            for name, value in change.items():
                setattr(tilt, name, value)
            output.append(tilt.process(block))
        outputs.append(np.concatenate([*output, tilt.process(samples[100 + FADE_FRAMES - 1 :])]))
    assert np.array_equal(*outputs)
    wanted = filtered(fade_from(100 + FADE_FRAMES, len(samples)) * samples, bells=[(500, 9, 1)])
    end = slice(100 + 2 * FADE_FRAMES, None)
    assert outputs[0][end] == pytest.approx(wanted[end], abs=0.005)


@pytest.mark.parametrize("change", ["everything", "one number"])
@pytest.mark.parametrize(
    ("source", "auto_gain"), [("file", True), ("file", False), ("noise", False)]
)
def test_no_jump_in_the_whole_range_bursts(source, auto_gain, change):
    random, overshoots_db = np.random.default_rng(0), []
    for _ in range(200):
        start = any_curve(random)
        end = (
            any_curve(random) if change == "everything" else with_one_number_changed(start, random)
        )
        ends = [playing(curve, source, auto_gain=auto_gain) for curve in (start, end)]
        overshoots_db.append(material_for(source).overshoot_db(*ends))
    assert np.mean(np.array(overshoots_db) < 3) >= 0.99 and max(overshoots_db) < 12


@pytest.mark.parametrize("source", ["file", "noise"])
def test_no_change_of_factory_preset_bursts(source):
    presets = [each for each in list_presets() if each.factory]
    playbacks = {p.name: playback_of(Settings(source=source).changed(**p.values)) for p in presets}
    assert len(playbacks) > 10
    for start, end in itertools.permutations(playbacks, 2):
        assert material_for(source).overshoot_db(playbacks[start], playbacks[end]) < 3, (start, end)


@pytest.mark.parametrize(
    ("start", "change"),
    [
        ({"slope_db_per_octave": -12, "edges": "cut"}, {"low_hz": 2000}),
        ({"slope_db_per_octave": -6, "edges": "cut"}, {"low_hz": 2000}),
        ({"source": "noise", "level_dbfs": -40, "slope_db_per_octave": -18}, {"edges": "cut"}),
        *[({"bells": [(hz, 24, q)] * 5}, {"bypass": True}) for hz in (60, 1000) for q in (1, 50)],
    ],
)
def test_the_worst_known_jumps_make_no_burst_either_way(start, change):
    first = Settings(source="file", edges="exact").changed(**start)
    ends = [playback_of(first), playback_of(first.changed(**change))]
    materials = [material_for(first.source)]
    if first.source == "file":
        materials.append(Material(signal.resample_poly(music.song(), 160, 147)))
    for material in materials:
        assert material.overshoot_db(*ends) < 3 and material.overshoot_db(*ends[::-1]) < 3


@pytest.mark.parametrize("steps", [10, 40])
def test_noise_does_not_burst_as_a_pass_is_dragged_beyond_its_band_and_back(steps):
    curves = [Curve(0, (30, 90), "cut", high_pass=(hz, 48)) for hz in np.geomspace(40, 8000, steps)]
    playbacks, noise_source = [playing(curve, "noise") for curve in curves], material_for("noise")
    for drag in playbacks, playbacks[::-1]:
        assert loudest_db(noise_source.play(*drag)) < -23 + 6  # so narrow a band wavers by 3 dB


@pytest.mark.parametrize(
    ("name", "values", "others"),
    [
        ("slope_db_per_octave", np.linspace(-6, 6, 30), {}),
        ("slope_db_per_octave", np.linspace(-18, 18, 60), {"edges": "exact"}),
        ("slope_db_per_octave", np.linspace(-6, 6, 30), {"edges": "cut", "bells": [(50, 12, 8)]}),
        ("band_hz", [(hz, 20000) for hz in np.geomspace(20, 2000, 30)], {"edges": "cut"}),
        ("pivot_hz", np.geomspace(100, 10000, 30), {}),
        ("bends", [[(hz, 6)] for hz in np.geomspace(20, 20000, 30)], {}),
        ("bells", [[(hz, 12, 2)] for hz in np.geomspace(1000, 16000, 40)], {}),
        ("shelves", [[("high", 1000, gain_db, 0.7)] for gain_db in np.linspace(-24, 24, 30)], {}),
        ("high_pass", [(hz, 24) for hz in np.geomspace(20, 4000, 30)], {}),
    ],
)
def test_a_brisk_drag_glides_and_lags_by_40_ms(name, values, others):
    """A cross-fade would show as a dip, and as a longer lag."""
    settings = {"slope_db_per_octave": -3, **others}
    tilt, samples = Tilt(channels=2, **settings | {name: values[0]}), tone(4000, 3, 48000)
    tilt.process(samples[:48000])
    values, output = [*values, *[values[-1]] * 6], []
    for index, value in enumerate(values):
        setattr(tilt, name, value)
        output.append(tilt.process(samples[48000 + 800 * index :][:800]))
    # Where the glide stands at each frame, in steps of the drag.
    steps_db = [db(design(**settings | {name: value}).response(4000)) for value in values]
    places = smoothed(np.repeat(np.minimum(np.arange(len(values)), len(values) - 7), 800))
    wanted_db = np.interp(places, np.arange(len(values)), steps_db)
    assert np.abs(db(np.hypot(*np.vstack(output).T)) - wanted_db).max() < 0.5


def test_the_lfo_keeps_its_phase_through_a_jump():
    swinging = playing(Curve(0), lfo_rate_hz=3.3, lfo_depth_db_per_octave=3)
    material = Material(tone(4000, 2, 48000))
    jumped = material.play(swinging, replace(swinging, tilt=Curve(0, bells=[(100, 0, 1)])))
    assert jumped == pytest.approx(material.play(swinging), abs=0.001)


@pytest.mark.parametrize(
    "steps",
    [
        [{"lfo_depth_db_per_octave": depth} for depth in [*np.linspace(0, 6, 20), 3, 0]],
        [{"tilt": Curve(slope)} for slope in np.linspace(-1, -9, 30)],
        [{"tilt": Curve(-3, (hz, 20000))} for hz in np.geomspace(20, 200, 30)],
        [{"lfo_rate_hz": hz} for hz in np.geomspace(5, 20, 30)],
    ],
)
def test_a_drag_under_the_lfo_does_not_click(steps):
    swinging = playing(Curve(-3), auto_gain=True, lfo_rate_hz=5, lfo_depth_db_per_octave=2)
    output = Material(tone(100, 2, 48000)).play(
        *(replace(swinging, **step) for step in steps[:1] * 6 + steps)
    )
    assert db(above(output, 2000, 48000)[2400:]).max() < db(output).max() - 70
