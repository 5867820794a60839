import copy
import errno
import json
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.measure.correction import Correction
from spectilt.app.measure.files.autosave import Autosave
from spectilt.app.measure.files.measurement_file import (
    SavedMeasurement,
    read_saved_measurement,
    save_measurement,
)
from spectilt.app.measure.level_scale import LevelScale
from spectilt.app.measure.measurement import Measurement
from spectilt.app.measure.settings import MeasureSettings
from spectilt.app.measure.stimulus import Stimulus
from spectilt.app.measure.traces import MAX_TRACES
from spectilt.app.notices import NoticeQueue
from spectilt.dsp.analysis.bands import Spectrum, cells_below
from spectilt.dsp.curve import Curve
from support.disk import failing, read_only, refusing, unreadable

PINK = Stimulus(Curve(-3.0103, edges="exact"), 48000.0)
CURVE = Curve(1.5, (50, 20000), bends=[(300, -1)], bells=[(63, -6, 4)])
SETTINGS = MeasureSettings().changed(target="drawn", max_boost_db=3)


def trace(name, level_db=-50.0, **details):
    cells = np.full(cells_below(1000), 10 ** (level_db / 10))
    return Measurement(name, Spectrum(cells, 2.5, 7.5), **{"stimulus": PINK, **details})


def correction(speaker=None, curve=CURVE):
    before, target = trace("Before", speaker=speaker), SETTINGS.target_with(None)
    return Correction(curve, before, target, (40.0, 900.0), SETTINGS.correction_values)


class Window:
    """Its autosave, which it waits for."""

    def __init__(self):
        self.notices = NoticeQueue()
        self.autosave = Autosave(self.notices)
        self.read = self.autosave.read

    def save(self, own):
        self.autosave.save(own).result()


def names(saved):
    return [each.name for each in saved.traces]


def test_everything_comes_back(tmp_path):
    details = {"spl_offset_db": 110.5, "clipped": True, "visible": False, "speaker": 2, "seats": 3}
    details |= {"stimulus": replace(PINK, correction=CURVE), "calibration": "Mikrofon ü.txt"}
    saved = trace("<b>Süd\n", background=trace("", -80).spectrum, **details)
    saved.spectrum.cells[:5] = 0
    save_measurement(tmp_path / "room.json", SavedMeasurement([saved, trace("B")], [correction(1)]))
    read = read_saved_measurement(tmp_path / "room.json")
    first, second = read.traces
    assert {key: getattr(first, key) for key in details} == details
    assert (first.name, first.spectrum.averaged_seconds) == (saved.name, 7.5)
    np.testing.assert_allclose(first.spectrum.cells, saved.spectrum.cells, rtol=2e-4)
    np.testing.assert_allclose(first.background.cells, saved.background.cells, rtol=2e-4)
    assert (second.background, second.spl_offset_db, second.stimulus) == (None, None, PINK)
    (again,) = read.corrections
    assert (again.curve, again.speaker, again.range_hz) == (CURVE, 1, (40, 900))
    assert again.is_for(SETTINGS, SETTINGS.target_with(None))
    assert again.predicted_db_rms == pytest.approx(correction(1).predicted_db_rms, abs=1e-3)


def test_the_file_has_the_keys_of_its_version(tmp_path):
    sample = Path(__file__).parents[3] / "compatibility" / "measurement-2.json"
    save_measurement(tmp_path / "again.json", read_saved_measurement(sample))
    assert json.loads((tmp_path / "again.json").read_bytes()) == json.loads(sample.read_bytes())


def test_seats_and_replaceable_checks_come_back_under_the_names_that_they_were_given(tmp_path):
    given = "Position 3", "Speaker 5 position 12", "Left after (2)", "After", "After dinner"
    save_measurement(tmp_path / "room.json", SavedMeasurement([trace(name) for name in given]))
    traces = read_saved_measurement(tmp_path / "room.json").traces
    assert [each.seat for each in traces] == [3, 12, None, None, None]
    assert [each.replaceable for each in traces] == [False, False, True, True, False]


