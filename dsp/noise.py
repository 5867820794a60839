"""Calibrated Gaussian noise of any curve."""

import copy
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import units
from .checks import integer_in, number_in
from .control_vector import apply_to_index, noise_band_hz, noise_control_vector, write_parts
from .curve import Curve, Rows, curve_from_rows
from .designs import noise_sos, sos_response
from .kernels import cookbook
from .native_filter import NativeFilter, current_cascade, seed_gaussian

MAX_SEED = 2**64 - 1
MAX_READ_FRAMES = 2**31
# Run unheard before the first sample. The band's limits ring for some cycles of the bottom
# and some tens of cycles of the top, and a narrow bell takes some time constants to build up.
_SETTLING_CYCLES_OF_LOW = 8
_SETTLING_CYCLES_OF_HIGH = 40
_SETTLING_TIME_CONSTANTS = 3
_SETTLING_BLOCK_FRAMES = 16384


class Noise:
    """An endless stream of noise whose spectral density follows a curve.

    The channels are independent. The noise is confined to the band: it falls away from an octave
    below and from just above. With ``shelf`` edges it also spans 20 Hz to 20 kHz. A copy, or a
    pickle, carries on with the same samples.

    Args:
        slope_db_per_octave: At most ±18.06. Default -3.01, which is pink.
        sample_rate_hz: From 1e-9 to 768000. Default 48000.
        channels: From 1 (the default) to 64.
        level_dbfs: The RMS level of each channel, where a full-scale sine reads 0. At most -12,
            to leave room for the peaks. Default -20.
        seed: Gives the same samples whatever the sizes of the reads. Default: new ones each time.
        band_hz: Where the slope holds. Default 20 to 20000 Hz.
        edges: ``exact`` (the default), ``shelf`` or ``cut``.
        pivot_hz: Default 1000 Hz. The level is held whatever it is.
        bends: Up to six of (frequency_hz, change_db_per_octave). Default none.
        bells: Each is (frequency_hz, gain_db, q). Default none.
        shelves: Each is (side, frequency_hz, gain_db, q), with side ``low`` or ``high``. Up to
            twenty bells and shelves in all. Default none.
        high_pass: (frequency_hz, db_per_octave), from 6 to 48 dB/octave. Default None.
        low_pass: Likewise. Default None.
        apply_to: ``both`` (the default), or with two channels ``mid`` or ``side``, which leave
            the other half of the noise white, at the same level.
    """

    def __init__(
        self,
        slope_db_per_octave: float = units.PINK_DB_PER_OCTAVE,
        sample_rate_hz: float = 48000,
        channels: int = 1,
        level_dbfs: float = units.DEFAULT_LEVEL_DBFS,
        seed: int | None = None,
        band_hz: tuple[float, float] = units.DEFAULT_BAND_HZ,
        edges: units.Edges = "exact",
        pivot_hz: float = units.DEFAULT_PIVOT_HZ,
        *,
        bends: Rows = (),
        bells: Rows = (),
        shelves: Rows = (),
        high_pass: tuple[float, float] | None = None,
        low_pass: tuple[float, float] | None = None,
        apply_to: units.ApplyTo = "both",
    ) -> None:
        curve = curve_from_rows(
            slope_db_per_octave,
            band_hz,
            edges,
            pivot_hz,
            bends,
            bells,
            shelves,
            high_pass,
            low_pass,
        )
        self._curve = curve = curve.at_rate(sample_rate_hz)
        self._level_dbfs = number_in(
            "level_dbfs", level_dbfs, units.MIN_LEVEL_DBFS, units.MAX_GAUSSIAN_LEVEL_DBFS
        )
        seed = None if seed is None else integer_in("seed", seed, 0, MAX_SEED)
        self._filter = NativeFilter(sample_rate_hz, channels, is_noise=True)
        # The sum that sets the level begins at a fixed frequency. Of the highest rate, that is
        # below every band.
        self._filter.state.sample_rate_hz = units.MAX_RATE_HZ
        seed_gaussian(self._filter.gaussian, seed)
        self._filter.target[:] = noise_control_vector(curve, sample_rate_hz, self._level_dbfs)
        write_parts(self._filter.controls, curve, sample_rate_hz)
        self._filter.controls.apply_to = apply_to_index(apply_to, channels)
        for _ in range(math.ceil(_settling_frames(curve, sample_rate_hz) / _SETTLING_BLOCK_FRAMES)):
            self.read(_SETTLING_BLOCK_FRAMES)

    def __repr__(self) -> str:
        return f"<Noise at {self._level_dbfs:g} dBFS, {self._filter}: {self._curve}>"

    def __copy__(self) -> "Noise":
        return copy.deepcopy(self)  # two that shared a state would each get half the stream

    def read(self, frames: int) -> NDArray[np.float64]:
        """The next ``(frames, channels)`` samples, none above full scale."""
        block = np.empty((integer_in("frames", frames, 0, MAX_READ_FRAMES), self._filter.channels))
        self._filter.draw_white_noise(block)
        self._filter.run(block, block)
        return np.clip(block, -1.0, 1.0, out=block)

    def response(self, frequencies_hz: ArrayLike) -> NDArray[np.complex128]:
        """The gain from white noise of unit variance to the output, at each frequency in Hz."""
        rate_hz = self._filter.sample_rate_hz
        shape = sos_response(noise_sos(self._curve, rate_hz), frequencies_hz, rate_hz)
        return current_cascade(self._filter.state).gains.filtered[1] * shape


def _settling_frames(curve: Curve, sample_rate_hz: float) -> float:
    low_hz, high_hz = noise_band_hz(curve, sample_rate_hz)
    seconds = max(_SETTLING_CYCLES_OF_LOW / low_hz, _SETTLING_CYCLES_OF_HIGH / high_hz)
    frames = seconds * sample_rate_hz
    for kind, frequency_hz, gain_db, q in curve.sections:
        tangent = math.tan(math.pi * frequency_hz / sample_rate_hz)
        poles = cookbook.state_variable(kind, tangent, gain_db, q)[:2]
        frames = max(frames, _SETTLING_TIME_CONSTANTS * cookbook.time_constant_frames(*poles))
    return frames
