"""Saved measurements of every version open whole. Never regenerate the samples."""

from pathlib import Path

import pytest

from spectilt.app.measure.files.measurement_file import read_saved_measurement, read_traces
from spectilt.app.measure.guided.system import System
from spectilt.app.measure.level_scale import LevelScale
from spectilt.app.measure.stimulus import Stimulus
from spectilt.dsp.curve import Curve


def test_version_1():
    (trace,) = read_traces(Path(__file__).with_name("measurement-1.json"))
    assert (trace.name, trace.visible, trace.clipped) == ("Sofa, Süd", False, True)
    assert trace.stimulus == Stimulus(
        Curve(-3.0103, edges="exact"), 48000, Curve(-1.5, (50, 20000))
    )
    # The sample's cells lie on a line through -50 dBFS at 1 kHz, rising 2 dB an octave.
    centres_hz, levels_db = LevelScale(spl_offset_db=0).curve(trace)
    assert centres_hz[7] == pytest.approx(100)
    assert levels_db[7] == pytest.approx(-50 - 6.644 + 15.051 + 114, abs=0.01)
    assert trace.spectrum.resolution_hz == 2.5
    assert centres_hz[trace.masked(3)] == pytest.approx([19.95, 25.12], abs=0.01)
    assert trace.fit((20, 400)).slope_db_per_octave == pytest.approx(2, abs=0.001)


def test_version_1_has_no_corrections():
    saved = read_saved_measurement(Path(__file__).with_name("measurement-1.json"))
    assert (len(saved.traces), saved.corrections, saved.reading) == (1, [], None)
    assert (saved.traces[0].speaker, saved.traces[0].seats, saved.traces[0].steady) == (
        None,
        1,
        True,
    )


def test_version_2():
    saved = read_saved_measurement(Path(__file__).with_name("measurement-2.json"))
    (after,), (correction,) = saved.traces, saved.corrections
    assert correction.curve == Curve(-1.5, bends=[(300, 1)], bells=[(63, -6, 4)])
    assert (correction.speaker, correction.before.seats, correction.range_hz) == (1, 3, (30, 400))
    assert correction.settings["target_points"] == ((25, 4), (16000, -4))
    assert (correction.settings["max_boost_db"], correction.target.levels_db[0]) == (3, 4)
    assert correction.is_checked_by(after) and correction.is_checked_by(saved.reading)
    assert (after.calibration, after.spectrum.averaged_seconds) == ("UMIK Süd.txt", 12)
    # Lines of 2 and 0 dB/octave, against a target of -0.858, over the 3.74 octaves of the range.
    assert correction.before_db_rms == pytest.approx(2.858 * 3.74 / 12**0.5, abs=0.05)
    assert correction.distance_db(after) == pytest.approx(0.858 * 3.74 / 12**0.5, abs=0.05)
    assert saved.backgrounds["ALSA/USB microphone/2"].cells[0] == pytest.approx(5e-10)
    assert (saved.file_target.name, list(saved.file_target.levels_db)) == ("House", [6, 0])


def test_version_3():
    saved = read_saved_measurement(Path(__file__).with_name("measurement-3.json"))
    (trace,), run = saved.traces, saved.run
    assert (trace.speaker.key, trace.seat, trace.replaceable) == ("subwoofer", 4, True)
    assert (run.output.port, run.seats, len(run.measurements)) == ("analog-output", 1, 3)
    assert (run.again, run.corrections[1].level_hz) == ({(1, 2)}, (100, 450))
    left, rear = System(run).speakers.values()
    assert (rear.fitted.speaker.key, rear.delay_ms, rear.reversed) == ("rear-left", 3.5, True)
    assert rear.level_db == pytest.approx(-2, abs=0.01)
    assert (left.channel.delay_ms, left.channel.curve.bells) == (3.5, ((63, -6, 4),))
