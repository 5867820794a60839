"""The kinds of parameter. A settings class declares each of its fields with one of these,
and sliders, flags, presets, OSC and MIDI all derive from that one declaration."""

import dataclasses
import functools
import math
import re
import reprlib
from collections import namedtuple
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, Self

from .values import format_number, parse_number

# A fine move is this share of an ordinary one.
FINE_FACTOR = 0.1


@dataclass(frozen=True, kw_only=True)
class _ParameterBase:
    label: str
    help: str
    # The last part of the OSC address.
    address: str = ""
    # False for what a preset, an A/B slot and undo must leave alone, such as mute.
    in_preset: bool = True


@dataclass(frozen=True, kw_only=True)
class Number(_ParameterBase):
    default: float
    limits: tuple[float, float]
    # What a slider or a MIDI controller covers, where that is less than the limits.
    span: tuple[float, float] | None = None
    unit: str = ""
    curve: Literal["linear", "log"] = "linear"
    # One nudge: added on a linear curve, in octaves on a log one.
    step: float = 1.0
    decimals: int = 1
    whole: bool = False
    # Above 1, the only values allowed are its multiples.
    multiple_of: int = 1

    def check(self, value: Any) -> float:
        """`value`, which may be typed text, if it lies within the limits."""
        if isinstance(value, str):
            value = parse_number(value, self.unit)
        low, high = self.limits
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError(f"{self.label} must be a number, not {reprlib.repr(value)}")
        if not low <= value <= high:
            raise ValueError(f"{self.label} must be from {self.format(low)} to {self.format(high)}")
        if self.multiple_of > 1 and value % self.multiple_of:
            raise ValueError(f"{self.label} must be a multiple of {self.format(self.multiple_of)}")
        return round(value) if self.whole else float(value)

    def clamp(self, value: float) -> float:
        """The nearest value that is allowed."""
        value = min(max(value, self.limits[0]), self.limits[1])
        if self.multiple_of > 1:
            value = self.multiple_of * round(value / self.multiple_of)
        return self.check(value)

    def format(self, value: float) -> str:
        decimals = 0 if self.whole else self.decimals
        return format_number(value, self.unit, decimals, signed=self.limits[0] < 0 < self.limits[1])

    def to_position(self, value: float) -> float:
        """Where `value` sits on a slider, from 0 to 1."""
        low, high = self.span or self.limits
        value = min(max(value, low), high)
        if self.curve == "log":
            return math.log(value / low) / math.log(high / low)
        return (value - low) / (high - low)

    def from_position(self, position: float) -> float:
        low, high = self.span or self.limits
        position = min(max(position, 0.0), 1.0)
        if self.curve == "log":
            return self.clamp(low * (high / low) ** position)
        return self.clamp(low + (high - low) * position)

    def nudge(self, value: float, steps: float) -> float:
        if self.curve == "log":
            return self.clamp(value * 2 ** (steps * self.step))
        return self.clamp(value + steps * self.step)

    def span_including(self, value: float) -> tuple[float, float]:
        """Only typing leaves a slider's span, but a typed value can be moved back from there."""
        low, high = self.span or self.limits
        return min(low, value), max(high, value)

    def nudge_in_span(self, value: float, steps: float) -> float:
        low, high = self.span_including(value)
        return min(max(self.nudge(value, steps), low), high)


@dataclass(frozen=True, kw_only=True)
class Choice(_ParameterBase):
    default: str
    # Each option's stored name, and the words shown for it.
    options: dict[str, str]

    def check(self, value: Any) -> str:
        name = value.strip().lower() if isinstance(value, str) else None
        if name is None or name not in self.options:
            raise ValueError(
                f"{self.label} must be one of {', '.join(self.options)}, not {reprlib.repr(value)}"
            )
        return name


@dataclass(frozen=True, kw_only=True)
class Switch(_ParameterBase):
    default: bool

    def check(self, value: Any) -> bool:
        if not isinstance(value, bool):
            raise ValueError(f"{self.label} must be true or false, not {reprlib.repr(value)}")
        return value


