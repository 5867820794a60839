import math
from pathlib import Path

from spectilt.app.learn.formula import parse_formula
from spectilt.app.learn.lessons import read_lesson


def test_version_1_opens_whole():
    lesson = read_lesson(Path(__file__).with_name("lesson-1.toml"))
    full, bare = lesson.steps
    assert (lesson.title, full.title) == ("Every key of version 1", "By ratio")
    assert (full.text[0], full.text[2], full.task) == ("A slope of ", " costs $0.", ("Move it.",))
    assert full.formula[1:] == parse_formula(r"\text{done}")
    assert full.controls == ("ratio", "last_zero", "method")
    by_ratio = {
        "view": "planes",
        "alpha": 0.25,
        "order": 7,
        "guard": 1,
        "placement": "ratio",
        "first_pole_hz": 50,
        "ratio": 3,
        "last_zero": False,
        "sample_rate_hz": 44100,
        "method": "refined",
        "show_phase": False,
        "waveform": "square",
        "slope_unit": "neper",
        "frequency_unit": "radians",
    }
    assert full.settings.preset_values().items() >= by_ratio.items()
    # What a step leaves out belongs to the format too.
    defaults = {
        "view": "bode",
        "alpha": -0.5,
        "order": 12,
        "guard": 2,
        "placement": "band",
        "low_hz": 100,
        "high_hz": 5000,
        "first_pole_hz": 100,
        "ratio": 2,
        "last_zero": True,
        "sample_rate_hz": 48000,
        "method": "prewarped",
        "show_phase": True,
        "waveform": "all",
        "slope_unit": "octave",
        "frequency_unit": "hz",
    }
    assert bare.settings.preset_values().items() >= defaults.items()
    assert bare.controls == ("alpha",)


def test_version_1_gains_nothing_from_version_2():
    for step in read_lesson(Path(__file__).with_name("lesson-1.toml")).steps:
        assert not (step.source or step.answer or step.room_for or step.settings.fold_ends)


def test_version_2_opens_whole():
    full, bare = read_lesson(Path(__file__).with_name("lesson-2.toml")).steps
    assert (full.source[0], full.answer) == ("Section ", ("It bends.",))
    added = {"view": "bend", "fold_ends": True, "bend_hz": 300, "bend_alpha": 0.25}
    assert full.settings.preset_values().items() >= added.items()
    room = [(each.alpha, each.bend_alpha, each.bend_hz) for each in full.room_for]
    assert room == [(0, 1, 300), (-0.5, 0.25, 2000)]
    defaults = {"fold_ends": False, "bend_hz": 1000, "bend_alpha": -0.5}
    assert bare.settings.preset_values().items() >= defaults.items()


def test_earlier_versions_gain_nothing_from_version_3():
    for name in "lesson-1.toml", "lesson-2.toml":
        for step in read_lesson(Path(__file__).with_name(name)).steps:
            assert not (step.demonstration or step.freeze or step.settings.pin_centre)
            assert step.settings.show_magnitude and step.framing == type(step.framing)(
                step.settings
            )


def test_version_3_opens_whole():
    full, later = read_lesson(Path(__file__).with_name("lesson-3.toml")).steps
    added = {
        "view": "phase",
        "placement": "oustaloup",
        "low_hz": 0.01 / math.tau,
        "high_hz": 0.5,
        "sample_rate_hz": 2.5,
        "show_magnitude": False,
        "pin_centre": True,
    }
    assert full.settings.preset_values().items() >= added.items()
    assert [(each.alpha, each.order) for each in full.demonstration] == [(0, 12), (-0.5, 5)]
    framing = full.framing
    assert (framing.span_hz, framing.y_limits) == ((0.001, 100 / math.tau), (-60, 60))
    assert (full.freeze, framing.marks_hz, framing.hidden) == (True, (0.25,), {"sticks", "guard"})
    assert (later.settings.view, later.framing.hidden) == ("series", set())
