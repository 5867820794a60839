import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.measure.traces import MAX_TRACES, TraceList
from spectilt.app.speakers import Speaker
from support.measurements import flat


def test_held_readings_are_numbered_for_each_speaker():
    traces = TraceList()
    for speaker in Speaker.LEFT, Speaker.LEFT, Speaker.SUBWOOFER, None:
        traces.hold(flat(speaker=speaker))
    names = ["Left trace 1", "Left trace 2", "Subwoofer trace 1", "Trace 1"]
    assert [trace.name for trace in traces] == names


def test_names_stay_unique_and_the_list_has_a_limit():
    traces = TraceList()
    traces.add(flat(), flat(), flat("Other"))
    traces.rename(list(traces)[2], " Seat ")
    traces.rename(list(traces)[1], "")
    assert [trace.name for trace in traces] == ["Seat", "Seat (2)", "Seat (3)"]
    with pytest.raises(SpectiltError, match="At most"):
        traces.add(*(flat() for _ in range(MAX_TRACES)))
    assert len(traces) == 3