def test_fuzzed_files_are_refused_or_usable(tmp_path):
    path, whole = tmp_path / "room.json", correction()
    one = replace(whole.predicted, background=whole.before.spectrum.with_gain(-30))
    save_measurement(path, SavedMeasurement([one], [whole], one, {"a": one.spectrum}, whole.target))
    document, chance, outcomes = json.loads(path.read_bytes()), random.Random(2), set()
    junk = [None, True, -1, 0, 5000, 1e300, 10**400, float("nan"), "", "x", [], [1, 2], {}, [[]]]
    for _ in range(150):
        mutated = copy.deepcopy(document)
        holder, key = mutated, chance.choice([*document, "traces", "corrections"][2:])
        while holder[key] and isinstance(holder[key], dict | list) and chance.random() < 0.9:
            holder = holder[key]
            key = chance.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        holder[key] = chance.choice(junk)
        path.write_text(json.dumps(mutated), "utf-8")
        try:
            saved = read_saved_measurement(path)
        except SpectiltError as error:
            assert "room.json" in str(error)
            outcomes.add("refused")
            continue
        for each in saved.traces:
            each.fit((100, 10000))
            assert np.isfinite(LevelScale().curve(each)[1]).all()
        for each in saved.corrections:
            assert np.isfinite([each.boost_db, each.predicted_db_rms or 0]).all()
        outcomes.add("read")
    assert outcomes == {"read", "refused"}


def test_two_windows_keep_each_others_work_and_what_one_removes_stays_removed():
    old, a, b = trace("Old", -41), trace("A", -42), trace("B", -43)
    Window().save(SavedMeasurement([old]))
    first, second = Window(), Window()
    assert names(first.read()) == names(second.read()) == ["Old"]
    first.save(SavedMeasurement([old, a], [correction(1)], trace("Live", -44)))
    second.save(SavedMeasurement([old, b], [correction(2)], trace("Live", -45)))
    second.save(
        SavedMeasurement([old, replace(b, name="Sofa")], [correction(2)], trace("Live", -46))
    )
    later = Window().read()
    assert names(later) == ["A", "Reading", "Old", "Sofa"]
    assert {each.speaker for each in later.corrections} == {1, 2}
    first.save(SavedMeasurement())
    later = Window().read()
    assert (names(later), [each.speaker for each in later.corrections]) == (["Sofa"], [2])


def test_a_window_with_an_old_correction_does_not_overwrite_a_newer_one():
    Window().save(SavedMeasurement([], [correction()]))
    first, second = Window(), Window()
    first.read()
    stale = second.read()
    first.save(SavedMeasurement([], [correction(curve=Curve(-1))]))
    second.save(stale)
    assert [each.curve for each in Window().read().corrections] == [Curve(-1)]
    second.save(SavedMeasurement([], [correction(curve=Curve(-2))]))
    assert [each.curve for each in Window().read().corrections] == [Curve(-2)]


def test_a_file_that_is_damaged_or_would_overflow_is_set_aside(config_dir):
    config_dir.mkdir()
    (config_dir / "traces.json").write_bytes(b"{")
    first, second = Window(), Window()
    assert names(first.read()) == [] and "kept as" in first.notices.take_messages()[0]
    assert (config_dir / "traces-old.json").read_bytes() == b"{"
    first.save(SavedMeasurement([trace("A")] * MAX_TRACES))
    second.save(SavedMeasurement([trace("B", -60)]))
    assert "kept as" in second.notices.take_messages()[0]
    assert names(Window().read()) == ["B"]
    assert len(read_saved_measurement(config_dir / "traces-old-2.json").traces) == MAX_TRACES


@pytest.mark.parametrize("trouble", [unreadable, failing])
def test_a_file_that_cannot_be_read_for_a_while_is_kept_and_joined_later(config_dir, trouble):
    Window().save(SavedMeasurement([trace("Old", -41)]))
    window, own = Window(), SavedMeasurement([trace("New", -42)])
    with trouble():
        assert names(window.read()) == []
        window.save(own)
        window.save(own)
    unread, unsaved = window.notices.take()
    assert "Cannot read" in unread.message and "damaged" not in unread.message
    assert window.autosave.needs_retry and unsaved.holds()
    window.save(own)
    assert not (window.autosave.needs_retry or unsaved.holds())
    assert names(Window().read()) == ["Old", "New"]
    assert [path.name for path in config_dir.iterdir()] == ["traces.json"]


def test_a_correction_that_could_not_be_saved_at_first_is_still_the_newer_one():
    window, own = Window(), SavedMeasurement([], [correction(curve=Curve(-2))])
    Window().save(SavedMeasurement([], [correction(curve=Curve(-1))]))
    with read_only():
        window.save(own)
    window.save(own)
    assert [each.curve for each in Window().read().corrections] == [Curve(-2)]


def test_a_file_that_cannot_be_set_aside_is_not_overwritten(config_dir):
    config_dir.mkdir()
    (config_dir / "traces.json").write_bytes(b"{")
    window = Window()
    with refusing(errno.EBUSY, "rename"):
        window.save(SavedMeasurement([trace("A")]))
    assert window.autosave.needs_retry and (config_dir / "traces.json").read_bytes() == b"{"
