"""A room's response, phase and decay, with the reason for whatever is withheld."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...dsp.acoustics.decay import OctaveDecay, octave_decays
from ...dsp.acoustics.impulse import MeasuredImpulse, UnusableRecordingError, phase_degrees
from ...dsp.acoustics.periodic_recording import impulse_from_periods
from ...dsp.acoustics.single_recording import impulse_from_recording
from ...dsp.analysis.response import FrequencyResponse
from ..errors import SpectiltError
from ..files.writer import AudioWriter
from ..values import format_number

Samples = NDArray[np.floating]

_INTERRUPTED = (
    "A block of sound was lost, or something was loud, so only the longest stretch without "
    "that is used. If it keeps happening, choose a larger buffer."
)
_RAISE_THE_LEVEL = "Raise the level short of distortion, quieten the room, or measure for longer."
_STEP_BACK = "Put the microphone further from the speaker."
# Less decay than this, in a band that repeats well, is a response that overlaps itself.
_OVERLAP_RANGE_DB, _REPEATS_WELL = 20.0, 0.99


@dataclass(frozen=True, eq=False)
class RoomAnalysis:
    """An impulse response, and what is worked out from it."""

    impulse: NDArray[np.float64]
    sample_rate_hz: float
    response: FrequencyResponse
    # These two lie at `frequencies_hz`. The phase is NaN where the response is.
    phase_degrees: NDArray[np.float64]
    coherence: NDArray[np.float64] | None
    reverberation: tuple[OctaveDecay, ...]
    clock_drift_ppm: float | None
    notices: tuple[str, ...]

    @property
    def frequencies_hz(self) -> NDArray[np.float64]:
        return self.response.frequencies_hz


def analyse_periodic(
    recording: Samples,
    recording_rate_hz: float,
    period: Samples,
    period_rate_hz: float,
) -> RoomAnalysis:
    """From three or more periods as the microphone heard them, and one as it was played."""
    measured = _measured(impulse_from_periods, recording, recording_rate_hz, period, period_rate_hz)
    return _analysis(measured, "Use a longer period.")


def analyse_sweep(
    recording: Samples,
    recording_rate_hz: float,
    played: Samples,
    played_rate_hz: float,
) -> RoomAnalysis:
    """From a sweep, or from noise that does not repeat."""
    measured = _measured(
        impulse_from_recording, recording, recording_rate_hz, played, played_rate_hz
    )
    return _analysis(measured, "Play a longer sound, and record on after its end.")


def analyse_impulse(samples: Samples, sample_rate_hz: float) -> RoomAnalysis:
    impulse = samples.astype(np.float64)
    response = FrequencyResponse.from_impulse(impulse, sample_rate_hz)
    measured = MeasuredImpulse(impulse, sample_rate_hz, response)
    return _analysis(measured, "Use a longer impulse response.")


def save_impulse(path: Path, analysis: RoomAnalysis) -> None:
    """As floats, at the room's own gain, or lowered to just below full scale if that is less."""
    gain = min(1.0, 0.99 / np.abs(analysis.impulse).max())
    with AudioWriter(path, round(analysis.sample_rate_hz), 1, "float32") as writer:
        writer.write(gain * analysis.impulse)


def _measured(
    deconvolve: Callable[..., MeasuredImpulse],
    recording: Samples,
    recording_rate_hz: float,
    played: Samples,
    played_rate_hz: float,
) -> MeasuredImpulse:
    for samples, name in (recording, "The recording"), (played, "What was played"):
        if not len(samples) or not np.ptp(samples):
            raise SpectiltError(f"{name} is silent. Check it and measure again.")
    recording, played = (np.ascontiguousarray(samples) for samples in (recording, played))
    try:
        return deconvolve(recording, recording_rate_hz, played, played_rate_hz)
    except UnusableRecordingError as error:
        raise SpectiltError(str(error)) from error


def _analysis(measured: MeasuredImpulse, lengthen: str) -> RoomAnalysis:
    response, hz = measured.response, measured.response.frequencies_hz
    decays = octave_decays(measured.samples, measured.sample_rate_hz)
    any_cut_short = any(decay.cut_short and decay.lacks_range for decay in decays)
    too_short, too_noisy, too_dry = [], [], []
    for n, decay in enumerate(decays):
        octave = np.abs(np.log2(hz / decay.centre_hz)) < 0.5
        if not octave.any() or np.isnan(response.levels_db[octave]).mean() > 0.5:
            decays[n] = OctaveDecay(decay.centre_hz)
            (too_short if any_cut_short else too_noisy).append(decay.centre_hz)
        elif decay.lacks_range:
            coherence = 0 if measured.coherence is None else np.median(measured.coherence[octave])
            overlaps = coherence > _REPEATS_WELL and (
                any_cut_short or decay.range_db < _OVERLAP_RANGE_DB
            )
            (too_short if decay.cut_short or overlaps else too_noisy).append(decay.centre_hz)
        elif None in astuple(decay):
            too_dry.append(decay.centre_hz)
    notices = [_INTERRUPTED] if measured.interrupted else []
    if too_short:
        notices.append(f"{_withheld(too_short)} the decay outlasts the measurement. {lengthen}")
    if too_noisy:
        notices.append(
            f"{_withheld(too_noisy)} the decay is not clear of the noise. {_RAISE_THE_LEVEL}"
        )
    if too_dry:
        notices.append(f"{_withheld(too_dry)} the direct sound drowns the decay. {_STEP_BACK}")
    phase = phase_degrees(measured.samples, measured.sample_rate_hz, hz)
    return RoomAnalysis(
        impulse=measured.samples,
        sample_rate_hz=measured.sample_rate_hz,
        response=response,
        phase_degrees=np.where(np.isnan(response.levels_db), np.nan, phase),
        coherence=measured.coherence,
        reverberation=tuple(decays),
        clock_drift_ppm=measured.clock_drift_ppm,
        notices=tuple(notices),
    )


def _withheld(centres_hz: Sequence[float]) -> str:
    octaves = ", ".join(format_number(centre_hz, "Hz") for centre_hz in centres_hz)
    return f"Some values are withheld at {octaves}, where"
