from dataclasses import replace

import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.measure.traces import MAX_TRACES, TraceList
from spectilt.app.speakers import Speaker
from spectilt.dsp.curve import Curve
from support.measurements import PINK, flat


def test_unlike_traces_are_not_averaged():
    corrected = flat("After", stimulus=replace(PINK, correction=Curve(1)))
    traces = TraceList()
    traces.add(flat())
    with pytest.raises(SpectiltError, match="two traces"):
        traces.average_visible()
    traces.add(corrected)
    with pytest.raises(SpectiltError, match="different noise or corrections"):
        traces.average_visible()


def test_each_speaker_counts_its_own_seats_whatever_they_are_named():
    traces = TraceList()
    traces.rename(traces.add_at_next_seat(flat(speaker=Speaker.LEFT)), "Sofa")
    for speaker in 1, 2:
        traces.add_at_next_seat(flat(speaker=speaker and Speaker(speaker)))
    seats = [(trace.name, trace.seat) for trace in traces]
    assert seats == [("Sofa", 1), ("Left position 2", 2), ("Right position 1", 1)]


def test_names_stay_unique_and_the_list_has_a_limit():
    traces = TraceList()
    traces.add(flat(), flat(), flat("Other"))
    traces.rename(list(traces)[2], " Seat ")
    traces.rename(list(traces)[1], "")
    assert [trace.name for trace in traces] == ["Seat", "Seat (2)", "Seat (3)"]
    with pytest.raises(SpectiltError, match="At most"):
        traces.add(*(flat() for _ in range(MAX_TRACES)))
    assert len(traces) == 3
