"""The response that a filter is to have: a slope and its other parts, at no sample rate yet."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from numbers import Real
from typing import Any, NamedTuple

from . import units
from .checks import band_in, check_sample_rate, number_in
from .kernels import cookbook
from .kernels.curve_rules import alpha_of, band_at_rate, bend_at_rate, pass_section, section_at_rate

_STEEPEST_DB_PER_OCTAVE = round(units.MAX_SLOPE_DB_PER_OCTAVE, 4)


def check_slope(value: float) -> float:
    if type(value) is float and abs(value) <= _STEEPEST_DB_PER_OCTAVE:
        return value  # quickly, as it may be set for every block
    return number_in(
        "slope_db_per_octave", value, -_STEEPEST_DB_PER_OCTAVE, _STEEPEST_DB_PER_OCTAVE
    )


class Bend(NamedTuple):
    """Above `frequency_hz`, the slope changes by `change_db_per_octave`."""

    frequency_hz: float
    change_db_per_octave: float

    @property
    def alpha(self) -> float:
        return self.change_db_per_octave / units.DB_PER_OCTAVE_PER_ALPHA


class Bell(NamedTuple):
    """The peaking filter of Bristow-Johnson's cookbook."""

    frequency_hz: float
    gain_db: float
    q: float


class Shelf(NamedTuple):
    """The cookbook's shelf: `gain_db` on its `side`, and half of that at its frequency."""

    side: units.Side
    frequency_hz: float
    gain_db: float
    q: float


class Pass(NamedTuple):
    """A Butterworth high-pass or low-pass, 3 dB down at its frequency."""

    frequency_hz: float
    db_per_octave: int

    @property
    def order(self) -> int:
        return self.db_per_octave // 6


class FilterSection(NamedTuple):
    """One biquad of a bell, a shelf or a pass. Its `kind` is one of `cookbook`'s."""

    kind: int
    frequency_hz: float
    gain_db: float
    q: float

    @property
    def is_pass(self) -> bool:
        return self.kind >= cookbook.HIGH_PASS

    @property
    def is_audible(self) -> bool:
        return self.is_pass or self.gain_db != 0


# Bends, bells or shelves as a caller may give them: any rows of their values.
Rows = Iterable[Sequence[Any]]

_LIMITS = {
    "frequency_hz": (
        units.MIN_LIBRARY_RATE_HZ * units.MIN_FREQUENCY_PER_RATE,
        units.MAX_FREQUENCY_HZ,
    ),
    "change_db_per_octave": (-units.MAX_BEND_DB_PER_OCTAVE, units.MAX_BEND_DB_PER_OCTAVE),
    "gain_db": (-units.MAX_BELL_GAIN_DB, units.MAX_BELL_GAIN_DB),
    "q": (units.MIN_BELL_Q, units.MAX_BELL_Q),
}
_SHELF_KINDS = {"low": cookbook.LOW_SHELF, "high": cookbook.HIGH_SHELF}
_CHOICES = {"side": units.SIDES, "db_per_octave": units.PASS_DB_PER_OCTAVE}


def check_bends(value: Rows) -> tuple[Bend, ...]:
    return tuple(map(Bend._make, _check_rows("bends", value, Bend._fields, units.MAX_BENDS)))


def check_bells(value: Rows) -> tuple[Bell, ...]:
    return tuple(map(Bell._make, _check_rows("bells", value, Bell._fields, units.MAX_BELLS)))


def check_shelves(value: Rows) -> tuple[Shelf, ...]:
    return tuple(map(Shelf._make, _check_rows("shelves", value, Shelf._fields, units.MAX_BELLS)))


def check_pass(name: str, value: Any) -> Pass | None:
    if value is None:
        return None
    try:
        row = dict(zip(Pass._fields, value, strict=True))
    except (TypeError, ValueError):
        fields = ", ".join(Pass._fields)
        raise ValueError(f"{name} must be ({fields}) or None, not {value!r}") from None
    return Pass._make(_check_field(name, *item) for item in row.items())


def _check_rows(name: str, value: Any, fields: tuple[str, ...], most: int) -> list[list[Any]]:
    try:
        rows = [dict(zip(fields, row, strict=True)) for row in islice(value, most + 1)]
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a list of ({', '.join(fields)}), not {value!r}") from None
    if len(rows) > most:
        raise ValueError(f"{name} must number at most {most}")
    return [
        [_check_field(f"{name}[{index}]", *item) for item in row.items()]
        for index, row in enumerate(rows)
    ]


def _check_field(name: str, field: str, value: Any) -> Any:
    if field in _LIMITS:
        return number_in(f"{name}.{field}", value, *_LIMITS[field])
    choices: Sequence[Any] = _CHOICES[field]
    if not isinstance(value, str | Real) or value not in choices:
        listed = ", ".join(map(str, choices))
        raise ValueError(f"{name}.{field} must be one of {listed}, not {value!r}")
    return choices[choices.index(value)]


