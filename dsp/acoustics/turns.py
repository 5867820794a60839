"""Speakers that play in turn, heard by a microphone on a clock of its own.

Each plays a few periods of its own noise, in one unbroken stream. Once the drift between the clocks
is taken out, all the turns share one time base, so no loopback is needed to compare their delays.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import soxr
from numpy.typing import NDArray

from . import spectra
from .periodic_recording import clock_drift
from .spectra import Array, Bins

# The first lets the room settle, and the difference of the others shows what disturbed them.
PERIODS_PER_TURN = 3
# From starting the output until the microphone hears it. A wireless speaker may take two seconds.
MAX_LATENCY_SECONDS = 2.5

_FADE_SECONDS = 0.05
# A turn is read this far ahead of the loudest speaker's sound, since others may be earlier.
_AHEAD_SECONDS = 0.2
# If the first speaker comes back further off than this, the time base has broken.
_MAX_SLIP_SECONDS = 50e-6


@dataclass(frozen=True, eq=False)
class Turn:
    """The bins of one period, at the output's rate."""

    heard: Bins
    # Half the difference of two periods: all that does not repeat.
    disturbance: Bins
    # From the noise to the microphone, on the time base that all turns share.
    transfer: Bins


@dataclass(frozen=True, eq=False)
class TurnSequence:
    # (frames, speakers): a period for each. Unlike noises keep the turns from being confused.
    periods: Array
    sample_rate_hz: float
    # Whether the first speaker plays again at the end, which shows if a block was lost on the way.
    closed: bool

    @property
    def frames(self) -> int:
        frames, speakers = self.periods.shape
        return frames * (PERIODS_PER_TURN * speakers + 2 * self.closed)

    def turn_at(self, seconds: float) -> int:
        """Whose turn it is, so long after the start."""
        turn = int(seconds * self.sample_rate_hz) // (PERIODS_PER_TURN * len(self.periods))
        speakers = self.periods.shape[1]
        return turn if turn < speakers else 0 if self.closed else speakers - 1

    def samples(self, channels: Sequence[int], shape: tuple[int, int]) -> NDArray[np.float32]:
        """Each speaker on its channel, within silence of `shape`."""
        samples, (frames, speakers) = np.zeros(shape, np.float32), self.periods.shape
        fade = np.sin(np.linspace(0, np.pi / 2, round(_FADE_SECONDS * self.sample_rate_hz))) ** 2
        turns = [(n, PERIODS_PER_TURN) for n in range(speakers)] + [(0, 2)] * self.closed
        for place, (speaker, count) in enumerate(turns):
            turn = np.tile(self.periods[:, speaker], count)
            turn[: len(fade)] *= fade
            turn[-len(fade) :] *= fade[::-1]
            samples[place * PERIODS_PER_TURN * frames :][: len(turn), channels[speaker]] += turn
        return samples

    def heard_in(self, recording: Array, recording_rate_hz: float) -> tuple[list[Turn], bool]:
        """Each speaker's turn, and whether their time base held.

        The recording begins before the sound, and lasts `MAX_LATENCY_SECONDS` longer.
        """
        (frames, speakers), rate_hz = self.periods.shape, self.sample_rate_hz
        if recording_rate_hz != rate_hz:
            recording = soxr.resample(recording, recording_rate_hz, rate_hz, "VHQ")
        start = self._start_in(recording) + frames - round(_AHEAD_SECONDS * rate_hz)
        drift = clock_drift(recording[start : start + self.frames - frames], frames) or 0.0
        steady = soxr.resample(recording[start:], 1 + drift, 1.0, "VHQ")
        steady = np.pad(steady, (0, self.frames))[: self.frames]
        bins = np.fft.rfft(steady.reshape(-1, frames))
        played = np.fft.rfft(self.periods, axis=0).T
        slip = self._slip(bins[0], bins[PERIODS_PER_TURN * speakers]) if self.closed else None
        turns = []
        for speaker in range(speakers):
            first, second = bins[PERIODS_PER_TURN * speaker :][:2]
            heard, disturbance = (first + second) / 2, (first - second) / 2
            noise_power = spectra.smoothed(np.abs(disturbance) ** 2)
            transfer = spectra.deconvolved(heard, played[speaker], noise_power)
            # What is left of the drift has built up evenly.
            transfer = spectra.advanced(transfer, frames, (slip or 0.0) * speaker / speakers)
            turns.append(Turn(heard, disturbance, transfer))
        return turns, slip is not None

    def _start_in(self, recording: Array) -> int:
        """To within the few milliseconds by which the speakers differ."""
        played = self.samples([0] * self.periods.shape[1], (self.frames, 1))[:, 0]
        size = spectra.fft_frames(len(recording) + len(played))
        cross = np.fft.rfft(recording, size) * np.fft.rfft(played, size).conj()
        latest = round((MAX_LATENCY_SECONDS + _AHEAD_SECONDS) * self.sample_rate_hz)
        return int(np.argmax(np.abs(np.fft.irfft(cross, size)[:latest])))

    def _slip(self, first: Bins, last: Bins) -> float | None:
        """By how many samples the first speaker is later at the end. None if that is too many."""
        frames, cross = len(self.periods), last * first.conj()
        slip, _ = spectra.delay_of(cross, frames, frames // 2 - 1)
        return slip if abs(slip) <= _MAX_SLIP_SECONDS * self.sample_rate_hz else None
