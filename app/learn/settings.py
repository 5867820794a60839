"""The parameter table of the Learn workspace. Lesson files name these fields."""

import math
from dataclasses import dataclass, replace
from typing import Any

from ...dsp import units
from ...dsp.curve import Bend, Curve
from ...dsp.paper import PaperDesign, paper_design
from ..parameters import Choice, Number, Switch, Values, declare, number_of, parameters_of
from ..settings import Settings, keep_band_open
from .frequency import Frequency

# A pole-zero array wider than this shows nothing but its own guard pairs.
_MAX_ARRAY_DECADES = 30

# The views of the analog array, and those of the ways to make it digital.
ANALOG_VIEWS = ("bode", "phase", "slope", "error", "time")
DIGITAL_VIEWS = ("planes", "digital")
# Those whose upper plot, the magnitude, can be left out.
TWO_PLOT_VIEWS = ("digital", "bend")
# Each of these makes one point, so it is offered only where it is in use.
RARE_VIEWS = ("phase", "series", "bend")

_BAND_KEYS = {"low_hz", "high_hz"}
_RATIO_KEYS = {"first_pole_hz", "ratio"}


@dataclass(frozen=True)
class LearnSettings(Values):
    view: str = declare(
        Choice(
            label="View",
            help="What the plot shows.",
            default="bode",
            options={
                "bode": "Bode",
                "slope": "Slope",
                "error": "Error",
                "planes": "Planes",
                "digital": "Digital",
                "time": "Time",
                "phase": "Phase",
                "series": "Series",
                "bend": "Bend",
            },
        )
    )
    alpha: float = declare(
        Number(
            label="Slope α",
            help="The slope: −1 integrates, +1 differentiates. It slides the zeros.",
            default=-0.5,
            limits=(-1.0, 1.0),
            step=0.05,
            decimals=2,
        )
    )
    order: int = declare(
        Number(
            label="Pairs N",
            help="The number of pole-zero pairs, which is the order of the filter.",
            default=12,
            limits=(1, 30),
            whole=True,
        )
    )
    guard: int = declare(
        Number(
            label="Guard K",
            help="The pairs beyond each end of the good band.",
            default=2,
            limits=(0, 8),
            whole=True,
        )
    )
    placement: str = declare(
        Choice(
            label="Place by",
            help="Spread the poles over a band, step from a first pole by a ratio, "
            "or fill a band with pairs as Oustaloup does.",
            default="band",
            options={"band": "Band", "ratio": "Ratio", "oustaloup": "Oustaloup"},
        )
    )
    low_hz: float = declare(
        Frequency(label="Low", help="Where the good band begins.", default=units.DEFAULT_BAND_HZ[0])
    )
    high_hz: float = declare(
        Frequency(label="High", help="Where the good band ends.", default=units.DEFAULT_BAND_HZ[1])
    )
    first_pole_hz: float = declare(
        Frequency(
            label="First pole",
            help="The break frequency of the lowest pole.",
            default=100.0,
            span=(0.1, 10_000.0),
            step=1 / 6,
        )
    )
    ratio: float = declare(
        Number(
            label="Ratio r",
            help="Each pole's frequency over that of the one before.",
            default=2.0,
            limits=(1.05, 100.0),
            curve="log",
            step=1 / 12,
            decimals=2,
        )
    )
    last_zero: bool = declare(
        Switch(
            label="Last zero",
            help="Without it the response ends falling, as that of one pole does.",
            default=True,
        )
    )
    fold_ends: bool = declare(
        Switch(
            label="Fold ends",
            help="Move the first and last zeros to make up for the pairs missing beyond them.",
            default=False,
        )
    )
    bend_hz: float = declare(
        Frequency(label="Bend at", help="Where the slope changes.", default=1000.0)
    )
    bend_alpha: float = declare(
        Number(
            label="Bend β",
            help="What the bend adds to the slope α.",
            default=-0.5,
            limits=(-1.0, 1.0),
            step=0.05,
            decimals=2,
        )
    )
    sample_rate_hz: float = declare(
        Frequency(
            label="Sample rate",
            help="The rate at which the filter is made digital.",
            default=48000.0,
            span=(8000, 192_000),
            step=1 / 4,
        )
    )
    method: str = declare(
        Choice(
            label="Method",
            help="The digital filter that is marked and heard: the plain bilinear transform, "
            "the paper's prewarped one, or Spectilt's refinement.",
            default="prewarped",
            options={"plain": "Plain", "prewarped": "Prewarped", "refined": "Spectilt"},
        )
    )
    show_phase: bool = declare(
        Switch(label="Phase", help="Show the phase under the magnitude.", default=True)
    )
    show_magnitude: bool = declare(
        Switch(label="Magnitude", help="Show the magnitude above the other plot.", default=True)
    )
    pin_centre: bool = declare(
        Switch(
            label="0 dB at centre",
            help="Put 0 dB at the band's centre, so that the curve turns about it.",
            default=False,
        )
    )
    waveform: str = declare(
        Choice(
            label="Signal",
            help="What goes through the filter.",
            default="all",
            options={
                "all": "All four",
                "step": "Step",
                "square": "Square",
                "triangle": "Triangle",
                "sine": "Sine",
            },
        )
    )
    slope_unit: str = declare(
        Choice(
            label="Units",
            help="Slopes in dB per octave, dB per decade, or nepers per neper, the unit of α.",
            default="octave",
            options={"octave": "dB/oct", "decade": "dB/dec", "neper": "Np/Np"},
        )
    )
    frequency_unit: str = declare(
        Choice(
            label="Frequency",
            help="Show and type frequencies in hertz or in radians per second.",
            default="hz",
            options={"hz": "Hz", "radians": "rad/s"},
        )
    )
    level_dbfs: float = declare(replace(parameters_of(Settings)["level_dbfs"], address=""))

    @property
    def is_one_pole(self) -> bool:
        return self.order == 1 and not self.last_zero and self.view != "bend"

    @property
    def is_folded(self) -> bool:
        """The paper's ways of making an array digital leave no room for a folded zero."""
        return self.fold_ends and self.order > 1 and self.view in ANALOG_VIEWS

    @property
    def design(self) -> PaperDesign:
        if self.placement == "band":
            return paper_design(self.alpha, (self.low_hz, self.high_hz), self.order, self.guard)
        if self.placement == "oustaloup":
            # Each pair is centred in one of N equal parts of the band.
            ratio = (self.high_hz / self.low_hz) ** (1 / self.order)
            first_pole_hz = self.low_hz * ratio ** ((1 + self.alpha) / 2)
            return PaperDesign(self.alpha, first_pole_hz, ratio, self.order, guard=0)
        return paper_design(
            self.alpha,
            order=self.order,
            guard=self.guard,
            first_pole_hz=self.first_pole_hz,
            ratio=self.ratio,
        )

    @property
    def band_hz(self) -> tuple[float, float]:
        """The good band. Oustaloup's holds still, though his poles move with alpha."""
        return (self.low_hz, self.high_hz) if self.placement == "oustaloup" else self.design.band_hz

    def bent_curve(self, sample_rate_hz: float, transposition: float = 1.0) -> Curve:
        """What the Bend view shows and plays: a curve of Shape's, 0 dB where its band begins."""
        per_alpha = units.DB_PER_OCTAVE_PER_ALPHA
        low_hz, high_hz, bend_hz = (
            within_design_range(hz * transposition, sample_rate_hz)
            for hz in (self.low_hz, self.high_hz, self.bend_hz)
        )
        if low_hz == high_hz:  # the whole band lies beyond one end of the range
            low_hz, high_hz = (within_design_range(low_hz * k, sample_rate_hz) for k in (0.5, 2))
        bend = Bend(bend_hz, self.bend_alpha * per_alpha)
        curve = Curve(self.alpha * per_alpha, (low_hz, high_hz), "exact", low_hz, (bend,))
        return curve.at_rate(sample_rate_hz, squeeze=True)

    def reconcile(self, changes: dict[str, Any]) -> dict[str, Any]:
        changes = keep_band_open(self, changes)
        if changes.keys() == {"placement"}:
            changes = {**self._equivalent_placement(changes["placement"]), **changes}
        elif bool(changes.keys() & _BAND_KEYS) != bool(changes.keys() & _RATIO_KEYS):
            by_band = "band" if self.placement == "ratio" else self.placement
            changes = {"placement": by_band if changes.keys() & _BAND_KEYS else "ratio", **changes}
        return {**changes, **_order_and_guard(replace(self, **changes), changes)}

    def _equivalent_placement(self, placement: str) -> dict[str, float]:
        """The same poles, or the same band, in terms of `placement`."""
        design = self.design
        if placement == "ratio":
            wanted = {"first_pole_hz": design.first_pole_hz, "ratio": design.ratio}
        else:
            wanted = dict(zip(("low_hz", "high_hz"), self.band_hz, strict=True))
        allowed = {key: number(key).clamp(value) for key, value in wanted.items()}
        return allowed if placement == "ratio" or allowed["low_hz"] < allowed["high_hz"] else {}


