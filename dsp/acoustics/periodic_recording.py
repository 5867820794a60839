"""The impulse response from a recording of periodic noise, made on a clock of its own.

The recording repeats as exactly as the noise does, so its own period gives the clock's drift.
Resampled by that, its periods are averaged and divided by the one that was played.
"""

from collections.abc import Iterator

import numpy as np
import soxr

from .. import units
from ..analysis.limits import MAX_PERIOD_FRAMES, MIN_PERIOD_FRAMES
from ..analysis.response import FrequencyResponse
from . import spectra
from .impulse import MeasuredImpulse, UnusableRecordingError, from_onset, masked_response
from .spectra import Array, Bins, Samples

MIN_PERIODS = 3
MAX_DRIFT = 1e-3

# Noise alone correlates by less than this with the next period.
_MIN_CORRELATION = 0.1
# Below this, a third of an octave holds fewer than four of the noise's lines.
_FIRST_RESOLVED_LINE = 17
_MAX_PAIRS = 16
# A longer correlation is made in parts, to save memory.
_CORRELATION_FRAMES = 1 << 20
_CHUNK_SECONDS = 0.085
# A chunk is disturbed if it differs from the next period by this many times the usual amount,
# and by more than this share of its power.
_DISTURBED_RATIO, _HARMLESS_SHARE = 6.0, 0.01


