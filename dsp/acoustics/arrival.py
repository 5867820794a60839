"""When a speaker's sound arrives, and with which polarity.

The peak of an impulse response is no measure of that: a subwoofer's own low-pass delays it by
several milliseconds. So the minimum-phase part, which follows from the magnitude, is divided out,
and what is left is a delay and a sign. A falling exponential first takes out most of the room.
"""

from dataclasses import dataclass, replace

import numpy as np

from . import spectra
from .spectra import Array, Bins

# The frequencies of `Arrival.bass`, which cover any subwoofer's crossover.
BASS_HZ = np.arange(1.0, 401.0)

# Below the noise's band nothing is known. A high-pass of our own makes that negligible.
_HIGH_PASS_HZ = 40.0
# In periods of the highest frequency that the speaker plays at full level, and at least so long.
_LEAD_PERIODS, _DECAY_PERIODS = 0.5, 0.7
_MIN_LEAD_SECONDS, _MIN_DECAY_SECONDS = 0.0005, 0.002
_TOP_HZ = 16000.0
# The magnitude is trusted where it is this far above the noise, and this near to its highest.
_MIN_POWER_OVER_NOISE, _MIN_POWER_OF_HIGHEST = 100.0, 1e-5
# The sound begins where it first reaches this share of its peak, and this many times the noise.
_ONSET_OF_PEAK, _ONSET_OVER_NOISE, _MAX_RISE_SECONDS = 0.1, 6.0, 0.05
# Half an octave less of the band must give the same time, to this many periods or at least this.
_AGREES_WITHIN_PERIODS, _AGREES_WITHIN_SECONDS = 0.08, 60e-6
# A pure delay peaks at 1.
_MIN_PEAK = 0.4
# The polarity that counts is the woofer's: a tweeter may be wired in reverse by design.
_POLARITY_BELOW_HZ, _POLARITY_WITHIN_SECONDS = 500.0, 0.002
_MIN_POLARITY_RATIO = 1.5


@dataclass(frozen=True, eq=False)
class Arrival:
    # Only its difference from another speaker's means anything.
    time_ms: float
    # False if no direct sound stood out. The time is then only roughly where the sound begins.
    sure: bool
    # Of the woofer, and of the top of the band: 1, −1 for reversed, or 0 if it is unsure.
    polarity: int
    treble_polarity: int
    # The response at `BASS_HZ`, room and all, with its phase counted from `time_ms`.
    bass: Bins

    def later_by(self, delay_ms: float) -> "Arrival":
        return replace(self, time_ms=self.time_ms + delay_ms)