@dataclass(frozen=True, kw_only=True)
class Table(_ParameterBase):
    """Rows of numbers, such as the bells. A key like ``bells.2.gain_db`` names one number in them,
    counting from 1, and ``bells.count`` how many rows there are.

    A table of at most one row, such as the high-pass, shows no number in its labels and addresses.
    """

    # The label for several rows, in lower case.
    plural: str
    # A named tuple whose fields are the keys of `columns`.
    row_type: Any
    columns: dict[str, Number]
    max_rows: int
    default: tuple[Any, ...] = ()
    # A row that is switched off has one more field after its numbers: ``on``, which is False.
    can_switch_off: bool = False

    def check(self, value: Any) -> tuple[Any, ...]:
        """Each row may be a list of its numbers, or a dict of them by name.

        The only row of a table may also stand by itself, or be None.
        """
        if self.max_rows == 1 and not _is_list_of_rows(value):
            value = [] if value is None else [value]
        if not isinstance(value, list | tuple):
            raise ValueError(f"the {self.plural} must be a list, not {reprlib.repr(value)}")
        if len(value) > self.max_rows:
            raise ValueError(
                f"there can be at most {self.max_rows} {self.plural}, not {len(value)}"
            )
        return tuple(self._check_row(number, row) for number, row in enumerate(value, 1))

    def named_rows(self, rows: tuple[Any, ...]) -> Any:
        """As they are most readable in a file; `check` takes them back."""
        named = [row._asdict() for row in rows]
        return named if self.max_rows > 1 else next(iter(named), None)

    def row_label(self, number: int) -> str:
        return f"{self.label} {number}" if self.max_rows > 1 else self.label

    @property
    def default_row(self) -> Any:
        return self.row_type(*(column.default for column in self.columns.values()))

    def numbers_of(self, row: Any) -> Any:
        """The row as it is when it is on."""
        return self.row_type(*row[: len(self.columns)])

    def switched(self, row: Any, on: bool) -> Any:
        return self.numbers_of(row) if on else self._off_row_type(*self.numbers_of(row), False)

    @functools.cached_property
    def _off_row_type(self) -> Any:
        return namedtuple("SwitchedOff", [*self.columns, "on"])  # pyright: ignore[reportUntypedNamedTuple]

    def valid_rows(self, rows: list[Any]) -> list[Any]:
        """Those that pass `check`, as many as there is room for."""
        valid = []
        for row in rows:
            with suppress(ValueError):
                valid.append(self._check_row(1, row))
        return valid[: self.max_rows]

    @functools.cached_property
    def cells(self) -> dict[str, Number]:
        """By what follows the table's name in a key."""
        count = Number(
            label=f"The number of {self.plural}" if self.max_rows > 1 else self.label,
            help=self.help,
            address=re.sub("[ -]", "_", self.plural),
            default=0,
            limits=(0, self.max_rows),
            whole=True,
        )
        return {"count": count} | {
            f"{number}.{field}": dataclasses.replace(
                column,
                label=f"{self.row_label(number)} {column.label}",
                address="/".join(
                    [self.address, *[str(number)] * (self.max_rows > 1), column.address]
                ),
            )
            for number in range(1, self.max_rows + 1)
            for field, column in self.columns.items()
        }

    def with_cell(self, rows: tuple[Any, ...], cell: str, value: Any) -> tuple[Any, ...]:
        """Rows that are missing are added with their defaults."""
        padded = [*rows, *[self.default_row] * self.max_rows]
        if cell == "count":
            return tuple(padded[:value])
        number, field = cell.split(".")
        padded[int(number) - 1] = padded[int(number) - 1]._replace(**{field: value})
        return tuple(padded[: max(len(rows), int(number))])

    def _check_row(self, number: int, row: Any) -> Any:
        names = [*self.columns, *["on"] * self.can_switch_off]
        if isinstance(row, list | tuple) and len(self.columns) <= len(row) <= len(names):
            row = dict(zip(names, row, strict=False))
        if not isinstance(row, dict) or not self.columns.keys() <= row.keys() <= set(names):
            fields = ", ".join(self.columns)
            raise ValueError(
                f"{self.row_label(number)} must give {fields}, not {reprlib.repr(row)}"
            )
        if not isinstance(on := row.get("on", True), bool):
            raise ValueError(
                f'"on" of {self.row_label(number)} must be true or false, not {reprlib.repr(on)}'
            )
        numbers = [self.cells[f"{number}.{key}"].check(row[key]) for key in self.columns]
        return self.switched(numbers, on)


def is_on(row: Any) -> bool:
    return getattr(row, "on", True)


def _is_list_of_rows(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(
        isinstance(v, list | tuple | dict) for v in value
    )


Parameter = Number | Choice | Switch | Table


def declare(parameter: Parameter) -> Any:
    """A dataclass field that takes its default from `parameter` and remembers it."""
    return dataclasses.field(default=parameter.default, metadata={"parameter": parameter})


@functools.cache
def parameters_of(settings_class: type) -> dict[str, Parameter]:
    """The table of a settings class, by field name."""
    return {field.name: field.metadata["parameter"] for field in dataclasses.fields(settings_class)}


@functools.cache
def parameters_by_key(settings_class: type) -> dict[str, Parameter]:
    """All that `Values.changed` takes: the fields, and the cells of those that are tables."""
    fields = parameters_of(settings_class)
    tables = {name: each for name, each in fields.items() if isinstance(each, Table)}
    return fields | {
        f"{name}.{key}": cell for name, table in tables.items() for key, cell in table.cells.items()
    }


def number_of(settings_class: type, key: str) -> Number:
    """The parameter at a key that is known to hold a number."""
    parameter = parameters_by_key(settings_class)[key]
    assert isinstance(parameter, Number)
    return parameter


def is_continuous(parameter: Parameter) -> bool:
    """Whether it can move by degrees. A count of rows cannot."""
    return isinstance(parameter, Number) and not parameter.whole


@dataclass(frozen=True)
class Values:
    """The base of settings classes: immutable, and valid whenever made by `changed`."""

    def changed(self, /, **changes: Any) -> Self:
        """A copy with `changes`, each checked against its parameter. Raises `ValueError`."""
        parameters = parameters_by_key(type(self))
        unknown = changes.keys() - parameters.keys()
        if unknown:
            raise ValueError(f"there is no setting named {reprlib.repr(min(unknown))}")
        checked: dict[str, Any] = {}
        for key, value in changes.items():
            name, _, cell = key.partition(".")
            value = parameters[key].check(value)
            if cell and isinstance(table := parameters[name], Table):
                value = table.with_cell(checked.get(name, getattr(self, name)), cell, value)
            checked[name] = value
        return dataclasses.replace(self, **self.reconcile(checked))

    def get(self, key: str) -> Any:
        """A field or a table's number; None if that table has no such row."""
        if "." not in key:
            return getattr(self, key)
        name, number, field = key.split(".")
        rows = getattr(self, name)
        return getattr(rows[int(number) - 1], field) if int(number) <= len(rows) else None

    def reconcile(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Adjust `changes` where one setting depends on another."""
        return changes

    def preset_values(self) -> dict[str, Any]:
        """What a preset, an A/B slot or an undo step holds."""
        table = parameters_of(type(self))
        return {key: getattr(self, key) for key, each in table.items() if each.in_preset}
