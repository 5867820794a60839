"""The plug-in in a host that others have written."""

import numpy as np
import pytest

from spectilt.app.plugin.preset import read_vstpreset, vstpreset_of
from spectilt.dsp import Tilt
from support.cli import spectilt
from support.plugin import in_pedalboard, plugin_settings, white

BELLS = [(63, -6, 4), (2500, 3.5, 0.7), (21000, 6, 2)]
# Each curve as settings, and as the arguments of `Tilt`.
CURVES = {
    "pink": ({"slope_db_per_octave": -3.0103}, {}),
    "steep": (
        {"slope_db_per_octave": 9.5, "low_hz": 200, "high_hz": 3000, "edges": "cut"},
        {"band_hz": (200, 3000), "edges": "cut"},
    ),
    "exact": (
        {"slope_db_per_octave": 1.5, "edges": "exact", "pivot_hz": 30000},
        {"edges": "exact", "pivot_hz": 30000},
    ),
    "everything": (
        {"slope_db_per_octave": -1.0, "bends": [(300, 2), (25000, -3)], "bells": BELLS}
        | {"low_shelves": [(105, 5.5, 0.7)], "high_shelves": [(9000, -4, 1)]}
        | {"high_pass": (30, 18), "low_pass": (16000, 48)},
        {"bends": [(300, 2), (25000, -3)], "bells": BELLS}
        | {"shelves": [("low", 105, 5.5, 0.7), ("high", 9000, -4, 1)]}
        | {"high_pass": (30, 18), "low_pass": (16000, 48)},
    ),
}


@pytest.fixture(scope="module")
def effect(plugin):
    return in_pedalboard(plugin)


def load(effect, folder, **changes):
    (folder / "tilt.vstpreset").write_bytes(vstpreset_of(plugin_settings(**changes)))
    effect.load_preset(str(folder / "tilt.vstpreset"))


def played(effect, samples, rate_hz=48000, block_frames=512):
    return effect(samples.T.astype("f4"), rate_hz, buffer_size=block_frames).T


def error(effect, tilt, block_frames=512):
    samples = white(6000, tilt.channels).astype("f4")
    result = played(effect, samples, tilt.sample_rate_hz, block_frames)
    return np.abs(result - tilt.process(samples)).max()


@pytest.mark.parametrize("name", CURVES)
def test_it_is_within_a_millionth_of_tilt(effect, tmp_path, name):
    changes, arguments = CURVES[name]
    load(effect, tmp_path, **changes)
    for rate_hz, block_frames, channels in (
        (48000, 512, 2),
        (44100, 1, 1),
        (8000, 63, 3),
        (96000, 4096, 6),
        (192000, 1000, 8),
    ):
        tilt = Tilt(changes["slope_db_per_octave"], rate_hz, channels, **arguments)
        assert error(effect, tilt, block_frames) < 1e-6


@pytest.mark.parametrize("half", ["mid", "side"])
def test_mid_and_side(effect, tmp_path, half):
    load(effect, tmp_path, slope_db_per_octave=2.0, apply_to=half)
    assert error(effect, Tilt(2.0, channels=2, apply_to=half)) < 1e-6
    assert error(effect, Tilt(2.0)) < 1e-6  # one channel has no halves


def test_a_saved_state_sounds_the_same_in_a_new_instance(plugin, effect, tmp_path):
    changes, arguments = CURVES["everything"]
    load(effect, tmp_path, **changes)
    restored = in_pedalboard(plugin)
    assert restored.name == "Spectilt" and restored.reported_latency_samples == 0
    assert error(restored, Tilt(0, channels=2)) == 0
    restored.raw_state = effect.raw_state
    assert error(restored, Tilt(-1.0, channels=2, **arguments)) < 1e-6
    assert restored.parameters["slope_db_oct"].string_value == "-1.00"


def test_a_curve_goes_into_a_mix_and_back(effect, tmp_path):
    there, back = tmp_path / "there.vstpreset", tmp_path / "back.vstpreset"
    spectilt("export", there, "--format", "vstpreset", "--slope", "-2", "--bell", 63, -6, 4)
    effect.load_preset(str(there))
    effect.pivot_hz = 500
    effect.filter_2_type, effect.filter_2_gain_db = "High shelf", -3
    parts = {"pivot_hz": 500, "bells": [(63, -6, 4)], "shelves": [("high", 1000, -3, 1)]}
    assert error(effect, Tilt(-2.0, channels=2, **parts)) < 1e-6
    back.write_bytes(effect.preset_data)
    values = read_vstpreset(back).values
    assert values["pivot_hz"] == pytest.approx(500) and values["bells"] == ((63, -6, 4),)
    assert values["high_shelves"][0] == pytest.approx((1000, -3, 1), abs=1e-5)
