import random

import numpy as np
import pytest
import soundfile
from scipy.signal import sosfilt, sosfreqz, welch

from spectilt.app.playback.parameters import PlaybackParameters, playback_of
from spectilt.app.render.process import process_file
from spectilt.app.settings import Settings
from spectilt.app.shape.loudness_guard import SOUNDS, level_db, playback_level_db
from spectilt.app.shape.model import ShapeModel
from spectilt.app.shape.preset_list import PresetList
from spectilt.app.stored.presets import Preset, find_preset, preset_of_curve
from spectilt.dsp import design
from spectilt.dsp.curve import Curve
from support.music import RATE_HZ, song
from support.shape import undone_gains_db


def preset(**values):
    return Preset("Test", values)


LOUD = preset(slope_db_per_octave=1.0, gain_db=24.0)


@pytest.fixture
def model():
    return ShapeModel(Settings(0.0, source="file", edges="shelf"))


def test_slots_start_alike_and_then_keep_their_own_sound(model):
    model.set(gain_db=1)
    model.switch_slot()
    assert (model.slot, model.values.gain_db) == ("B", 1)
    model.set(gain_db=2, mute=True)
    model.switch_slot()
    assert (model.slot, model.values.gain_db, model.values.mute) == ("A", 1, True)
    model.copy_to_other_slot()
    model.switch_slot()
    assert (model.slot, model.values.gain_db) == ("B", 1)


def test_each_slot_undoes_its_own_changes(model):
    for gain_db in (1, 2):
        model.set(gain_db=gain_db)
        model.switch_slot()
    assert (model.slot, undone_gains_db(model)) == ("A", [0])
    model.copy_to_other_slot()
    model.switch_slot()
    assert (model.slot, undone_gains_db(model)) == ("B", [2, 1])


def test_the_name_of_the_preset_goes_with_undo_and_with_the_slot(model):
    for name in "Warm", "Bright":
        model.load_preset(find_preset(name))
        model.set(pivot_hz=123)
        model.switch_slot()
    assert model.preset.name == "Warm"
    model.switch_slot()
    model.undo()
    model.undo()
    assert (model.slot, model.preset.name, model.values.pivot_hz) == ("B", "Warm", 123)


@pytest.mark.parametrize("playing", [False, True])
def test_a_loud_preset_waits_to_be_asked_for(model, playing):
    model.playing = playing
    model.load_preset(LOUD)
    assert (model.values.slope_db_per_octave, model.values.gain_db) == (1, 0)
    model.use_withheld_gain()
    assert LOUD.matches(model.values)
    assert model.withheld_gain_db is None


def test_a_slot_that_was_filled_in_silence_does_not_jump_until_it_has_been_heard(model):
    model.set(gain_db=-24)
    model.switch_slot()
    model.load_preset(preset(gain_db=0.0))
    assert model.values.gain_db == 0
    model.switch_slot()
    model.playing = True
    for _ in range(2):  # the offer outlasts a visit to the other slot
        model.switch_slot()
        assert (model.values.gain_db, model.withheld_gain_db) == (-24, 0)
        model.switch_slot()
        assert model.withheld_gain_db is None
    model.switch_slot()
    model.use_withheld_gain()
    model.switch_slot()
    model.switch_slot()
    assert model.values.gain_db == 0


def test_a_gain_that_noise_ignored_does_not_fall_on_a_dropped_song():
    model = ShapeModel(Settings())
    model.playing = True
    model.load_preset(LOUD)
    assert model.withheld_gain_db is None
    model.set(source="file")
    assert (model.values.gain_db, model.withheld_gain_db) == (0, 24)


def test_stepping_through_presets_without_auto_gain_does_not_wear_the_gain_down(model):
    model.set(auto_gain=False)
    model.playing = True
    model.load_preset(find_preset("Brown"))
    assert model.values.gain_db < -12
    model.load_preset(find_preset("White"))
    assert (model.values.gain_db, model.withheld_gain_db) == (0, None)


