"""The bends, bells, shelves and passes of Shape's curve: selecting, adding and removing them."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from ...dsp.curve import Curve
from ..errors import SpectiltError
from ..model import Model
from ..parameters import Number, Table
from ..playback.parameters import curve_of, flattened
from ..settings import TABLES, Settings
from .response import MUSIC_BAND_HZ


class Part(NamedTuple):
    """One bend, bell, shelf or pass: a field of `Settings`, and a row of it counted from 1."""

    field: str
    number: int

    def __str__(self) -> str:
        return self.table.row_label(self.number)

    @property
    def table(self) -> Table:
        return TABLES[self.field]

    @property
    def parameters(self) -> dict[str, Number]:
        """By key: the frequency; the change, gain or slope; and the Q of a bell or a shelf."""
        cells = (f"{self.number}.{column}" for column in self.table.columns)
        return {f"{self.field}.{cell}": self.table.cells[cell] for cell in cells}

    def row_in(self, settings: Settings) -> Any:
        return self.table.numbers_of(getattr(settings, self.field)[self.number - 1])

    def curve_in(self, settings: Settings) -> Curve:
        """The curve that this part makes by itself."""
        flat = flattened(curve_of(settings))
        tables = dict.fromkeys(TABLES, ()) | {self.field: (self.row_in(settings),)}
        return curve_of(replace(settings, slope_db_per_octave=0.0, edges=flat.edges, **tables))

    def describe(self, settings: Settings) -> str:
        """Such as ``Bell 2   63 Hz   −6.0 dB   Q 4.00``."""
        numbers = (
            (each.format(value) if each.unit else f"Q {each.format(value)}")
            for each, value in zip(self.parameters.values(), self.row_in(settings), strict=True)
        )
        return "   ".join([str(self), *numbers])


def parts_of(settings: Settings) -> list[Part]:
    """From the lowest frequency to the highest."""
    parts = (Part(name, n + 1) for name in TABLES for n in range(len(getattr(settings, name))))
    return sorted(parts, key=lambda part: part.row_in(settings).frequency_hz)


class PartEditor:
    def __init__(self, model: Model[Settings]) -> None:
        self.model = model
        self._selected: Part | None = None
        self._observers: list[Callable[[], object]] = []
        model.observe(self._deselect_if_gone)

    @property
    def selected(self) -> Part | None:
        return self._selected if self._selected in parts_of(self.model.values) else None

    def observe(self, observer: Callable[[], object]) -> None:
        """Call `observer` whenever a part is selected, or none is."""
        self._observers.append(observer)

    def select(self, part: Part | None) -> None:
        self._selected = part
        for observer in self._observers:
            observer()

    def select_next(self) -> None:
        """The next higher part, or after the highest the lowest."""
        parts, selected = parts_of(self.model.values), self.selected
        if parts:
            self.select(parts[(parts.index(selected) + 1) % len(parts) if selected else 0])

    def can_add(self, field: str) -> bool:
        return self.model.values.room_for(field) > 0

    def add(self, field: str, frequency_hz: float | None = None) -> Part:
        """Add a part to one of `TABLES`, and select it. Only a pass is heard before it moves."""
        table, rows = TABLES[field], getattr(self.model.values, field)
        row = table.default_row
        if frequency_hz or field in ("bends", "bells"):  # the others begin near their own end
            row = row._replace(frequency_hz=float(f"{frequency_hz or self._free_hz():.3g}"))
        try:
            self.model.set(**{field: [*rows, row]})
        except ValueError as error:
            raise SpectiltError(f"No more can be added: {error}. Remove one first.") from error
        self.select(part := Part(field, len(rows) + 1))
        return part

    def remove(self, part: Part | None = None) -> None:
        """Remove `part`, or the selected one. Later ones of its kind move up a number."""
        if part := part or self.selected:
            rows = list(getattr(self.model.values, part.field))
            del rows[part.number - 1]
            self.select(None)
            self.model.set(**{part.field: rows})

    def nudge(self, part: Part, column: int, steps: float) -> None:
        """Move one of a part's `parameters`, counted from 0, if it has that many."""
        for key, parameter in list(part.parameters.items())[column : column + 1]:
            nudged = parameter.nudge_in_span(self.model.values.get(key), steps)
            self.model.set_in_burst(**{key: nudged})

    def _free_hz(self) -> float:
        """The middle of the widest gap between the handles."""
        settings, (low_hz, high_hz) = self.model.values, MUSIC_BAND_HZ
        taken_hz = [settings.pivot_hz, *(part.row_in(settings)[0] for part in parts_of(settings))]
        ends_hz = sorted([low_hz, high_hz, *(hz for hz in taken_hz if low_hz < hz < high_hz)])
        return math.sqrt(math.prod(max(pairwise(ends_hz), key=lambda gap: gap[1] / gap[0])))

    def _deselect_if_gone(self, _settings: Settings) -> None:
        if self._selected and not self.selected:
            self.select(None)
