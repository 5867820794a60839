"""Saved presets must sound the same in every later release. Never change the samples."""

import math
from pathlib import Path

import pytest

from spectilt.app.stored.presets import read_preset


def test_version_1_opens_whole():
    preset = read_preset(Path(__file__).with_name("preset-1.json"))
    assert (preset.name, preset.description) == ("Café <live> / 2", "Every setting of version 1.")
    saved = {
        "slope_db_per_octave": -1.5,
        "low_hz": 80,
        "high_hz": 9000,
        "pivot_hz": 640,
        "edges": "cut",
        "gain_db": -4.5,
        "auto_gain": False,
        "lfo_rate_hz": 0.25,
        "lfo_depth_db_per_octave": 0.75,
        "envelope_depth_db_per_octave": 2,
        "envelope_release_ms": 350,
    }
    assert {key: preset.values[key] for key in saved} == saved


def test_version_1_has_no_bends_and_no_bells():
    values = read_preset(Path(__file__).with_name("preset-1.json")).values
    assert values["bends"] == values["bells"] == ()


def test_version_2_opens_whole():
    saved = {
        "slope_db_per_octave": -0.5,
        "low_hz": 30,
        "high_hz": 16000,
        "pivot_hz": 800,
        "edges": "shelf",
        "bends": ((2000, -3), (150, 1.25)),
        "bells": ((63, -6, 4),),
        "gain_db": -4.5,
        "auto_gain": False,
        "lfo_rate_hz": 0.25,
        "lfo_depth_db_per_octave": 0.75,
        "envelope_depth_db_per_octave": 2,
        "envelope_release_ms": 350,
    }
    preset = read_preset(Path(__file__).with_name("preset-2.json"))
    assert {key: preset.values[key] for key in saved} == saved


@pytest.mark.parametrize("version", [1, 2])
def test_before_version_3_there_is_no_shelf_no_pass_and_no_mid_or_side(version):
    values = read_preset(Path(__file__).with_name(f"preset-{version}.json")).values
    assert {values[key] for key in ("low_shelves", "high_shelves", "high_pass", "low_pass")} == {()}
    assert values["apply_to"] == "both"


def test_version_3_opens_whole():
    saved = {
        "slope_db_per_octave": -0.5,
        "low_hz": 30,
        "high_hz": 16000,
        "pivot_hz": 800,
        "edges": "shelf",
        "bends": ((2000, -3),),
        "bells": ((63, -6, 4),),
        "low_shelves": ((105, 5.5, 0.7),),
        "high_shelves": ((10000, -2, 0.7), (3000, 1.5, 1, False)),
        "high_pass": ((30, 24),),
        "low_pass": (),
        "apply_to": "side",
        "gain_db": -4.5,
        "auto_gain": False,
        "lfo_rate_hz": 0.25,
        "lfo_depth_db_per_octave": 0.75,
        "envelope_depth_db_per_octave": 2,
        "envelope_release_ms": 350,
    }
    preset = read_preset(Path(__file__).with_name("preset-3.json"))
    assert {key: preset.values[key] for key in saved} == saved


def test_what_version_1_leaves_out_keeps_its_meaning(tmp_path):
    path = tmp_path / "bare.json"
    path.write_text('{"format": "spectilt-preset", "version": 1, "settings": {}}')
    implied = {
        "slope_db_per_octave": pytest.approx(-10 * math.log10(2)),
        "low_hz": 20,
        "high_hz": 20000,
        "pivot_hz": 1000,
        "edges": "exact",
        "lfo_rate_hz": 1,
        "lfo_depth_db_per_octave": 0,
        "envelope_depth_db_per_octave": 0,
        "envelope_release_ms": 200,
    }
    assert {key: read_preset(path).values[key] for key in implied} == implied