def arrival_of(transfer: Bins, sample_rate_hz: float) -> Arrival:
    """From the bins of a circular impulse response."""
    frames = 2 * (len(transfer) - 1)
    hz = spectra.bins_hz(frames, sample_rate_hz)
    s = 1j * hz / _HIGH_PASS_HZ
    passed = transfer * (s**2 / (s**2 + np.sqrt(2) * s + 1)) ** 2
    power = spectra.smoothed(np.abs(passed) ** 2, 1)
    highest_hz = max(hz[power >= power.max() / 10][-1], _HIGH_PASS_HZ)
    lead = round(max(_LEAD_PERIODS / highest_hz, _MIN_LEAD_SECONDS) * sample_rate_hz)
    decay = max(_DECAY_PERIODS / highest_hz, _MIN_DECAY_SECONDS) * sample_rate_hz

    impulse = np.fft.irfft(passed)
    onset, stands_out = _onset(impulse, sample_rate_hz)
    impulse = np.roll(impulse, lead - onset)
    size = min(spectra.fft_frames(round(40 * decay)), frames // 8 * 2)
    window = np.exp(-np.arange(size) / decay)
    window[: lead // 2] *= np.sin(np.linspace(0, np.pi / 2, lead // 2)) ** 2
    # Just before the sound, the response of the period before has died away the furthest.
    direct, noise = (np.fft.rfft(part * window) for part in (impulse[:size], impulse[-size:]))
    window_hz = spectra.bins_hz(size, sample_rate_hz)
    top = _clear_bins(direct, noise, window_hz)

    excess, narrower = (_excess_phase(direct, n) for n in (top, round(top / np.sqrt(2))))
    (delay, peak), (other, _) = (_pulse(e, lead + round(2 * decay)) for e in (excess, narrower))
    within = max(_AGREES_WITHIN_PERIODS / highest_hz, _AGREES_WITHIN_SECONDS) * sample_rate_hz
    is_clear = stands_out and window_hz[top] > min(highest_hz, _TOP_HZ / 2)
    has_woofer = power[hz < _POLARITY_BELOW_HZ / 2].max() > power.max() / 100
    polarity = _low_polarity(excess, round(delay), sample_rate_hz) if has_woofer else 0
    # In a subwoofer's narrow band, a pulse of unsure sign may be half a period off.
    has_pulse = abs(peak) > _MIN_PEAK and (polarity or highest_hz > _POLARITY_BELOW_HZ)
    sure = bool(is_clear and has_pulse and abs(delay - other) < within)
    frame = onset + (delay - lead if sure else 0)
    bass = np.interp(BASS_HZ, hz, spectra.advanced(transfer, frames, frame))
    signs = polarity * sure, int(np.sign(peak)) * sure
    return Arrival(1000 * frame / sample_rate_hz, sure, *signs, bass)


def _onset(circular: Array, sample_rate_hz: float) -> tuple[int, bool]:
    """Its sample, and whether the noise is low enough to tell."""
    sizes, rise = np.abs(circular), round(_MAX_RISE_SECONDS * sample_rate_hz)
    peak = int(np.argmax(sizes))
    before = sizes.take(np.arange(peak - 5 * rise, peak + 1), mode="wrap")
    noise = _ONSET_OVER_NOISE * np.sqrt(np.mean(before[: 4 * rise] ** 2))
    threshold = np.clip(noise, _ONSET_OF_PEAK * sizes[peak], sizes[peak])
    onset = peak - rise + int(np.argmax(before[4 * rise :] >= threshold))
    return onset, bool(threshold < 2 * _ONSET_OF_PEAK * sizes[peak])


def _clear_bins(direct: Bins, noise: Bins, hz: Array) -> int:
    """How far up the speaker is clear of the noise."""
    power, noise_power = (
        spectra.smoothed(np.abs(direct) ** 2),
        spectra.smoothed(np.abs(noise) ** 2, 1),
    )
    floor = np.maximum(_MIN_POWER_OVER_NOISE * noise_power, _MIN_POWER_OF_HIGHEST * power.max())
    clear = (power > floor) & (hz < min(_TOP_HZ, 0.7 * hz[-1]))
    loudest = int(np.argmax(power * clear))
    return max(loudest + int(np.argmin(clear[loudest:])), 8)


def _excess_phase(bins: Bins, top: int) -> Bins:
    """Of magnitude 1 below the bin `top`. Above it, the level is taken to fall on as it did."""
    log_gain, octaves = np.log(np.abs(bins) + spectra.TINY), np.log2(np.arange(1, len(bins)) / top)
    slope, level = np.polyfit(octaves[top // 2 - 1 : top - 1], log_gain[top // 2 : top], 1)
    log_gain[top:] = level + min(slope, 0) * octaves[top - 1 :]
    cepstrum = np.fft.irfft(log_gain)
    cepstrum[1 : len(bins) - 1] *= 2
    cepstrum[len(bins) :] = 0
    phase = np.angle(bins) - np.fft.rfft(cepstrum).imag
    return np.exp(1j * phase) * (np.arange(len(bins)) < top)


def _pulse(excess: Bins, latest: int) -> tuple[float, float]:
    """Its delay in samples, and its signed height."""
    pulse = np.fft.irfft(excess, norm="forward") / (2 * np.abs(excess).sum())
    peak = int(np.argmax(np.abs(pulse[:latest])))
    return spectra.refined_peak(excess * np.sign(pulse[peak]), len(pulse), peak), pulse[peak]


def _low_polarity(excess: Bins, delay: int, sample_rate_hz: float) -> int:
    hz = spectra.bins_hz(2 * (len(excess) - 1), sample_rate_hz)
    reach = round(_POLARITY_WITHIN_SECONDS * sample_rate_hz)
    low = np.fft.irfft(excess * np.maximum(1 - hz / _POLARITY_BELOW_HZ, 0))
    low = low.take(np.arange(delay - reach // 4, delay + reach), mode="wrap")
    up, down = low.max(), -low.min()
    return int(up > _MIN_POLARITY_RATIO * down) - int(down > _MIN_POLARITY_RATIO * up)
