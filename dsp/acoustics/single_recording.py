"""The impulse response from a recording of a sweep, or of noise that does not repeat."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import soxr

from .. import units
from . import spectra
from .decay import octave_decays
from .impulse import MeasuredImpulse, UnusableRecordingError, from_onset, masked_response
from .long_division import LongDivision
from .periodic_recording import MAX_DRIFT
from .spectra import Array, Bins, Samples

_MIN_SECONDS = 0.5
# Short enough that the most drift leaves the lower kilohertz in step.
_FIRST_PIECE_SECONDS = 0.7
# The peak of an impulse response stands this far above the RMS of its surroundings, at least.
_MIN_PEAK_RATIO = 12.0
_MIN_CORRELATION = 0.06
_LENGTHS_SECONDS = (1, 2, 4, 8, 16)
# Kept before the peak, for the direct sound and its lead.
_BEFORE_PEAK_SECONDS = 0.125
# No longer piece is transformed, so that memory hardly grows with the recording.
_MAX_PIECE_FRAMES = 1 << 19


def impulse_from_recording(
    recording: Samples, recording_rate_hz: float, played: Samples, played_rate_hz: float
) -> MeasuredImpulse:
    """At the rate of what was `played`. Either may begin before the other, or end after it."""
    rate_hz = played_rate_hz
    if min(len(recording) / recording_rate_hz, len(played) / rate_hz) < _MIN_SECONDS:
        raise UnusableRecordingError(
            f"The recording or what was played is under {_MIN_SECONDS:g} s. Use a longer sound."
        )
    if recording_rate_hz != rate_hz:
        recording = soxr.resample(recording, recording_rate_hz, rate_hz, "VHQ")
    # Drift only bends a sweep's phase, but it cancels the treble of noise.
    drift = None
    if _is_noise(played):
        recording, played, drift = _in_step(recording, played, rate_hz)

    division = LongDivision(recording, played)
    frames, (heard, sent) = division.frames, division.folded_bins()
    transfer = spectra.deconvolved(heard, sent, np.zeros(1))
    # What the first division leaves away from the response is noise, which the second allows for.
    samples = _about_the_peak(np.fft.irfft(transfer), rate_hz)
    noise_power = spectra.smoothed(np.abs(heard - sent * np.fft.rfft(samples, frames)) ** 2)
    folded = np.fft.irfft(spectra.deconvolved(heard, sent, noise_power))
    peak = int(np.argmax(np.abs(folded)))
    if abs(folded[peak]) < _MIN_PEAK_RATIO * np.std(folded):
        raise UnusableRecordingError(
            "What was played cannot be found in the recording. "
            "Check that they belong together, and raise the level."
        )
    longest = min(round(_LENGTHS_SECONDS[-1] * rate_hz), division.layers * frames // 2)
    before = round(_BEFORE_PEAK_SECONDS * rate_hz)
    whole = from_onset(division.response(noise_power, peak, -before, before + longest), rate_hz)
    for seconds in _LENGTHS_SECONDS:
        samples = whole[: min(round(seconds * rate_hz), longest)]
        decays = octave_decays(samples, rate_hz)
        if not any(d.cut_short for d in decays) and any(
            d.edt_seconds or not d.lacks_range for d in decays
        ):
            break

    size = spectra.fft_frames(max(len(samples), round(4 * rate_hz)))
    hz = spectra.bins_hz(size, rate_hz)
    tail = samples[-len(samples) // 4 :]
    power, noise_power = (np.abs(np.fft.rfft(part, size)) ** 2 for part in (samples, 2 * tail))
    was_played = spectra.was_played(np.abs(sent) ** 2)[np.round(hz * frames / rate_hz).astype(int)]
    was_played &= hz <= units.MAX_TOP_PER_RATE * min(recording_rate_hz, rate_hz)
    response = masked_response(power, noise_power, was_played, hz)
    return MeasuredImpulse(samples, rate_hz, response, None if drift is None else 1e6 * drift)


def _about_the_peak(circular: Array, sample_rate_hz: float) -> Array:
    """Zero but for one second, which begins just before the peak."""
    start = np.argmax(np.abs(circular)) - round(0.1 * sample_rate_hz)
    kept = (np.arange(len(circular)) - start) % len(circular) < sample_rate_hz
    return np.where(kept, circular, 0.0)


def _is_noise(played: Samples) -> bool:
    """Whether its two middle quarters hold the same frequencies, as a sweep's do not."""
    quarter = min(len(played) // 4, 1 << 17)
    middle = played[len(played) // 2 - quarter :][: 2 * quarter].reshape(2, quarter).astype(float)
    first, second = (spectra.smoothed(row) for row in np.abs(np.fft.rfft(middle)) ** 2)
    return bool(np.minimum(first, second).sum() > 0.3 * np.maximum(first, second).sum())


def _in_step(recording: Samples, played: Samples, rate_hz: float) -> tuple[Samples, Samples, float]:
    """Both with the drift taken out and only the noise that was heard, and that drift.

    The delay from one piece's response to the next gives the drift. Once that is taken out,
    longer pieces stay in step, further apart, and give it more exactly.
    """
    piece = round(_FIRST_PIECE_SECONDS * rate_hz)
    middle = _middle_of_energy(recording)
    first = max(middle - piece, 0)
    # The sample of `played` that was heard at `middle`.
    source = max(_start_of(recording[first : middle + piece], played) + middle - first, 0)
    drift, resampled = 0.0, recording
    longest = min(middle, source, len(recording) - middle, len(played) - source) * 99 // 100
    while longest > _MIN_SECONDS * rate_hz / 4:
        reach = min(piece, longest)
        around = resampled[middle - reach :], played[source - reach :]
        length = min(reach, _MAX_PIECE_FRAMES)
        apart = 2 * reach - length
        (change,) = _delay_changes(*around, length, (0, apart), 2 + round(MAX_DRIFT * reach))
        drift += change / apart
        middle = round(middle / (1 + change / apart))
        del around, resampled  # before the next copy is made
        resampled = soxr.resample(recording, 1 + drift, 1.0, "VHQ")
        if piece >= longest:
            break
        piece *= 4

    before = min(middle, source)
    played = played[source - before : source + len(resampled) - middle]
    piece = round(2 * _FIRST_PIECE_SECONDS * rate_hz)
    starts = range(0, len(played) - piece + 1, piece)
    changes = _delay_changes(resampled[middle - before :], played, piece, starts, piece // 4)
    if any(abs(change) > 0.5 for change in changes):
        raise UnusableRecordingError(
            "The recording does not keep step with what was played: a block was lost, or they do "
            "not belong together. Record again with a larger buffer, or use periodic noise."
        )
    return resampled, played, drift


def _middle_of_energy(samples: Samples) -> int:
    block = 256
    blocks = samples[: len(samples) // block * block].reshape(-1, block)
    energy = np.cumsum(np.einsum("ij,ij->i", blocks, blocks), dtype=float)
    return block * int(np.searchsorted(energy, energy[-1] / 2))


def _start_of(heard: Samples, played: Samples) -> int:
    """Where in `played` a short piece that was `heard` begins. It may be before the start."""
    found, step = [], max(_MAX_PIECE_FRAMES, len(heard))
    frames = spectra.fft_frames(min(step + len(heard), len(played)) + len(heard))
    for start in range(0, len(played), step):
        cross = _cross_spectrum(played[start : start + step + len(heard)], heard, frames)
        correlation = np.roll(np.abs(np.fft.irfft(cross)), len(heard))
        found.append((correlation.max(), start + int(np.argmax(correlation)) - len(heard)))
    return max(found)[1]


def _delay_changes(
    recording: Samples, played: Samples, piece: int, starts: Iterable[int], max_change: int
) -> list[float]:
    """By how many samples the response comes later in each piece than in the one before.

    It is 0 where the pieces have nothing in common.
    """
    size = spectra.fft_frames(piece)
    responses = (
        _cross_spectrum(recording[start : start + piece], played[start : start + piece], size)
        for start in starts
    )
    found = (spectra.delay_of(b * a.conj(), size, max_change) for a, b in pairwise(responses))
    return [delay if correlation > _MIN_CORRELATION else 0.0 for delay, correlation in found]


def _cross_spectrum(later: Samples, earlier: Samples, frames: int) -> Bins:
    cross = (
        np.fft.rfft(later.astype(float), frames) * np.fft.rfft(earlier.astype(float), frames).conj()
    )
    return cross * spectra.whitening(np.abs(cross), np.abs(cross))
