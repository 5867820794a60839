"""Dividing the spectra of two sounds that are too long to transform whole.

The bins of a long transform that lie `count` apart are the short transform of the sound, shifted
in frequency and folded into `count` layers. So the division can take one such set at a time.
"""

from collections.abc import Iterator

import numpy as np

from . import spectra
from .spectra import Array, Bins, Samples

# Each array of so many complex numbers takes 16 MB.
_MAX_FRAMES = 1 << 20


class LongDivision:
    """Wiener's division of `heard` by `played`, padded so that the response does not wrap."""

    def __init__(self, heard: Samples, played: Samples) -> None:
        self._sounds, total = (heard, played), len(heard) + len(played)
        self.layers = -(-total // _MAX_FRAMES)
        self.frames = spectra.fft_frames(-(-total // self.layers))

    def folded_bins(self) -> tuple[Bins, Bins]:
        """Of both sounds. Their quotient is the response folded to `frames`, with all its noise."""
        heard, played = (np.fft.rfft(self._folded(sound, 0).real) for sound in self._sounds)
        return heard, played

    def response(self, noise_power: Array, folded_peak: int, start: int, length: int) -> Array:
        """So many samples, from `start` after the peak. Its arguments go with `folded_bins`."""
        first, second = self.folded_bins()
        taper, floor = (
            np.append(half, half[-2:0:-1])
            for half in spectra.wiener_terms(first, second, noise_power)
        )
        # The peak may lie in any layer.
        lags = folded_peak + self.frames * np.arange(self.layers)
        peak = lags[np.argmax(np.abs(sum(self._shares(taper, floor, lags))))]
        return np.asarray(sum(self._shares(taper, floor, peak + start + np.arange(length))))

    def _shares(self, taper: Array, floor: Array, lags: np.ndarray) -> Iterator[Array]:
        """What each set of bins, with its mirror image, adds to the response at `lags`."""
        for shift in range(self.layers // 2 + 1):
            turn = self._turn(shift, np.arange(self.frames))
            heard, played = (np.fft.fft(self._folded(each, shift) * turn) for each in self._sounds)
            heard *= played.conj() * (taper / (played.real**2 + played.imag**2 + floor))
            share = np.fft.ifft(heard)[lags % self.frames] * self._turn(-shift, lags)
            yield share.real * ((2 if 2 * shift % self.layers else 1) / self.layers)

    def _folded(self, sound: Samples, shift: int) -> Bins:
        count, rest = divmod(len(sound), self.frames)
        turns = self._turn(shift, self.frames * np.arange(count + 1))
        # In the sound's own precision, or numpy would copy it whole.
        parts = np.array([turns.real, turns.imag], sound.dtype)[:, :count]
        real, imaginary = parts @ sound[: count * self.frames].reshape(count, self.frames)
        folded = (real + 1j * imaginary).astype(complex)
        folded[:rest] += sound[count * self.frames :] * turns[count]
        return folded

    def _turn(self, shift: int, samples: np.ndarray) -> Bins:
        return np.exp(samples * (-2j * np.pi * shift / (self.layers * self.frames)))
