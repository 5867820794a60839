"""The bends, bells, shelves and passes of Shape's curve: numbering and editing them."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count, pairwise
from typing import Any, NamedTuple

from ...dsp.curve import Curve
from ..errors import SpectiltError
from ..model import Model
from ..parameters import FINE_FACTOR, Number, Table, is_on
from ..playback.parameters import curve_of
from ..settings import BELLS_AND_SHELVES, TABLES, Settings
from .response import MUSIC_BAND_HZ

_PASS_CORNER_DB = -3.0
# What suits a place on the plot, by the frequencies that it lies between. The first with room wins.
_TYPES_BY_PLACE = {
    "high_pass": (0.0, 30.0),
    "low_pass": (17000.0, math.inf),
    "low_shelves": (0.0, 70.0),
    "high_shelves": (10000.0, math.inf),
}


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

    @property
    def has_gain(self) -> bool:
        """A bend's change counts as one. A pass has none."""
        return self.field not in ("high_pass", "low_pass")

    def row_in(self, settings: Settings) -> Any:
        return getattr(settings, self.field)[self.number - 1]

    def is_on(self, settings: Settings) -> bool:
        return is_on(self.row_in(settings))

    def place_in(self, settings: Settings) -> tuple[float, float]:
        """Where its handle is, in Hz and dB. A bend's is as high as what one octave of it adds."""
        row = self.row_in(settings)
        return row[0], row[1] if self.has_gain else _PASS_CORNER_DB

    def curve_in(self, settings: Settings) -> Curve:
        """The curve that this part makes by itself, when it is on."""
        row = self.table.numbers_of(self.row_in(settings))
        tables = dict.fromkeys(TABLES, ()) | {self.field: (row,)}
        edges = "exact" if settings.edges == "cut" else settings.edges
        return curve_of(replace(settings, slope_db_per_octave=0.0, edges=edges, **tables))

    def describe(self, settings: Settings) -> str:
        """Such as ``Bell   63 Hz   −6.0 dB   Q 4.00``."""
        numbers = (
            (each.format(value) if each.unit else f"Q {each.format(value)}")
            for each, value in zip(self.parameters.values(), self.row_in(settings), strict=False)
        )
        return "   ".join([self.table.label, *numbers, *["off"] * (not self.is_on(settings))])


def parts_of(settings: Settings) -> list[Part]:
    """From the lowest frequency to the highest."""
    parts = (Part(name, n + 1) for name in TABLES for n in range(len(getattr(settings, name))))
    return sorted(parts, key=lambda part: part.row_in(settings).frequency_hz)


def _follow_parts(before: dict[Part, Any], after: dict[Part, Any]) -> dict[Part, Part]:
    """What each part has become, given the rows of both. Those that have gone are left out."""
    clues: tuple[Callable[[Part, Any], object], ...] = (
        lambda part, row: (part, row),  # untouched
        lambda part, row: (part.field, row),  # moved up, as an earlier one was removed
        lambda part, row: part,  # edited
        lambda part, row: row.frequency_hz,  # of another type
    )
    became: dict[Part, Part] = {}
    for clue in clues:
        taken = set(became.values())
        free = {clue(part, row): part for part, row in after.items() if part not in taken}
        for part, row in before.items():
            if part not in became and clue(part, row) in free:
                became[part] = free.pop(clue(part, row))
    return became