@pytest.mark.parametrize("auto_gain", [False, True])
def test_a_loud_bell_in_a_preset_lowers_the_gain_and_a_usual_correction_does_not(model, auto_gain):
    model.set(auto_gain=auto_gain)
    model.playing = True
    model.load_preset(preset(bells=[(45, -12, 8), (300, 6, 2), (4000, 3, 2)]))
    assert model.withheld_gain_db is None
    model.load_preset(preset(bells=[(3000, 12, 20)] * 2))
    assert model.values.gain_db < -15
    assert model.withheld_gain_db == 0


def test_a_curve_without_a_file_is_shown_under_its_own_name(model):
    model.load_preset(find_preset("Warm"))
    model.load_preset(preset_of_curve("Room correction", Curve(-0.2, bells=[(63, -6, 4)])))
    assert PresetList(pytest.fail).describing(model.values, model.preset).name == "Room correction"


@pytest.mark.parametrize("slope", [-6, -1, 3])
def test_the_estimate_is_what_filtering_pink_noise_gives(slope):
    hz = np.fft.rfftfreq(2**16, 1 / 48000)
    phases = np.exp(2j * np.pi * np.random.default_rng(1).random(len(hz)))
    pink = np.fft.irfft(phases * ((hz >= 40) & (hz <= 16000)) / np.sqrt(np.maximum(hz, 1)))
    measured_db = 20 * np.log10(sosfilt(design(slope).sos, pink).std() / pink.std())
    settings = Settings(slope, source="file", edges="shelf", auto_gain=False, gain_db=-2)
    assert level_db(settings) == pytest.approx(measured_db - 2, abs=0.2)


@pytest.mark.parametrize("seed", range(4))
def test_no_path_reaches_a_loud_gain_that_nobody_asked_for(model, seed):
    generator = random.Random(seed)
    actions = [
        model.undo,
        model.redo,
        model.switch_slot,
        model.copy_to_other_slot,
        lambda: model.set(source="file"),
        lambda: model.load_preset(LOUD),
        lambda: model.load_preset(find_preset("Warm")),
        lambda: model.set(pivot_hz=generator.choice([500, 2000])),
        lambda: model.set(source=generator.choice(["noise", "input"])),
        lambda: model.set_in_burst(edges=generator.choice(["shelf", "cut"]), loop=False),
        lambda: model.set(bypass=generator.random() < 0.3),
        lambda: setattr(model, "playing", not model.playing),
    ]
    withheld = 0
    for _ in range(500):
        generator.choice(actions)()
        assert model.values.source == "noise" or model.values.gain_db <= 0
        withheld += model.withheld_gain_db == 24
    assert withheld > 50


@pytest.mark.parametrize("source", ["file", "input", "system"])
def test_until_the_curve_is_touched_only_noise_is_pink(source):
    model = ShapeModel(Settings())
    model.set(source=source)
    assert (model.values.slope_db_per_octave, model.can_undo) == (0, False)
    model.set(source="noise")
    assert model.values == Settings()
    model.set(slope_db_per_octave=-1)
    model.set(source=source)
    assert model.values.slope_db_per_octave == -1


def test_cutting_the_edges_of_air_does_not_make_a_songs_treble_leap(model, tmp_path):
    def treble_db(settings):
        source, target = tmp_path / "song.wav", tmp_path / "result.wav"
        soundfile.write(source, song(), RATE_HZ, "FLOAT")
        process_file(source, target, playback_of(settings), lambda _: None)
        hz, density = welch(*soundfile.read(target))
        return 10 * np.log10(density[hz > 5000].sum())

    model.playing = True
    model.load_preset(find_preset("Air"))
    air = model.values
    model.set(edges="cut")
    assert treble_db(air.changed(edges="cut")) > treble_db(air) + 19
    assert treble_db(model.values) == pytest.approx(treble_db(air), abs=3)
    held = model.values
    model.set(mute=True)
    model.set(mute=False)
    assert (model.values, model.withheld_gain_db) == (held, 0)
    model.set(edges="shelf")
    assert (model.values, model.withheld_gain_db) == (air, None)


