"""The parameter table of Shape and of the command line: everything that affects the sound."""

from dataclasses import dataclass, replace
from typing import Any

from ..dsp import units
from ..dsp.curve import Bell, Bend, Pass
from .parameters import Choice, Number, Switch, Table, Values, declare, is_on
from .values import format_number

NARROW_SLOPE_DB_PER_OCTAVE = units.DB_PER_OCTAVE_PER_ALPHA
# A dragged band limit stops this far from the other one, so that both can still be grabbed.
_MIN_DRAGGED_BAND_RATIO = 1.1

SLOPE = Number(
    label="Slope",
    address="slope",
    help="How much the level rises with each octave. Negative is darker.",
    default=units.PINK_DB_PER_OCTAVE,
    limits=(-units.MAX_SLOPE_DB_PER_OCTAVE, units.MAX_SLOPE_DB_PER_OCTAVE),
    span=(-NARROW_SLOPE_DB_PER_OCTAVE, NARROW_SLOPE_DB_PER_OCTAVE),
    unit="dB/oct",
    step=0.1,
    decimals=2,
)
GAIN = Number(
    label="Gain",
    address="gain",
    help="The output gain after the tilt. Noise has its own level.",
    default=0.0,
    limits=(-120.0, 60.0),
    span=(-24.0, 24.0),
    unit="dB",
    step=0.5,
)


def frequency(label: str, address: str, default_hz: float, help_text: str) -> Number:
    """A frequency on the usual log slider, nudged by semitones."""
    return Number(
        label=label,
        address=address,
        help=help_text,
        default=default_hz,
        limits=(units.MIN_FREQUENCY_HZ, units.MAX_FREQUENCY_HZ),
        span=units.DEFAULT_BAND_HZ,
        unit="Hz",
        curve="log",
        step=1 / 12,
    )


BENDS = Table(
    label="Bend",
    plural="bends",
    address="bend",
    help="Above a bend's frequency, the slope changes.",
    row_type=Bend,
    max_rows=units.MAX_BENDS,
    can_switch_off=True,
    columns={
        "frequency_hz": frequency("frequency", "frequency", 1000.0, "Where the slope changes."),
        "change_db_per_octave": Number(
            label="change",
            address="change",
            help="What is added to the slope above the bend.",
            default=0.0,
            limits=(-units.MAX_BEND_DB_PER_OCTAVE, units.MAX_BEND_DB_PER_OCTAVE),
            unit="dB/oct",
            step=0.1,
            decimals=2,
        ),
    },
)
BELLS = Table(
    label="Bell",
    plural="bells",
    address="bell",
    help="A peak or a dip, as in a parametric equaliser.",
    row_type=Bell,
    max_rows=units.MAX_BELLS,
    can_switch_off=True,
    columns={
        "frequency_hz": frequency("frequency", "frequency", 1000.0, "The centre of the bell."),
        "gain_db": Number(
            label="gain",
            address="gain",
            help="The boost or cut at the bell's centre.",
            default=0.0,
            limits=(-units.MAX_BELL_GAIN_DB, units.MAX_BELL_GAIN_DB),
            unit="dB",
            step=0.5,
        ),
        "q": Number(
            label="Q",
            address="q",
            help="Higher is narrower. At 1.4 the bell is one octave wide.",
            default=1.0,
            limits=(units.MIN_BELL_Q, units.MAX_BELL_Q),
            span=(units.MIN_BELL_Q, units.MAX_USUAL_BELL_Q),
            curve="log",
            step=1 / 6,
            decimals=2,
        ),
    },
)


def _shelves(side: units.Side, default_hz: float) -> Table:
    """A shelf has a bell's three numbers, with the same ranges."""
    where, numbers = "below" if side == "low" else "above", BELLS.columns
    return replace(
        BELLS,
        label=f"{side.title()} shelf",
        plural=f"{side} shelves",
        address=f"{side}_shelf",
        help=f"A boost or a cut of all that lies {where} a frequency.",
        columns={
            "frequency_hz": frequency(
                "frequency", "frequency", default_hz, "Where the shelf has half of its gain."
            ),
            "gain_db": replace(numbers["gain_db"], help=f"The boost or cut {where} the frequency."),
            "q": replace(
                numbers["q"], default=0.707, help="Higher is steeper. Above 0.71 it overshoots."
            ),
        },
    )


def _pass(side: units.Side, default_hz: float) -> Table:
    return Table(
        label=f"{side.title()}-pass",
        plural=f"{side}-pass",
        address=f"{side}_pass",
        help=f"Removes what lies {'below' if side == 'high' else 'above'} a frequency.",
        row_type=Pass,
        max_rows=1,
        can_switch_off=True,
        columns={
            "frequency_hz": frequency(
                "frequency", "frequency", default_hz, "Where it is 3 dB down."
            ),
            "db_per_octave": Number(
                label="slope",
                address="slope",
                help="How steeply it falls.",
                default=12,
                limits=(units.PASS_DB_PER_OCTAVE[0], units.PASS_DB_PER_OCTAVE[-1]),
                unit="dB/oct",
                step=6,
                whole=True,
                multiple_of=6,
            ),
        },
    )


