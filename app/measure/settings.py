"""The parameter table of Measure: the generator, the analyser and the target."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ...dsp import units
from ...dsp.analysis import limits
from ...dsp.curve import Curve
from ..parameters import Choice, Number, Parameter, Switch, Table, Values, declare, parameters_of
from ..settings import Settings, keep_band_open
from ..speakers import Speaker
from ..values import format_number, parse_number
from .limits import (
    CUT_RANGE_DB,
    DEFAULT_MAX_BOOST_DB,
    DEFAULT_MAX_CUT_DB,
    DEFAULT_TARGET_DB_PER_OCTAVE,
    Detail,
)
from .noise_presets import MAX_LEVEL_DBFS, NOISE_PRESETS, ROUTINGS
from .targets import HOUSE_CURVES, TargetCurve, slope_target

# Of a drawn target: its bends, and its two ends.
MAX_TARGET_POINTS = units.MAX_BENDS + 2


class TargetPoint(NamedTuple):
    frequency_hz: float
    level_db: float


def _as_in_shape(key: str, **changes: Any) -> Parameter:
    return replace(parameters_of(Settings)[key], address="", **changes)


@dataclass(frozen=True)
class MeasureSettings(Values):
    mode: str = declare(
        Choice(
            label="Mode",
            help="A guided run measures and corrects all speakers at several seats. The analyser "
            "plays any noise, and shows what the microphone hears as it happens.",
            default="guided",
            options={"guided": "Guided run", "analyser": "Analyser"},
            in_preset=False,
        )
    )
    slope_db_per_octave: float = declare(_as_in_shape("slope_db_per_octave"))
    low_hz: float = declare(_as_in_shape("low_hz", help="Where the noise begins."))
    high_hz: float = declare(_as_in_shape("high_hz", help="Where the noise ends."))
    edges: units.Edges = declare(_as_in_shape("edges"))
    level_dbfs: float = declare(
        _as_in_shape("level_dbfs", limits=(units.MIN_LEVEL_DBFS, max(MAX_LEVEL_DBFS.values())))
    )
    kind: str = declare(
        Choice(
            label="Kind",
            help="Gaussian noise never repeats. Periodic noise repeats in step with the "
            "analyser, so that the reading is steady after one period; use it with one speaker.",
            default="gaussian",
            options={"gaussian": "Gaussian", "periodic": "Periodic"},
            in_preset=False,  # it bounds the level, which undo leaves alone
        )
    )
    period: str = declare(
        Choice(
            label="Period",
            help="How long periodic noise takes to repeat, at 48 kHz. The room must have fallen "
            "silent within that time.",
            default="1",
            options={"1": "1.4 s", "2": "2.7 s", "4": "5.5 s", "8": "11 s"},
        )
    )
    routing: str = declare(
        Choice(
            label="Speakers",
            help="Which speakers play. Identical noise gives a centre image, and one inverted "
            "speaker checks the polarity; measure with independent noise or one speaker.",
            default="independent",
            options=ROUTINGS,
        )
    )
    speaker: int = declare(
        Number(
            label="Speaker",
            help="The one that plays alone, or is inverted.",
            default=1,
            limits=(1, int(max(Speaker))),
            whole=True,
        )
    )
    step_seconds: float = declare(
        Number(
            label="Each for",
            help="How long each speaker plays before the next.",
            default=5.0,
            limits=(1.0, 600.0),
            span=(1.0, 30.0),
            unit="s",
            decimals=0,
        )
    )
    timer_seconds: float = declare(
        Number(
            label="Timer",
            help="Stop the noise after this long; type 10 min or 2 h. Zero turns the timer off.",
            default=0.0,
            limits=(0.0, 7 * 86400.0),
            span=(0.0, 120.0),
            unit="s",
            step=5.0,
            decimals=0,
        )
    )
    input_channel: int = declare(
        Number(
            label="Input channel",
            help="The channel of the input device that the microphone is on.",
            default=1,
            limits=(1, units.MAX_CHANNELS),
            span=(1, units.MAX_LIVE_CHANNELS),
            whole=True,
        )
    )
    resolution: str = declare(
        Choice(
            label="Bands",
            help="The width of the bands. Narrow ones take longer to settle in the bass.",
            default="3",
            options={str(count): f"1/{count} octave" for count in limits.BANDS_PER_OCTAVE},
        )
    )
    averaging: str = declare(
        Choice(
            label="Averaging",
            help="The time constant of the average. Endless averages everything since Restart.",
            default="4",
            options={
                **{seconds: f"Over {seconds} s" for seconds in ("0.25", "1", "4", "16")},
                "inf": "Endless",
            },
        )
    )
    view: str = declare(
        Choice(
            label="Plot",
            help="What the plot shows. All but the spectrum need periodic noise, or an opened "
            "impulse response.",
            default="spectrum",
            options={
                "spectrum": "Spectrum",
                "impulse": "Impulse response",
                "envelope": "Impulse response in dB",
                "magnitude": "Magnitude",
                "phase": "Phase",
                "coherence": "Coherence",
                "reverberation": "Reverberation time",
                "clarity": "Clarity",
            },
            in_preset=False,
        )
    )
    scale: str = declare(
        Choice(
            label="Power",
            help="Per band, pink noise reads flat and white rises 3 dB an octave. "
            "Per hertz, white reads flat and pink falls.",
            default="band",
            options={"band": "Per band", "hertz": "Per hertz"},
        )
    )
    plot_range: str = declare(
        Choice(
            label="Range",
            help="How many decibels the plot spans.",
            default="60",
            options={str(span_db): f"{span_db} dB" for span_db in (30, 60, 90, 150)},
        )
    )
    peak_hold: bool = declare(
        Switch(label="Peak hold", help="Mark each band's highest reading.", default=False)
    )
    weighting: str = declare(
        Choice(
            label="Weighting",
            help="The weighting of the sound levels: A follows the ear, C is usual for setting "
            "speaker levels, and Z is flat. The plot is never weighted.",
            default="c",
            options={"a": "A", "c": "C", "z": "Z"},
        )
    )
    fit_low_hz: float = declare(
        _as_in_shape(
            "low_hz",
            label="Fit from",
            default=limits.DEFAULT_FIT_HZ[0],
            help="The lowest band of the fit.",
        )
    )
    fit_high_hz: float = declare(
        _as_in_shape(
            "high_hz",
            label="Fit to",
            default=limits.DEFAULT_FIT_HZ[1],
            help="The highest band of the fit.",
        )
    )
    target_db_per_octave: float = declare(
        Number(
            label="Target",
            help="The slope that the room should have. Many listeners like about −1 dB/octave.",
            default=DEFAULT_TARGET_DB_PER_OCTAVE,
            limits=(-6.0, 6.0),
            span=(-3.0, 1.0),
            unit="dB/oct",
            step=0.1,
            decimals=2,
        )
    )
    target: str = declare(
        Choice(
            label="Target",
            help="The response that the room should have.",
            default="slope",
            options={
                "slope": "A slope",
                **{key: curve.name for key, curve in HOUSE_CURVES.items()},
                "drawn": "Drawn with bends",
                "file": "From a file…",
            },
        )
    )
    target_points: tuple[TargetPoint, ...] = declare(
        Table(
            label="Point",
            plural="points",
            help="The drawn target: a frequency and a level for each end and each bend, with "
            "semicolons between the points.",
            row_type=TargetPoint,
            max_rows=MAX_TARGET_POINTS,
            default=(TargetPoint(25.0, 4.0), TargetPoint(200.0, 0.0), TargetPoint(16000.0, -4.0)),
            columns={
                "frequency_hz": Number(
                    label="frequency", help="", default=1000.0, limits=(10, 24000), unit="Hz"
                ),
                "level_db": Number(
                    label="level", help="", default=0.0, limits=(-60, 60), unit="dB"
                ),
            },
        )
    )
    max_boost_db: float = declare(
        Number(
            label="Most boost",
            help="How far the correction may raise any frequency above the midrange. Each 3 dB "
            "doubles the power that the speaker must take there.",
            default=DEFAULT_MAX_BOOST_DB,
            limits=(0.0, 12.0),
            unit="dB",
            step=0.5,
        )
    )
    max_cut_db: float = declare(
        Number(
            label="Most cut",
            help="How far the correction may lower any frequency.",
            default=DEFAULT_MAX_CUT_DB,
            limits=CUT_RANGE_DB,
            unit="dB",
            step=0.5,
        )
    )
    detail: Detail = declare(
        Choice(
            label="Detail",
            help="Auto corrects what the next seat would share. Full corrects all that was "
            "measured, for headphones or one fixed spot.",
            default="auto",
            options={"auto": "Auto", "full": "Full"},
        )
    )
    tilt_only: bool = declare(
        Switch(
            label="Tilt only",
            help="Correct the overall balance with one slope, and leave the peaks and dips.",
            default=False,
        )
    )
    correct_within_fit: bool = declare(
        Switch(
            label="Only within the fit",
            help="Correct only between the plot's two handles, not wherever the speakers play.",
            default=False,
        )
    )

    @property
    def noise(self) -> Curve:
        return Curve(self.slope_db_per_octave, (self.low_hz, self.high_hz), self.edges)

    @property
    def fit_hz(self) -> tuple[float, float]:
        return self.fit_low_hz, self.fit_high_hz

    @property
    def bands_per_octave(self) -> int:
        return int(self.resolution)

    @property
    def averaging_seconds(self) -> float:
        return float(self.averaging)

    @property
    def correction_values(self) -> dict[str, Any]:
        """The settings that now bear on what Correct gives."""
        keys = ["target", "max_boost_db", "max_cut_db", "detail", "tilt_only", "correct_within_fit"]
        keys += {"slope": ["target_db_per_octave"], "drawn": ["target_points"]}.get(self.target, [])
        keys += ["fit_low_hz", "fit_high_hz"] * self.correct_within_fit
        return {key: getattr(self, key) for key in keys}

    def target_with(self, file_target: TargetCurve | None) -> TargetCurve:
        """The chosen target. The slope stands in for a file that is not there."""
        if self.target == "drawn":
            hz, levels_db = np.transpose(self.target_points)
            return TargetCurve("Drawn", hz, levels_db)
        if self.target == "file" and file_target:
            return file_target
        return HOUSE_CURVES.get(self.target) or slope_target(self.target_db_per_octave)

    @property
    def preset_name(self) -> str | None:
        """Which of `NOISE_PRESETS` these settings match."""
        matching = (n for n, (_, values) in NOISE_PRESETS.items() if self.changed(**values) == self)
        return next(matching, None)

    def changed(self, **changes: Any) -> Self:
        """A level that is asked for and cannot fit is refused with the highest that can."""
        level = changes.get("level_dbfs")
        level_dbfs = parse_number(level, "dBFS") if isinstance(level, str) else level
        kind = parameters_of(type(self))["kind"].check(changes.get("kind", self.kind))
        highest_dbfs = MAX_LEVEL_DBFS[str(kind)]
        if isinstance(level_dbfs, int | float) and level_dbfs > highest_dbfs:
            raise ValueError(
                f"{str(kind).title()} noise would clip at that level; "
                f"the highest is {format_number(highest_dbfs, 'dBFS')}"
            )
        return super().changed(**{"level_dbfs": min(self.level_dbfs, highest_dbfs), **changes})

    def reconcile(self, changes: dict[str, Any]) -> dict[str, Any]:
        if "target_points" in changes:
            if len(changes["target_points"]) < 2:
                raise ValueError("a drawn target needs at least two points")
            changes = {**changes, "target_points": tuple(sorted(changes["target_points"]))}
        return keep_band_open(self, keep_band_open(self, changes), "fit_low_hz", "fit_high_hz")
