"""The parameter table as a host sees it: a fixed list of numbers, each with an ID.

Hosts store the IDs in projects, so no parameter may ever leave its place in `_MAIN` or its row.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ...dsp import units
from ...dsp.kernels.curve_rules import SQUEEZED_BAND_RATIO
from ..parameters import Choice, Number, Switch, Table, is_on, parameters_of
from ..settings import BELLS, BENDS, TABLES, Settings, default_edges

_MAIN = (
    "slope_db_per_octave",
    "low_hz",
    "high_hz",
    "pivot_hz",
    "edges",
    "gain_db",
    "auto_gain",
    "apply_to",
    "bypass",
    "lfo_rate_hz",
    "lfo_depth_db_per_octave",
    "envelope_depth_db_per_octave",
    "envelope_release_ms",
)
# A plug-in that has just been inserted leaves the sound as it is.
_NEUTRAL = Settings(slope_db_per_octave=0.0, edges=default_edges("file"), auto_gain=False)

# Bells and shelves share their twenty rows, so each row has a type: its field of `Settings`.
FILTER_TYPE = Choice(
    label="type",
    help="A bell or a shelf.",
    default="bells",
    options={field: TABLES[field].label for field in ("bells", "low_shelves", "high_shelves")},
)
# The first ID of each table. A row takes ten.
_ROWS = {
    "high_pass": (100, TABLES["high_pass"]),
    "low_pass": (110, TABLES["low_pass"]),
    "filters": (200, replace(BELLS, label="Filter")),
    "bends": (1000, BENDS),
}


class HostParameter(NamedTuple):
    id: int
    # A field of `Settings`, or a cell such as ``filters.2.gain_db``.
    key: str
    parameter: Number | Choice | Switch

    @property
    def option_names(self) -> list[str]:
        """Empty for a number."""
        if isinstance(self.parameter, Choice):
            return list(self.parameter.options.values())
        return ["Off", "On"] if isinstance(self.parameter, Switch) else []

    @property
    def limits(self) -> tuple[float, float]:
        if isinstance(self.parameter, Number):
            return self.parameter.limits
        return 0, len(self.option_names) - 1

    @property
    def steps(self) -> int:
        """0 if it is continuous."""
        low, high = self.limits
        if isinstance(self.parameter, Number):
            return round((high - low) / self.parameter.multiple_of) * self.parameter.whole
        return round(high)

    def number_of(self, value: Any) -> float:
        """A choice counts from 0, and a switch is 0 or 1."""
        if isinstance(self.parameter, Choice):
            value = list(self.parameter.options).index(value)
        return float(value)

    def value_of(self, number: float) -> Any:
        """The inverse of `number_of`. Raises `ValueError`."""
        if isinstance(self.parameter, Number):
            return self.parameter.check(number)
        values = self.parameter.options if isinstance(self.parameter, Choice) else (False, True)
        if number not in range(len(values)):
            raise ValueError(f"{self.parameter.label} has no option {number:g}")
        return list(values)[int(number)]


def _host_parameters() -> Iterator[HostParameter]:
    for place, key in enumerate(_MAIN):
        parameter: Any = parameters_of(Settings)[key]
        yield HostParameter(place, key, replace(parameter, default=getattr(_NEUTRAL, key)))
    for name, (first_id, table) in _ROWS.items():
        # What does nothing at its defaults is on, so that turning its gain is enough.
        switch = Switch(label="on", help=table.help, default=table.max_rows > 1)
        columns = {"on": switch, **({"type": FILTER_TYPE} if name == "filters" else {})}
        for row in range(table.max_rows):
            for place, (field, column) in enumerate((columns | table.columns).items()):
                labelled = replace(column, label=f"{table.row_label(row + 1)} {column.label}")
                yield HostParameter(
                    first_id + 10 * row + place, f"{name}.{row + 1}.{field}", labelled
                )


HOST_PARAMETERS = tuple(_host_parameters())
_DEFAULTS = {each.key: each.parameter.default for each in HOST_PARAMETERS}


def index_of(key: str) -> int:
    return list(_DEFAULTS).index(key)


def open_band(low_hz: float, high_hz: float) -> tuple[float, float]:
    """A host may move the limits past each other. Then the low one pushes the high one."""
    if low_hz < high_hz:
        return low_hz, high_hz
    high_hz = min(low_hz * SQUEEZED_BAND_RATIO, units.MAX_FREQUENCY_HZ)
    return min(low_hz, high_hz / SQUEEZED_BAND_RATIO), high_hz


def numbers_of(settings: Settings) -> dict[int, float]:
    """What a preset holds of `settings`, by ID."""
    values = _DEFAULTS | settings.preset_values()
    for name, (_, table) in _ROWS.items():
        fields = FILTER_TYPE.options if name == "filters" else [name]
        rows = [(field, row) for field in fields for row in getattr(settings, field)]
        for number, (field, row) in enumerate(rows, 1):
            cells = table.numbers_of(row)._asdict() | {"on": is_on(row), "type": field}
            values |= {f"{name}.{number}.{column}": value for column, value in cells.items()}
    return {each.id: each.number_of(values[each.key]) for each in HOST_PARAMETERS}


def preset_values_of(numbers: Mapping[int, float]) -> dict[str, Any]:
    """The inverse of `numbers_of`. Raises `ValueError`."""
    if numbers.keys() != {each.id for each in HOST_PARAMETERS}:
        raise ValueError("its parameters are not Spectilt's")
    values = {each.key: each.value_of(numbers[each.id]) for each in HOST_PARAMETERS}
    values["low_hz"], values["high_hz"] = open_band(values["low_hz"], values["high_hz"])
    tables: dict[str, list[Any]] = {field: [] for field in TABLES}
    for name, (_, table) in _ROWS.items():
        for row in _rows_in_use(name, table, values):
            tables[row.pop("type", name)].append(row)
    return Settings().changed(**{key: values[key] for key in _MAIN}, **tables).preset_values()


def _rows_in_use(name: str, table: Table, values: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """A row that is all at its defaults is not."""
    for number in range(1, table.max_rows + 1):
        keys = [key for key in values if key.startswith(f"{name}.{number}.")]
        if any(values[key] != _DEFAULTS[key] for key in keys):
            yield {key.rpartition(".")[2]: values[key] for key in keys}