@pytest.mark.parametrize(
    ("start", "switch"),
    [
        ({"slope_db_per_octave": -6}, {"auto_gain": False}),
        ({"slope_db_per_octave": -6, "low_hz": 400, "auto_gain": False}, {"edges": "exact"}),
        ({"bells": [(1000, -24, 0.1)], "auto_gain": False}, {"bells.count": 0}),
        ({"bells": [(1000, -24, 0.1)], "auto_gain": False}, {"bells": []}),
    ],
)
def test_a_switch_is_not_a_fader(model, start, switch):
    model.load(model.values.changed(**start))
    model.playing, before = True, model.values
    model.set(**switch)
    assert model.values.gain_db < -6 and model.withheld_gain_db == 0
    rises_db = [level_db(model.values, sound) - level_db(before, sound) for sound in SOUNDS]
    assert max(rises_db) == pytest.approx(0, abs=0.06)
    model.undo()
    assert (model.values, model.withheld_gain_db) == (before, None)


def test_leaving_a_bright_curve_is_held_back_for_the_sake_of_dark_songs(model):
    """Pink noise would get quieter."""
    model.load(model.values.changed(slope_db_per_octave=3, auto_gain=False))
    model.playing = True
    model.load_preset(preset(slope_db_per_octave=0.0))
    assert sosfilt(design(3, RATE_HZ).sos, song()).std() < 0.5 * song().std()
    assert model.values.gain_db < -3


def test_faders_are_free_also_beside_a_switch(model):
    model.playing = True
    model.set_in_burst(gain_db=20, edges="exact", loop=False)
    model.set(**{"bells.1.gain_db": 24, "bells.1.q": 20})
    assert (model.values.gain_db, model.withheld_gain_db) == (20, None)


def test_no_factory_preset_is_held_back_after_a_flat_curve(model):
    model.playing, flat = True, model.values
    for each in filter(lambda each: each.factory, PresetList(pytest.fail).presets):
        model.load(flat)
        model.load_preset(each)
        assert model.withheld_gain_db is None, each.name


@pytest.mark.parametrize(
    "parts",
    [
        {"shelves": [("high", 3000, 6, 15)]},
        {"shelves": [("low", 100, -12, 20)]},
        {"bells": [(5000, 24, 20)]},
    ],
)
def test_a_peak_counts_whatever_makes_it(parts):
    hz = np.geomspace(40, 16000, 100_000)
    gains = np.abs(sosfreqz(design(0, **parts).sos, hz, fs=48000)[1])
    above_the_rest_db = 20 * np.log10(gains.max() / max(np.sqrt(np.mean(gains**2)), 1))
    playback = PlaybackParameters("file", tilt=Curve(0, **parts), auto_gain=True)
    assert above_the_rest_db > 9 and playback_level_db(playback) >= above_the_rest_db - 6.5


@pytest.mark.parametrize(("hz", "is_loud"), [(30, False), (4000, True)])
def test_a_high_pass_counts_by_what_auto_gain_makes_up_for_it(hz, is_loud):
    playback = PlaybackParameters("file", tilt=Curve(0, high_pass=(hz, 48)), auto_gain=True)
    assert (playback_level_db(playback) > 3) == is_loud


def test_a_boost_of_the_side_is_held_back_when_it_goes_to_the_whole_song(model):
    model.set(auto_gain=False, apply_to="side", **{"low_shelves.1.frequency_hz": 16000})
    model.set(**{"low_shelves.1.gain_db": 12})
    model.playing = True
    model.set(apply_to="both")
    assert (model.withheld_gain_db, model.values.gain_db) == (0, pytest.approx(-10, abs=1.5))


def test_one_change_can_make_room_for_a_shelf_and_add_it(model):
    model.set(bells=[(100, 0, 1)] * 20)
    model.set(**{"bells.count": 19, "low_shelves.1.gain_db": 1})
    assert (len(model.values.bells), len(model.values.low_shelves)) == (19, 1)
