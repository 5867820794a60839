"""An impulse response: telling one from other sound, finding its start, and its spectrum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..analysis.bands import MASKING_MARGIN_DB
from ..analysis.response import FrequencyResponse
from .spectra import Array, advanced, fft_frames, refined_peak

# Kept before the direct sound.
LEAD_SECONDS = 0.01
# The longest that is looked for: a cathedral's, with silence after it.
MAX_IMPULSE_SECONDS = 30.0

# The direct sound is the first that comes within 20 dB of the peak, up to this long before it.
_ONSET_RATIO, _MAX_RISE_SECONDS = 0.1, 0.1
_PHASE_OCTAVES = 1 / 12


class UnusableRecordingError(ValueError):
    """A sentence on why a recording gives no impulse response, and one on what to do."""


@dataclass(frozen=True, eq=False)
class MeasuredImpulse:
    """An impulse response from a recording, with its direct sound `LEAD_SECONDS` in."""

    samples: Array
    sample_rate_hz: float
    # NaN where too little was played, or where the noise is within 10 dB.
    response: FrequencyResponse
    # Positive when the recording has more samples than were played.
    clock_drift_ppm: float | None = None
    # At the frequencies of `response`: the share of the power that repeats in every period.
    coherence: Array | None = None
    # Whether a part was left out because of a lost block or a loud noise.
    interrupted: bool = False


def is_impulse_response(samples: NDArray[np.floating], sample_rate_hz: float) -> bool:
    """Whether this is one sudden sound that dies away. A single drum hit is one too."""
    if len(samples) > MAX_IMPULSE_SECONDS * sample_rate_hz or not samples.any():
        return False
    # The difference takes out rumble, which can outweigh all of a response's tail. But of a
    # subwoofer it leaves only hiss.
    plain = samples.astype(np.float64)
    return any(_dies_away(each**2, sample_rate_hz) for each in (np.diff(plain, prepend=0.0), plain))


def _dies_away(energy: Array, sample_rate_hz: float) -> bool:
    block = max(1, round(0.02 * sample_rate_hz))
    blocks = np.add.reduceat(energy, np.arange(0, len(energy), block))
    start = int(np.argmax(energy > _ONSET_RATIO**2 * energy.max()))
    shares = np.cumsum(energy[start:]) / energy[start:].sum()
    half, most = np.searchsorted(shares, [0.5, 0.9])
    last_loud = block * np.flatnonzero(blocks > blocks.max() / 4)[-1] - start
    # The ratio of these two times is 0.3 for a decay, and 0.55 for a steady sound.
    decays = most < block or half < 0.42 * most
    once = last_loud < max(_MAX_RISE_SECONDS * sample_rate_hz, 3 * half)
    return bool(decays and once and most < 0.6 * len(shares))


def onset_of(samples: Array, sample_rate_hz: float) -> int:
    """The sample at which the direct sound begins. Negative if that wraps round from the end."""
    peak = int(np.argmax(np.abs(samples)))
    rise = np.arange(
        peak - min(round(_MAX_RISE_SECONDS * sample_rate_hz), len(samples) // 8), peak + 1
    )
    return int(rise[np.argmax(np.abs(samples[rise]) >= _ONSET_RATIO * abs(samples[peak]))])


def from_onset(circular: Array, sample_rate_hz: float) -> Array:
    """A circular response, turned until its direct sound is `LEAD_SECONDS` in."""
    lead = min(round(LEAD_SECONDS * sample_rate_hz), len(circular) // 8)
    return np.roll(circular, lead - onset_of(circular, sample_rate_hz))


def phase_degrees(samples: Array, sample_rate_hz: float, hz: Array) -> Array:
    """With the delay of the peak taken out, and averaged as vectors over 1/12 octave."""
    frames = fft_frames(max(len(samples), round(4 * sample_rate_hz)))
    bins, peak = np.fft.rfft(samples, frames), int(np.argmax(np.abs(samples)))
    bins = advanced(bins, frames, refined_peak(bins * np.sign(samples[peak]), frames, peak))
    edges_hz, total = (np.arange(len(bins)) + 0.5) * (sample_rate_hz / frames), np.cumsum(bins)
    below, above = (
        np.interp(hz * 2 ** (side * _PHASE_OCTAVES), edges_hz, total) for side in (-0.5, 0.5)
    )
    return np.degrees(np.angle(above - below))


def masked_response(
    power: Array, noise_power: Array, played: NDArray[np.bool_], hz: Array
) -> FrequencyResponse:
    """The bins' power less their noise, with NaN where not `played` or near the noise."""
    response, noise = (FrequencyResponse.from_power(hz, each) for each in (power, noise_power))
    cells_hz = response.frequencies_hz
    # Judged in thirds, or every notch of the room would count as masked.
    margin_db = response.smoothed_db(cells_hz, 1 / 3) - noise.smoothed_db(cells_hz, 1 / 3)
    clear = (margin_db >= MASKING_MARGIN_DB) & (np.interp(cells_hz, hz, played) == 1)
    if not clear.any():
        raise UnusableRecordingError(
            "What was played cannot be heard above the background. "
            "Check the microphone and the speaker, and raise the level."
        )
    noise_share = 10 ** ((noise.smoothed_db(cells_hz) - response.smoothed_db(cells_hz)) / 10)
    less_noise_db = 10 * np.log10(1 - np.minimum(noise_share, 0.5))
    return response.with_gain(np.where(clear, less_noise_db, np.nan))
