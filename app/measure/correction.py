"""A room's correction, with the reading and the target that it was fitted to."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ...dsp.analysis.response import log_spaced_hz
from ...dsp.curve import Curve
from ..errors import SpectiltError
from ..speakers import Speaker
from .correction_fit import boost_db, correct_room, midrange_gain_db
from .distance import distance_db
from .measurement import Measurement, provenance, with_speaker
from .settings import MeasureSettings
from .targets import TargetCurve


@dataclass(frozen=True, eq=False)
class Correction:
    curve: Curve
    # The room with no correction.
    before: Measurement
    target: TargetCurve
    # What was corrected, and what every distance is taken over.
    range_hz: tuple[float, float]
    # `MeasureSettings.correction_values` when it was fitted.
    settings: dict[str, Any]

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
        return midrange_gain_db(self.curve, self.before.stimulus.sample_rate_hz)

    @cached_property
    def boost_db(self) -> float:
        return boost_db(self.curve, self.before.stimulus.sample_rate_hz)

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
    trace: Measurement, target: TargetCurve, settings: MeasureSettings
) -> Correction:
    """A correction that `trace` was measured through is replaced, not added to."""
    before = trace.through(None)
    counts = {"bends": 0, "bells": 0} if settings.tilt_only else {}
    fitted = correct_room(
        before.response,
        target,
        settings.fit_hz if settings.correct_within_fit else None,
        max_boost_db=settings.max_boost_db,
        sample_rate_hz=trace.stimulus.sample_rate_hz,
        **counts,
    )
    return Correction(fitted.curve, before, target, fitted.range_hz, settings.correction_values)