def clock_drift(
    recording: Samples, period_frames: float, period: Samples | None = None
) -> float | None:
    """By what fraction the recording's period is longer than `period_frames`, if it has one.

    The `period` that was played, if known, says which frequencies to go by.
    """
    frames = round(period_frames)
    pairs = len(recording) // frames - 1
    if pairs < 1:
        return None
    size, taper = spectra.fft_frames(frames), np.hanning(frames)
    played_power = 1 / np.arange(1.0, size // 2 + 2)
    if period is not None:
        harmonics = np.arange(size // 2 + 1) * (period_frames / size)
        lines = np.abs(np.fft.rfft(period.astype(float))) ** 2
        played_power = np.interp(harmonics, np.arange(len(lines)), lines, right=0)
    # Near half the rate, aliases drift the other way.
    played_power[round(0.4 * size) :] = 0
    found = []
    for pair in np.unique(np.linspace(0, pairs - 1, _MAX_PAIRS).astype(int)):
        both = recording[pair * frames : (pair + 2) * frames].reshape(2, frames)
        earlier, later = np.fft.rfft(both * taper, size)
        cross = later * earlier.conj()
        cross *= spectra.whitening(np.abs(cross), played_power)
        found.append(spectra.delay_of(cross, size, 2 + round(MAX_DRIFT * frames)))
    delays, correlations = np.transpose(found)
    if correlations.max() < max(_MIN_CORRELATION, 8 / np.sqrt(frames)):
        return None
    delay = np.median(delays[correlations > 0.8 * correlations.max()])
    return float((frames + delay) / period_frames - 1)


def period_of(played: Samples) -> int | None:
    """After how many frames a file that was played repeats, if it does."""
    middle = np.diff(played[len(played) // 8 :][: min(3 * len(played) // 4, 3 * MAX_PERIOD_FRAMES)])
    piece = middle[: len(middle) // 3]
    products = _products(middle, piece)
    energies = np.append(0.0, np.cumsum(middle**2, dtype=float))
    own = energies[len(piece)]
    energies = energies[len(piece) : -1] - energies[: len(products)]
    lags = np.flatnonzero(products > 0.999 / 2 * (energies + own) + spectra.TINY)
    lags = lags[lags >= MIN_PERIOD_FRAMES]
    return int(lags[np.argmax(products[lags[lags < 1.5 * lags[0]]])]) if len(lags) else None


def _products(samples: Samples, piece: Samples) -> Array:
    """The correlation at each lag that leaves some of `samples` after the piece."""
    products, step = np.zeros(len(samples) - len(piece)), _CORRELATION_FRAMES
    size = spectra.fft_frames(2 * min(step, len(samples)))
    for start in range(0, len(piece), step):
        part = np.fft.rfft(piece[start : start + step].astype(float), size).conj()
        for lag in range(0, len(products), step):
            later = np.fft.rfft(samples[start + lag :][:size].astype(float), size)
            products[lag : lag + step] += np.fft.irfft(later * part)[
                : min(step, len(products) - lag)
            ]
    return products


def impulse_from_periods(
    recording: Samples, recording_rate_hz: float, period: Samples, period_rate_hz: float
) -> MeasuredImpulse:
    """At the period's rate. The recording may begin and end anywhere, in silence too."""
    frames, ratio = len(period), recording_rate_hz / period_rate_hz
    if len(recording) < MIN_PERIODS * frames * ratio * (1 - MAX_DRIFT):
        raise UnusableRecordingError(
            f"The recording holds fewer than {MIN_PERIODS} periods of the noise. "
            f"Record for at least {(MIN_PERIODS + 1) * frames / period_rate_hz:.1f} s."
        )
    drift = clock_drift(recording, frames * ratio, period)
    if drift is None:
        raise UnusableRecordingError(
            "The recording does not repeat with the period of the noise. Raise the level, "
            "and check the period and that no noise suppression is on."
        )
    resampled = soxr.resample(recording, ratio * (1 + drift), 1.0, "VHQ")
    played = np.fft.rfft(period.astype(float))
    played_power = np.abs(played) ** 2
    steady, interrupted = _steady_part(resampled, played_power, frames, period_rate_hz)
    count = len(steady) // frames
    heard, scatter, delay = _aligned_mean(steady[: count * frames], played_power, frames)
    drift += delay / (frames * (count - 1))

    noise_power = scatter / count
    transfer = spectra.deconvolved(heard, played, spectra.smoothed(noise_power))
    hz = spectra.bins_hz(frames, period_rate_hz)
    top_hz = units.MAX_TOP_PER_RATE * min(recording_rate_hz, period_rate_hz)
    was_played = spectra.was_played(played_power) & (hz <= top_hz)
    was_played[:_FIRST_RESOLVED_LINE] = False
    transfer_noise = noise_power / np.where(was_played, played_power, np.inf)
    response = masked_response(np.abs(transfer) ** 2, transfer_noise, was_played, hz)
    repeating_db, total_db = (
        FrequencyResponse.from_power(hz, np.abs(heard) ** 2 + extra).smoothed_db(
            response.frequencies_hz
        )
        for extra in (-noise_power, scatter - noise_power)
    )
    return MeasuredImpulse(
        from_onset(np.fft.irfft(transfer, frames), period_rate_hz),
        period_rate_hz,
        response,
        clock_drift_ppm=1e6 * drift,
        coherence=10 ** ((repeating_db - total_db) / 10),
        interrupted=interrupted,
    )


def _steady_part(
    samples: Samples, played_power: Array, frames: int, sample_rate_hz: float
) -> tuple[Samples, bool]:
    """The longest stretch that repeats, and whether something interrupted a longer one."""
    heard_power = np.asarray(sum(np.abs(bins) ** 2 for bins in _periods(samples, frames)))
    gains, white = np.sqrt(spectra.whitening(heard_power, played_power)), np.empty_like(samples)
    for n, bins in enumerate(_periods(samples, frames)):
        part = white[n * frames :][:frames]
        part[:] = np.fft.irfft(bins * gains, frames)[: len(part)]
    chunk = min(round(_CHUNK_SECONDS * sample_rate_hz), frames)
    count = (len(samples) - frames) // chunk
    now, later = (
        white[start : start + count * chunk].reshape(count, chunk) for start in (0, frames)
    )
    # The mean over a period, because a repeated sweep has pauses.
    power, change = np.transpose(
        [(a @ a + b @ b, (a - b) @ (a - b)) for a, b in zip(now, later, strict=True)]
    ).astype(float)
    power = _running_mean(power, frames // chunk)
    sounding = power > np.percentile(power, 90) / 10
    change /= power + spectra.TINY
    usual = np.percentile(change[sounding], 20)
    repeats = sounding & (change < max(_DISTURBED_RATIO * usual, _HARMLESS_SHARE))
    runs = np.flatnonzero(np.diff(repeats, prepend=False, append=False)).reshape(-1, 2)
    lengths = runs[:, 1] - runs[:, 0]
    start, stop = runs[np.argmax(lengths)] * chunk
    # A gap of one whole period would repeat too, so it takes more than one to be sure.
    if stop - start <= frames:
        raise UnusableRecordingError(
            "No two periods in a row are alike: blocks were lost, or something was loud. "
            "Keep quiet, close other programs, choose a larger buffer, and measure for longer."
        )
    return samples[start : stop + frames], bool(np.sum(lengths > frames / chunk) > 1)


def _running_mean(values: Array, count: int) -> Array:
    return np.convolve(
        np.pad(values, (count // 2, (count - 1) // 2), "edge"), np.ones(count) / count, "valid"
    )


def _periods(samples: Samples, frames: int) -> Iterator[Bins]:
    for start in range(0, len(samples), frames):
        yield np.fft.rfft(samples[start : start + frames].astype(float), frames)


def _aligned_mean(samples: Samples, played_power: Array, frames: int) -> tuple[Bins, Array, float]:
    """The periods' mean and variance in each bin, and the last one's delay in samples.

    The fraction of a sample by which a clock wanders is taken out of each.
    """
    periods, count = _periods(samples, frames), len(samples) // frames
    first = next(periods)
    reference = first.conj() * spectra.whitening(np.abs(first) ** 2, played_power)
    # Of the differences from the first, which keeps a small variance from being rounded away.
    total, squares, delay = np.zeros_like(first), np.zeros(len(first)), 0.0
    for bins in periods:
        delay = spectra.refined_peak(bins * reference, frames, delay)
        difference = spectra.advanced(bins, frames, delay) - first
        total += difference
        squares += np.abs(difference) ** 2
    return first + total / count, (squares - np.abs(total) ** 2 / count) / (count - 1), delay