@dataclass(frozen=True)
class Curve:
    """A slope over a band, with its bends, bells, shelves and passes. Making one checks them."""

    slope_db_per_octave: float
    band_hz: tuple[float, float] = units.DEFAULT_BAND_HZ
    edges: units.Edges = "shelf"
    pivot_hz: float = units.DEFAULT_PIVOT_HZ
    bends: tuple[Bend, ...] = ()
    bells: tuple[Bell, ...] = ()
    shelves: tuple[Shelf, ...] = ()
    high_pass: Pass | None = None
    low_pass: Pass | None = None

    def __post_init__(self) -> None:
        limits_hz = _LIMITS["frequency_hz"]
        checked = {
            "slope_db_per_octave": check_slope(self.slope_db_per_octave),
            "band_hz": band_in("band_hz", self.band_hz, *limits_hz),
            "pivot_hz": number_in("pivot_hz", self.pivot_hz, *limits_hz),
            "bends": check_bends(self.bends),
            "bells": check_bells(self.bells),
            "shelves": check_shelves(self.shelves),
            "high_pass": check_pass("high_pass", self.high_pass),
            "low_pass": check_pass("low_pass", self.low_pass),
        }
        if self.edges not in units.EDGES:
            raise ValueError(f"edges must be one of {', '.join(units.EDGES)}, not {self.edges!r}")
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if len(self.bells) + len(self.shelves) > units.MAX_BELLS:
            raise ValueError(f"bells and shelves must number at most {units.MAX_BELLS} in all")

    @property
    def alpha(self) -> float:
        return alpha_of(self.slope_db_per_octave)

    @property
    def sections(self) -> tuple[FilterSection, ...]:
        """The bells, shelves, high-pass and low-pass, in that order. Some may have no gain."""
        sections = [FilterSection(cookbook.BELL, *bell) for bell in self.bells]
        sections += [FilterSection(_SHELF_KINDS[each.side], *each[1:]) for each in self.shelves]
        for each, kind in (self.high_pass, cookbook.HIGH_PASS), (self.low_pass, cookbook.LOW_PASS):
            if each:
                for index in range((each.order + 1) // 2):
                    section_kind, q = pass_section(kind, each.order, index)
                    sections.append(FilterSection(section_kind, each.frequency_hz, 0.0, q))
        return tuple(sections)

    @property
    def is_flat(self) -> bool:
        """Whether sound passes unchanged."""
        slopes = self.alpha or any(bend.alpha for bend in self.bends)
        return not (slopes or any(each.is_audible for each in self.sections) or self.edges == "cut")

    def at_rate(self, sample_rate_hz: float, *, squeeze: bool = False) -> "Curve":
        """This curve with its top and its pivot lowered to what the sample rate can carry.

        So are the bends of shelf edges. Bells, high shelves and a low-pass too near Nyquist are
        left out. Low shelves and a high-pass act on all below them, and so are lowered. A band
        wholly above the top is an error, unless `squeeze`: live sound must go on.
        """
        rate_hz = check_sample_rate(sample_rate_hz)
        top_hz = units.MAX_TOP_PER_RATE * rate_hz
        low_hz, high_hz = self.band_hz
        if low_hz >= top_hz and not squeeze:
            raise ValueError(
                f"band_hz must begin below {top_hz:g} Hz at a sample rate of {rate_hz:g} Hz, "
                f"not at {low_hz:g} Hz"
            )
        frequencies_hz = [each.frequency_hz for each in (*self.bends, *self.sections)]
        lowest_hz = min(low_hz, self.pivot_hz, *frequencies_hz)
        if lowest_hz / rate_hz < units.MIN_FREQUENCY_PER_RATE:
            name = {self.pivot_hz: "pivot_hz", low_hz: "band_hz"}.get(lowest_hz, "frequency_hz")
            raise ValueError(
                f"{name} must be at least {units.MIN_FREQUENCY_PER_RATE * rate_hz:.3g} Hz at a "
                f"sample rate of {rate_hz:g} Hz, not {lowest_hz:g} Hz"
            )
        if max(high_hz, self.pivot_hz, *frequencies_hz) <= top_hz:
            return self

        def carried(kind: int, row: Any) -> Any:
            hz = row and section_at_rate(kind, row.frequency_hz, rate_hz)
            return row._replace(frequency_hz=hz) if hz else None

        low_hz, high_hz, pivot_hz = band_at_rate(low_hz, high_hz, self.pivot_hz, rate_hz)
        edges = units.EDGES.index(self.edges)
        return replace(
            self,
            band_hz=(low_hz, high_hz),
            pivot_hz=pivot_hz,
            bends=[(bend_at_rate(hz, edges, rate_hz), change) for hz, change in self.bends],
            bells=filter(None, [carried(cookbook.BELL, each) for each in self.bells]),
            shelves=filter(None, [carried(_SHELF_KINDS[each.side], each) for each in self.shelves]),
            high_pass=carried(cookbook.HIGH_PASS, self.high_pass),
            low_pass=carried(cookbook.LOW_PASS, self.low_pass),
        )


def curve_from_rows(
    slope_db_per_octave: float,
    band_hz: tuple[float, float],
    edges: units.Edges,
    pivot_hz: float,
    bends: Rows,
    bells: Rows,
    shelves: Rows,
    high_pass: tuple[float, float] | None,
    low_pass: tuple[float, float] | None,
) -> Curve:
    """From the library's arguments, which give each part as a plain row of its values."""
    return Curve(
        slope_db_per_octave,
        band_hz,
        edges,
        pivot_hz,
        check_bends(bends),
        check_bells(bells),
        check_shelves(shelves),
        check_pass("high_pass", high_pass),
        check_pass("low_pass", low_pass),
    )