# The parts of a curve, by their field of `Settings`.
TABLES = {
    "bends": BENDS,
    "bells": BELLS,
    "low_shelves": _shelves("low", 100.0),
    "high_shelves": _shelves("high", 8000.0),
    "high_pass": _pass("high", 30.0),
    "low_pass": _pass("low", 18000.0),
}
# These share one limit.
BELLS_AND_SHELVES = "bells", "low_shelves", "high_shelves"


def keep_band_open(
    current: Values, changes: dict[str, Any], low: str = "low_hz", high: str = "high_hz"
) -> dict[str, Any]:
    """Stop one moving band limit short of the other; refuse a crossed pair."""
    low_hz, high_hz = getattr(current, low), getattr(current, high)
    if low in changes and high in changes:
        if changes[low] >= changes[high]:
            raise ValueError("the band's low limit must be below its high limit")
    elif low in changes:
        return {**changes, low: min(changes[low], max(low_hz, high_hz / _MIN_DRAGGED_BAND_RATIO))}
    elif high in changes:
        return {**changes, high: max(changes[high], min(high_hz, low_hz * _MIN_DRAGGED_BAND_RATIO))}
    return changes


def two_channels_notice(apply_to: str, channels: dict[str, int]) -> str:
    """A sentence if mid or side is chosen, and one of these named things is not stereo."""
    for name, count in channels.items():
        if apply_to != "both" and count != 2:
            has = "is mono" if count == 1 else f"has {count} channels"
            return f"Filtering only the {apply_to} needs two channels, but {name} {has}."
    return ""


def default_edges(source: str) -> units.Edges:
    return "exact" if source == "noise" else "shelf"