def number(key: str) -> Number:
    return number_of(LearnSettings, key)


def within_design_range(hz: float, sample_rate_hz: float) -> float:
    """The nearest frequency that Spectilt's own filter takes at this rate."""
    lowest_hz = 1.000001 * units.MIN_FREQUENCY_PER_RATE * sample_rate_hz  # clear of rounding
    return min(max(hz, lowest_hz), units.MAX_FREQUENCY_HZ)


def _order_and_guard(new: LearnSettings, changes: dict[str, Any]) -> dict[str, int]:
    """Leave a band between the guards. Whichever of the two was not set gives way."""
    if new.placement == "oustaloup":
        return {"guard": 0}
    inside = 2 if new.placement == "band" else 1
    order, guard = new.order, new.guard
    if "guard" in changes and order < 2 * guard + inside:
        if "order" in changes:
            raise ValueError(f"order must be at least {2 * guard + inside} when guard is {guard}")
        order = 2 * guard + inside
    order = max(order, inside)
    guard = min(guard, (order - inside) // 2)
    if new.placement == "band":
        decades = math.log10(new.high_hz / new.low_hz)
        while decades * order / (order - 1 - 2 * guard) > _MAX_ARRAY_DECADES:
            guard -= 1
    return {"order": order, "guard": guard}
