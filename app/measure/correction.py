"""A room's correction, with the reading and the target that it was fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ...dsp.analysis.response import log_spaced_hz
from ...dsp.curve import Curve
from ..errors import SpectiltError
from ..speakers import Speaker
from .correction_fit import boost_db, correct_room, midrange_gain_db
from .distance import distance_db
from .limits import MIDRANGE_HZ
from .measurement import Measurement, average, provenance, with_speaker
from .settings import MeasureSettings
from .targets import TargetCurve

# Two readings of one room at one spot differ by less than this, as an RMS.
_SAME_ROOM_WITHIN_DB = 1.5


@dataclass(frozen=True, eq=False)
class SpeakerCorrection:
    curve: Curve
    # The room with no correction.
    before: Measurement
    target: TargetCurve
    # What was corrected, and what every distance is taken over.
    range_hz: tuple[float, float]
    # `MeasureSettings.correction_values` when it was fitted.
    settings: dict[str, Any]
    # What sets the speaker's level: the midrange, or a subwoofer's or tweeter's own band.
    level_hz: tuple[float, float] = MIDRANGE_HZ

    @property
    def speaker(self) -> Speaker | None:
        return self.before.speaker

    @cached_property
    def predicted(self) -> Measurement:
        return self.before.through(self.curve)

    @cached_property
    def before_db_rms(self) -> float | None:
        return self.distance_db(self.before)

    @cached_property
    def predicted_db_rms(self) -> float | None:
        return self.distance_db(self.predicted)

    @property
    def midrange_gain_db(self) -> float:
        return midrange_gain_db(self.curve, self.before.stimulus.sample_rate_hz, self.level_hz)

    @cached_property
    def boost_db(self) -> float:
        return boost_db(self.curve, self.before.stimulus.sample_rate_hz, self.level_hz)

    @property
    def description(self) -> str:
        """For the heading of an exported file."""
        name = with_speaker("Room correction", self.speaker)
        return f"{name} to the target {self.target.name}; {provenance(self.before)[0]}"

    def distance_db(self, trace: Measurement) -> float | None:
        """From the target. None if too little of `trace` is clear of the background."""
        return _distance_db(trace, self.target, self.range_hz)

    def is_for(self, settings: MeasureSettings, target: TargetCurve) -> bool:
        """Whether Correct would be asked for the same now."""
        hz = log_spaced_hz(*self.range_hz, 12)
        same_target = np.allclose(self.target.at(hz), target.at(hz), atol=0.01)
        return same_target and self.settings == settings.correction_values

    def is_outdated_by(self, trace: Measurement) -> bool:
        """Whether `trace` is of the same speaker with no correction, and reads otherwise."""
        if trace.speaker != self.speaker or trace.stimulus.correction or not trace.steady:
            return False
        hz = log_spaced_hz(*self.range_hz, 12)
        change_db = trace.response.smoothed_db(hz) - self.before.response.smoothed_db(hz)
        change_db = change_db[np.isfinite(change_db)]
        return bool(len(change_db) and np.std(change_db) > _SAME_ROOM_WITHIN_DB)

    def is_checked_by(self, trace: Measurement) -> bool:
        """Whether `trace` is of the same speaker, through this correction."""
        return (trace.stimulus.correction, trace.speaker) == (self.curve, self.speaker)


@lru_cache(maxsize=8)  # the window asks several times for each reading
def _distance_db(
    trace: Measurement, target: TargetCurve, range_hz: tuple[float, float]
) -> float | None:
    try:
        return distance_db(trace.response, target, range_hz)
    except SpectiltError:
        return None


def fit_correction(
    trace: Measurement,
    target: TargetCurve,
    settings: MeasureSettings,
    seats: Sequence[Measurement] = (),
) -> SpeakerCorrection:
    """A correction that `trace` was measured through is replaced, not added to."""
    before = trace.through(None)
    counts = {"bends": 0, "bells": 0} if settings.tilt_only else {}
    fitted = correct_room(
        before.response,
        target,
        settings.fit_hz if settings.correct_within_fit else None,
        seats=[seat.response for seat in seats],
        detail=settings.detail,
        max_boost_db=settings.max_boost_db,
        max_cut_db=settings.max_cut_db,
        sample_rate_hz=trace.stimulus.sample_rate_hz,
        **counts,
    )
    return SpeakerCorrection(
        fitted.curve, before, target, fitted.range_hz, settings.correction_values, fitted.level_hz
    )


def fit_seats(
    seats: Sequence[Measurement], target: TargetCurve, settings: MeasureSettings
) -> SpeakerCorrection:
    """For one speaker. It gets no filter if it does not play within the range that is asked for."""
    mean = average(seats)
    try:
        return fit_correction(mean, target, settings, seats)
    except SpectiltError:
        anywhere = settings.changed(correct_within_fit=False, tilt_only=True)
        fitted = fit_correction(mean, target, anywhere)
        return replace(fitted, curve=Curve(0.0), settings=settings.correction_values)