class PartEditor:
    """Make it before any widget that shows the parts, so that it hears of each change first."""

    def __init__(self, model: Model[Settings]) -> None:
        self.model = model
        self.selected: Part | None = None
        # What the plot calls each part. It keeps this number, whatever happens to the others.
        self.numbers: dict[Part, int] = {}
        self._rows: dict[Part, Any] = {}
        self._observers: list[Callable[[], object]] = []
        model.observe(self._follow_settings)

    def observe(self, observer: Callable[[], object]) -> None:
        """Call `observer` whenever a part is selected, or none is."""
        self._observers.append(observer)

    def select(self, part: Part | None) -> None:
        self.selected = part
        for observer in self._observers:
            observer()

    def select_next(self, step: int = 1) -> None:
        """The next higher part, or after the highest the lowest. A `step` of -1 goes down."""
        parts, selected = parts_of(self.model.values)[::step], self.selected
        if parts:
            self.select(parts[(parts.index(selected) + 1) % len(parts) if selected else 0])

    def can_add(self, field: str) -> bool:
        return self.model.values.room_for(field) > 0

    def can_become(self, field: str) -> bool:
        """Whether there is room for the selected part in another of `TABLES`."""
        own = self.selected.field if self.selected else ""
        return self.can_add(field) or field == own or {field, own} <= set(BELLS_AND_SHELVES)

    def type_for(self, frequency_hz: float) -> str:
        """A pass at the very ends, a shelf near them, and otherwise a bell."""
        for field, (low_hz, high_hz) in _TYPES_BY_PLACE.items():
            if low_hz < frequency_hz < high_hz and self.can_add(field):
                return field
        return "bells"

    def add(self, field: str, frequency_hz: float | None = None, gain_db: float = 0.0) -> Part:
        """Add a part to one of `TABLES`, and select it. Only a bell or a shelf takes `gain_db`."""
        table, rows = TABLES[field], getattr(self.model.values, field)
        row = table.default_row
        if frequency_hz or field in ("bends", "bells"):  # the others begin near their own end
            row = row._replace(frequency_hz=float(f"{frequency_hz or self._free_hz():.3g}"))
        if gain := table.columns.get("gain_db"):
            row = row._replace(gain_db=gain.clamp(round(gain_db, gain.decimals) + 0.0))
        try:
            self.model.set(**{field: [*rows, row]})
        except ValueError as error:
            raise SpectiltError(f"No more can be added: {error}. Remove one first.") from error
        self.select(part := Part(field, len(rows) + 1))
        return part

    def remove(self, part: Part | None = None) -> None:
        """Remove `part`, or the selected one."""
        if part := part or self.selected:
            self.model.set(**self._replacing(part))

    def switch(self, part: Part | None = None) -> None:
        """Switch `part`, or the selected one, off or on again."""
        if part := part or self.selected:
            row = part.row_in(self.model.values)
            self.model.set(**self._replacing(part, part.table.switched(row, not is_on(row))))

    def change_type(self, field: str) -> None:
        """Move the selected part to another of `TABLES`, with its frequency and any gain in dB."""
        if (part := self.selected) and field != part.field:
            table, old = TABLES[field], part.row_in(self.model.values)
            shared = {"frequency_hz", "gain_db"} & table.columns.keys() & part.table.columns.keys()
            row = table.default_row._replace(**{key: getattr(old, key) for key in shared})
            rows = [*getattr(self.model.values, field), table.switched(row, is_on(old))]
            self.model.set(**self._replacing(part), **{field: rows})

    def nudge(self, part: Part, column: int, steps: float, *, fine: bool = False) -> None:
        """Move one of a part's `parameters`, counted from 0, if it has that many."""
        for key, parameter in list(part.parameters.items())[column : column + 1]:
            share = FINE_FACTOR if fine and not parameter.whole else 1
            nudged = parameter.nudge_in_span(self.model.values.get(key), share * steps)
            self.model.set_in_burst(**{key: nudged})

    def _replacing(self, part: Part, *new_rows: Any) -> dict[str, list[Any]]:
        rows = list(getattr(self.model.values, part.field))
        rows[part.number - 1 : part.number] = new_rows
        return {part.field: rows}

    def _free_hz(self) -> float:
        """The middle of the widest gap between the handles."""
        settings, (low_hz, high_hz) = self.model.values, MUSIC_BAND_HZ
        taken_hz = [settings.pivot_hz, *(part.row_in(settings)[0] for part in parts_of(settings))]
        ends_hz = sorted([low_hz, high_hz, *(hz for hz in taken_hz if low_hz < hz < high_hz)])
        return math.sqrt(math.prod(max(pairwise(ends_hz), key=lambda gap: gap[1] / gap[0])))

    def _follow_settings(self, settings: Settings) -> None:
        rows = {part: part.row_in(settings) for part in parts_of(settings)}
        became, self._rows = _follow_parts(self._rows, rows), rows
        kept = {new: self.numbers[old] for old, new in became.items()}
        unused = (number for number in count(1) if number not in kept.values())
        self.numbers = {part: kept.get(part) or next(unused) for part in rows}
        if self.selected and became.get(self.selected) != self.selected:
            self.select(became.get(self.selected))
