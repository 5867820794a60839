"""Steps on FFT bins that the deconvolutions share: smoothing, weighting, delays and division."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Bins = NDArray[np.complex128]
# A long sound stays in single precision, and only pieces of it are widened.
Samples = NDArray[np.floating]

# A band counts as played if its level is within this of the loudest band's.
_PLAYED_WITHIN = 10 ** (-45 / 10)
_SKIRT_BELOW = 10 ** (-15 / 10)
# Below anything recorded, and far enough above the smallest float to divide by.
TINY = 1e-100


def fft_frames(frames: int) -> int:
    """The next length that is quick to transform."""
    return min(odd << (-(-frames // odd) - 1).bit_length() for odd in (2, 6, 10, 18))


def bins_hz(frames: int, sample_rate_hz: float) -> Array:
    return np.arange(frames // 2 + 1, dtype=np.float64) * (sample_rate_hz / frames)


def smoothed(power: Array, bands_per_octave: int = 3) -> Array:
    """The mean in each fractional-octave band, interpolated back to every bin."""
    count = len(power)
    edges = np.geomspace(4, max(count, 4), 2 + int(bands_per_octave * np.log2(max(count, 4) / 4)))
    edges = np.unique(np.append(0, edges.round().astype(int).clip(max=count)))
    means = np.add.reduceat(power, edges[:-1]) / np.diff(edges)
    centres = (edges[:-1] + edges[1:] - 1) / 2
    return np.exp(np.interp(np.arange(count), centres, np.log(means + TINY)))


def band_share(power: Array) -> Array:
    """The power in the band about each bin, as a share of that in the loudest band."""
    per_band = smoothed(power, 6) * np.arange(len(power))
    return per_band / per_band.max()


def was_played(played_power: Array) -> NDArray[np.bool_]:
    return (band_share(played_power) > _PLAYED_WITHIN) & (_edge_taper(played_power) == 1)


def _edge_taper(played_power: Array) -> Array:
    """1, but falling as the power does where that is on a skirt: far below the octave beside it."""
    bins = np.arange(len(played_power))
    per_band = smoothed(played_power, 24) * bins
    beside = np.maximum(per_band[bins // 2], per_band[np.minimum(2 * bins, bins[-1])])
    return np.minimum(per_band / (_SKIRT_BELOW * beside + TINY), 1)


def whitening(heard_power: Array, played_power: Array) -> Array:
    """Weights for a cross-spectrum under which every bin that was played counts about alike.

    Hum is far stronger than its neighbours, and would pull a delay towards its own period.
    """
    level = np.maximum(smoothed(heard_power), heard_power / 10)
    return np.minimum(100 * band_share(played_power), 1) / level


def delay_of(cross: Bins, frames: int, max_delay: int) -> tuple[float, float]:
    """Where a cross-spectrum's correlation peaks, in fractional samples, and how high: 0 to 1."""
    lags = np.arange(-max_delay, max_delay + 1)
    delay = refined_peak(cross, frames, lags[np.argmax(np.fft.irfft(cross, frames)[lags])])
    return delay, float(np.sum(advanced(cross, frames, delay).real) / (np.abs(cross).sum() + TINY))


def refined_peak(bins: Bins, frames: int, sample: float) -> float:
    """The maximum of the band-limited signal next to a sample, by Newton's method."""
    omega = np.arange(len(bins)) * (2 * np.pi / frames)
    for _ in range(4):
        turned = advanced(bins, frames, sample)
        curvature = abs(omega**2 @ turned.real) + TINY
        sample -= float(np.clip(omega @ turned.imag / curvature, -0.4, 0.4))
    return float(sample)


def advanced(bins: Bins, frames: int, samples: float) -> Bins:
    """The same signal, earlier by any number of samples."""
    return bins * np.exp(np.arange(len(bins)) * (2j * np.pi * samples / frames))


def deconvolved(heard: Bins, played: Bins, noise_power: Array) -> Bins:
    """Wiener's division, which fades out where too little was played to rise above the noise."""
    taper, floor = wiener_terms(heard, played, noise_power)
    return taper * heard * played.conj() / (np.abs(played) ** 2 + floor)


def wiener_terms(heard: Bins, played: Bins, noise_power: Array) -> tuple[Array, Array]:
    """What multiplies the quotient, and what is added to the played power. Both are smooth."""
    played_power = np.abs(played) ** 2
    # Ten times the mean power gain, so that the fade takes nothing from what is clear.
    gain = 10 * np.sum(np.abs(heard) ** 2) / played_power.sum()
    floor = 1e-3 * _PLAYED_WITHIN * np.median(played_power[was_played(played_power)])
    # On the skirts of the played band there is mostly noise, which would bury the response's tail.
    return _edge_taper(played_power), np.broadcast_to(noise_power / gain + floor, played.shape)
