import errno
from dataclasses import replace

import pytest

from spectilt.app.measure.files.autosave import Autosave
from spectilt.app.measure.files.measurement_file import (
    SavedMeasurement,
    read_saved_measurement,
)
from spectilt.app.measure.traces import MAX_TRACES
from spectilt.app.notices import NoticeQueue
from spectilt.dsp.curve import Curve
from support.disk import failing, read_only, refusing, unreadable
from support.measurements import correction, trace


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