@dataclass(frozen=True)
class Settings(Values):
    """The sound follows each of these in 80 ms, by a glide or a cross-fade."""

    slope_db_per_octave: float = declare(SLOPE)
    low_hz: float = declare(
        frequency("Low", "low", units.DEFAULT_BAND_HZ[0], "Where the slope begins.")
    )
    high_hz: float = declare(
        frequency("High", "high", units.DEFAULT_BAND_HZ[1], "Where the slope ends.")
    )
    pivot_hz: float = declare(
        frequency("Pivot", "pivot", units.DEFAULT_PIVOT_HZ, "The frequency whose gain is 0 dB.")
    )
    edges: units.Edges = declare(
        Choice(
            label="Edges",
            address="edges",
            help="Shelf levels off at the band's limits, Exact holds the slope right up to them, "
            "and Cut also removes what lies outside.",
            default="exact",
            options={edges: edges.title() for edges in units.EDGES},
        )
    )
    bends: tuple[Bend, ...] = declare(BENDS)
    bells: tuple[Bell, ...] = declare(BELLS)
    low_shelves: tuple[Bell, ...] = declare(TABLES["low_shelves"])
    high_shelves: tuple[Bell, ...] = declare(TABLES["high_shelves"])
    # Each holds one pass, or none.
    high_pass: tuple[Pass, ...] = declare(TABLES["high_pass"])
    low_pass: tuple[Pass, ...] = declare(TABLES["low_pass"])
    apply_to: units.ApplyTo = declare(
        Choice(
            label="Apply to",
            address="apply_to",
            help="Mid filters only what left and right share, and Side only how they differ. "
            "Those two need two channels.",
            default="both",
            options={half: half.title() for half in units.APPLY_TO},
        )
    )
    source: str = declare(
        Choice(
            label="Source",
            address="source",
            help="What is tilted: noise, the live input, a file, or all that the computer plays.",
            default="noise",
            options={"noise": "Noise", "input": "Input", "file": "File", "system": "System"},
            in_preset=False,
        )
    )
    level_dbfs: float = declare(
        Number(
            label="Level",
            address="level",
            help="The noise's RMS level, whatever its slope. A full-scale sine reads 0 dBFS.",
            default=units.DEFAULT_LEVEL_DBFS,
            limits=(units.MIN_LEVEL_DBFS, units.MAX_GAUSSIAN_LEVEL_DBFS),
            span=(-60.0, units.MAX_GAUSSIAN_LEVEL_DBFS),
            unit="dBFS",
            step=0.5,
            in_preset=False,
        )
    )
    gain_db: float = declare(GAIN)
    auto_gain: bool = declare(
        Switch(
            label="Auto gain",
            address="auto_gain",
            help="Keep the sound equally loud on every curve.",
            default=True,
        )
    )
    lfo_rate_hz: float = declare(
        Number(
            label="LFO rate",
            address="lfo_rate",
            help="How often the slope swings.",
            default=1.0,
            limits=(0.02, 200.0),
            unit="Hz",
            curve="log",
            step=1 / 6,
        )
    )
    lfo_depth_db_per_octave: float = declare(
        Number(
            label="LFO depth",
            address="lfo_depth",
            help="How far the slope swings to each side. Zero turns the LFO off.",
            default=0.0,
            limits=(0.0, NARROW_SLOPE_DB_PER_OCTAVE),
            unit="dB/oct",
            step=0.1,
            decimals=2,
        )
    )
    envelope_depth_db_per_octave: float = declare(
        Number(
            label="Envelope",
            address="envelope_depth",
            help="What a loud input adds to the slope: nothing at −50 dBFS, all of it at −10 dBFS.",
            default=0.0,
            limits=(-2 * NARROW_SLOPE_DB_PER_OCTAVE, 2 * NARROW_SLOPE_DB_PER_OCTAVE),
            unit="dB/oct",
            step=0.1,
            decimals=2,
        )
    )
    envelope_release_ms: float = declare(
        Number(
            label="Release",
            address="envelope_release",
            help="How slowly the envelope falls when the input gets quieter.",
            default=200.0,
            limits=(20.0, 2000.0),
            unit="ms",
            curve="log",
            step=1 / 6,
            decimals=0,
        )
    )
    loop: bool = declare(
        Switch(
            label="Loop",
            address="loop",
            help="Start the file again when it ends.",
            default=True,
            in_preset=False,
        )
    )
    bypass: bool = declare(
        Switch(
            label="Bypass",
            address="bypass",
            help="Hear the source without the tilt.",
            default=False,
            in_preset=False,
        )
    )
    mute: bool = declare(
        Switch(
            label="Mute",
            address="mute",
            help="Silence the output without stopping.",
            default=False,
            in_preset=False,
        )
    )

    @property
    def alpha(self) -> float:
        return self.slope_db_per_octave / units.DB_PER_OCTAVE_PER_ALPHA

    @property
    def band_hz(self) -> tuple[float, float]:
        return self.low_hz, self.high_hz

    @property
    def modulators(self) -> list[str]:
        """The names of what moves the slope. Noise has no envelope to follow."""
        envelope = self.envelope_depth_db_per_octave and self.source != "noise"
        return ["LFO"] * bool(self.lfo_depth_db_per_octave) + ["Env"] * bool(envelope)

    def switched_on(self, field: str) -> tuple[Any, ...]:
        """The rows of one of `TABLES` that are heard."""
        return tuple(filter(is_on, getattr(self, field)))

    def room_for(self, field: str) -> int:
        """How many more rows one of `TABLES` can take."""
        sharing = BELLS_AND_SHELVES if field in BELLS_AND_SHELVES else (field,)
        return TABLES[field].max_rows - sum(len(getattr(self, each)) for each in sharing)

    def sample_rate_notice(self, sample_rate_hz: float) -> str:
        """A sentence if the user chose a top or a part that the sample rate cannot carry."""
        top_hz, changes = units.MAX_TOP_PER_RATE * sample_rate_hz, []
        if self.high_hz > top_hz and self.high_hz != units.DEFAULT_BAND_HZ[1]:
            changes.append(f"the band's top is lowered to {format_number(top_hz, 'Hz')}")
        end_hz = units.MAX_BELL_PER_RATE * sample_rate_hz
        lowered = f"lowered to {format_number(end_hz, 'Hz')}"
        for field, words in (
            ("bells", "bells from {} up are left out"),
            ("high_shelves", "high shelves from {} up are left out"),
            ("low_pass", "the low-pass at {} is left out"),
            ("low_shelves", f"low shelves from {{}} up are {lowered}"),
            ("high_pass", f"the high-pass at {{}} is {lowered}"),
        ):
            if past_hz := [hz for hz, *_ in self.switched_on(field) if hz >= end_hz]:
                changes.append(words.format(format_number(min(past_hz), "Hz")))
        if not changes:
            return ""
        return f"At a sample rate of {sample_rate_hz:g} Hz, {' and '.join(changes)}."

    def reconcile(self, changes: dict[str, Any]) -> dict[str, Any]:
        count = sum(len(changes.get(each, getattr(self, each))) for each in BELLS_AND_SHELVES)
        if count > units.MAX_BELLS:
            raise ValueError(
                f"there can be at most {units.MAX_BELLS} bells and shelves in all, not {count}"
            )
        if "source" in changes and self.edges == default_edges(self.source):
            changes = {"edges": default_edges(changes["source"]), **changes}
        return keep_band_open(self, changes)
