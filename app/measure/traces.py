"""The measurements that are held, which the window lists as traces."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..errors import SpectiltError
from .measurement import MAX_NAME_CHARACTERS, Measurement, with_speaker

MAX_TRACES = 64


class TraceList:
    """Each has a name of its own. To rename or tick one puts another value in its place."""

    def __init__(self) -> None:
        self._traces: list[Measurement] = []
        # The one whose slope is read and corrected; None stands for the live reading.
        self.selected: Measurement | None = None

    def __iter__(self) -> Iterator[Measurement]:
        return iter(self._traces)

    def __len__(self) -> int:
        return len(self._traces)

    @property
    def visible(self) -> list[Measurement]:
        return [trace for trace in self._traces if trace.visible]

    def holds(self, reading: Measurement) -> bool:
        """Whether `reading` is among them, under any name."""
        cells = reading.spectrum.cells
        return any(np.array_equal(trace.spectrum.cells, cells) for trace in self._traces)

    def add(self, *traces: Measurement) -> list[Measurement]:
        """Gives them as they are held, which may be under other names."""
        first = len(self._traces)
        if first + len(traces) > MAX_TRACES:
            raise SpectiltError(f"At most {MAX_TRACES} traces can be held. Remove some first.")
        for trace in traces:
            self._traces.append(replace(trace, name=self._unused(trace.name)))
        return self._traces[first:]

    def hold(self, reading: Measurement) -> Measurement:
        taken = {trace.name for trace in self._traces}
        names = (with_speaker(f"Trace {n}", reading.speaker) for n in itertools.count(1))
        return self.add(replace(reading, name=next(n for n in names if n not in taken)))[0]

    def rename(self, trace: Measurement, name: str) -> Measurement:
        """A trace that the user has named is theirs to remove."""
        name = name.strip()[:MAX_NAME_CHARACTERS]
        if not name or name == trace.name:
            return trace
        return self._swap(trace, replace(trace, name=self._unused(name), replaceable=False))

    def show(self, trace: Measurement, visible: bool) -> Measurement:
        return self._swap(trace, replace(trace, visible=visible))

    def select(self, trace: Measurement | None) -> None:
        self.selected = trace if trace in self._traces else None

    def remove(self, *traces: Measurement) -> None:
        self._traces = [trace for trace in self._traces if trace not in traces]
        self.select(self.selected)

    def _swap(self, old: Measurement, new: Measurement) -> Measurement:
        self._traces = [new if trace is old else trace for trace in self._traces]
        self.select(new if self.selected is old else self.selected)
        return new

    def _unused(self, name: str) -> str:
        taken = {trace.name for trace in self._traces}
        stem = name[: MAX_NAME_CHARACTERS - len(f" ({MAX_TRACES})")]
        names = itertools.chain([name], (f"{stem} ({n})" for n in itertools.count(2)))
        return next(each for each in names if each not in taken)
