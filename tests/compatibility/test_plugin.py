"""A project that was saved with the plug-in sounds the same in every later release."""

import json
from pathlib import Path

import numpy as np
import pytest

from spectilt.app.plugin.preset import read_vstpreset
from spectilt.dsp import Tilt
from support.plugin import CLASS_ID, Host, white

HERE = Path(__file__).parent
PARAMETERS = json.loads((HERE / "plugin-parameters-1.json").read_text("utf-8"))
PRESET = HERE / "plugin-1.vstpreset"
STATE = PRESET.read_bytes()[48:2256]


def test_the_class_id():
    """`Host` asks the plug-in for the same one."""
    assert PRESET.read_bytes()[8:40].decode() == PARAMETERS["class_id"] == CLASS_ID


def test_each_parameter_keeps_its_id_and_what_its_automation_means(plugin):
    host = Host(plugin)
    titles = {info["id"]: title for title, info in host.infos.items()}
    for number, _, unit, steps, default, values in PARAMETERS["parameters"]:
        title, info = titles[number], host.infos[titles[number]]
        assert (info["unit"], info["steps"]) == (unit, steps)
        positions = info["default"], *PARAMETERS["positions"]
        assert [host.value(title, each) for each in positions] == pytest.approx([default, *values])


def test_a_saved_state_plays_its_curve(plugin):
    samples = white(6000)
    tilt = Tilt(
        -1.5,
        channels=2,
        band_hz=(40, 16000),
        edges="exact",
        pivot_hz=800,
        bends=[(300, 2)],
        bells=[(63, -6, 4)],
        shelves=[("low", 105, 5.5, 0.7), ("high", 9000, -4, 1)],
        high_pass=(30, 18),
        low_pass=(18000, 24),
    )
    expected = 10 ** (-3 / 20) * tilt.process(samples)
    np.testing.assert_allclose(Host(plugin, state=STATE).play(samples), expected, atol=1e-6)


def test_the_window_opens_it_whole():
    assert read_vstpreset(PRESET).values == {
        "slope_db_per_octave": -1.5,
        "low_hz": 40,
        "high_hz": 16000,
        "pivot_hz": 800,
        "edges": "exact",
        "bends": ((300, 2),),
        "bells": ((63, -6, 4), (2500, 9, 2, False)),
        "low_shelves": ((105, 5.5, 0.7),),
        "high_shelves": ((9000, -4, 1),),
        "high_pass": ((30, 18),),
        "low_pass": ((18000, 24),),
        "apply_to": "both",
        "gain_db": -3,
        "auto_gain": False,
        "lfo_rate_hz": 0.25,
        "lfo_depth_db_per_octave": 0,
        "envelope_depth_db_per_octave": 0,
        "envelope_release_ms": 500,
    }
