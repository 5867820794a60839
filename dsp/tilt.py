"""The tilt as a streaming filter."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import units
from .control_vector import apply_to_index, control_vector_of, write_parts
from .curve import (
    Bell,
    Bend,
    Curve,
    Pass,
    Rows,
    Shelf,
    check_slope,
    curve_from_rows,
)
from .designs import design_curve
from .kernels.controls import restart, write_slope
from .native.layouts import ALPHA
from .native_filter import NativeFilter

_FLOATS = np.dtype(np.float64), np.dtype(np.float32)


class Tilt:
    """A tilt filter that keeps its state from block to block, and adds no latency.

    Each argument but the rate and the channels is also an attribute. Setting one leads there in
    80 ms (60 frames at rates below 750 Hz), by a glide if the change is small and by a cross-fade
    if it is a jump. This is the bare linear filter: no auto gain, no limiter. Use each instance
    from one thread at a time; `process` releases the GIL. A copy, or a pickle, keeps the state.
    The curve's arguments have the limits of `design`.

    Args:
        slope_db_per_octave: At most ±18.06.
        sample_rate_hz: From 1e-9 to 768000. Default 48000.
        channels: From 1 (the default) to 64.
        band_hz: Where the slope holds. Default 20 to 20000 Hz.
        edges: ``shelf`` (the default), ``exact`` or ``cut``.
        pivot_hz: Where slope and bends give 0 dB. Default 1000 Hz.
        bends: Up to six of (frequency_hz, change_db_per_octave). Default none.
        bells: Each is (frequency_hz, gain_db, q). Default none.
        shelves: Each is (side, frequency_hz, gain_db, q), with side ``low`` or ``high``. Up to
            twenty bells and shelves in all. Default none.
        high_pass: (frequency_hz, db_per_octave), from 6 to 48 dB/octave. Default None.
        low_pass: Likewise. Default None.
        apply_to: ``both`` (the default), or with two channels ``mid`` or ``side``, which leave
            the other half of the signal as it is.
    """

    def __init__(
        self,
        slope_db_per_octave: float,
        sample_rate_hz: float = 48000,
        channels: int = 1,
        band_hz: tuple[float, float] = units.DEFAULT_BAND_HZ,
        edges: units.Edges = "shelf",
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
        self._filter = NativeFilter(sample_rate_hz, channels)
        self._set_curve(curve)
        self.apply_to = apply_to

    def __repr__(self) -> str:
        return f"<Tilt of {self._filter}: {self._changed()}>"

    def __copy__(self) -> "Tilt":
        return copy.deepcopy(self)  # two that shared a state would spoil each other's sound

    def process(
        self, samples: ArrayLike, *, slope_db_per_octave: ArrayLike | None = None
    ) -> NDArray[Any]:
        """Filter a block into a new array.

        Args:
            samples: ``(frames, channels)``, or ``(frames,)`` for one channel. float32 and float64
                come back alike; the arithmetic is float64 for both. NaN and infinity count as
                silence.
            slope_db_per_octave: One slope for each frame, followed at once and without a glide.
                The last one stays. Default: the slope that is set.
        """
        block = np.asarray(samples)
        if block.dtype not in _FLOATS or not block.flags.carray:
            block = _as_native(block)
        channels, shape = self._filter.channels, block.shape
        if (shape[1] if len(shape) == 2 else len(shape) == 1) != channels:
            raise ValueError(f"samples must have the shape (frames, {channels}), not {shape}")
        slopes = None
        if slope_db_per_octave is not None:
            slopes = _checked_slopes(slope_db_per_octave, len(block))
            if len(slopes):
                self.slope_db_per_octave = slopes[-1]
        result = np.empty(shape, block.dtype)
        self._filter.run(block, result, slopes)
        return result

    def reset(self) -> None:
        """Forget the signal so far, and end any glide or cross-fade at its target."""
        restart(self._filter.state, self.sample_rate_hz, is_noise=False)

    @property
    def sos(self) -> NDArray[np.float64]:
        """The biquads of the current settings, as `design` gives them."""
        return design_curve(self._changed(), self.sample_rate_hz).sos

    @property
    def sample_rate_hz(self) -> float:
        return self._filter.sample_rate_hz

    @property
    def channels(self) -> int:
        return self._filter.channels

    @property
    def slope_db_per_octave(self) -> float:
        return self._slope

    @slope_db_per_octave.setter
    def slope_db_per_octave(self, value: float) -> None:
        # Kept apart from the rest of the curve, as this one may be set for every block.
        before, self._slope = self._slope, check_slope(value)
        alpha = self._slope / units.DB_PER_OCTAVE_PER_ALPHA
        if abs(alpha) <= 1 and abs(before) <= units.DB_PER_OCTAVE_PER_ALPHA:
            self._filter.target[ALPHA] = alpha  # the other stages stay flat
        else:
            write_slope(self._filter.target, self._slope, 0.0, 0.0)

    @property
    def band_hz(self) -> tuple[float, float]:
        return self._curve.band_hz

    @band_hz.setter
    def band_hz(self, value: tuple[float, float]) -> None:
        self._set_curve(self._changed(band_hz=value))

    @property
    def edges(self) -> units.Edges:
        return self._curve.edges

    @edges.setter
    def edges(self, value: units.Edges) -> None:
        self._set_curve(self._changed(edges=value))

    @property
    def pivot_hz(self) -> float:
        return self._curve.pivot_hz

    @pivot_hz.setter
    def pivot_hz(self, value: float) -> None:
        self._set_curve(self._changed(pivot_hz=value))

    @property
    def bends(self) -> tuple[Bend, ...]:
        return self._curve.bends

    @bends.setter
    def bends(self, value: Rows) -> None:
        self._set_curve(self._changed(bends=value))

    @property
    def bells(self) -> tuple[Bell, ...]:
        return self._curve.bells

    @bells.setter
    def bells(self, value: Rows) -> None:
        self._set_curve(self._changed(bells=value))

    @property
    def shelves(self) -> tuple[Shelf, ...]:
        return self._curve.shelves

    @shelves.setter
    def shelves(self, value: Rows) -> None:
        self._set_curve(self._changed(shelves=value))

    @property
    def high_pass(self) -> Pass | None:
        return self._curve.high_pass

    @high_pass.setter
    def high_pass(self, value: tuple[float, float] | None) -> None:
        self._set_curve(self._changed(high_pass=value))

    @property
    def low_pass(self) -> Pass | None:
        return self._curve.low_pass

    @low_pass.setter
    def low_pass(self, value: tuple[float, float] | None) -> None:
        self._set_curve(self._changed(low_pass=value))

    @property
    def apply_to(self) -> units.ApplyTo:
        return units.APPLY_TO[self._filter.controls.apply_to]

    @apply_to.setter
    def apply_to(self, value: units.ApplyTo) -> None:
        self._filter.controls.apply_to = apply_to_index(value, self.channels)

    def _changed(self, **changes: Any) -> Curve:
        return replace(self._curve, slope_db_per_octave=self._slope, **changes)

    def _set_curve(self, curve: Curve) -> None:
        playing = curve.at_rate(self.sample_rate_hz)
        self._filter.target[:] = control_vector_of(playing, self.sample_rate_hz)
        write_parts(self._filter.controls, playing, self.sample_rate_hz)
        # The parts stay as given, even where the rate leaves a bell out, so that indices hold.
        self._curve = replace(curve, band_hz=playing.band_hz, pivot_hz=playing.pivot_hz)
        self._slope = curve.slope_db_per_octave


def _as_native(block: NDArray[Any]) -> NDArray[Any]:
    if block.dtype.kind != "f" or block.itemsize not in (4, 8):
        raise ValueError(f"samples must be float32 or float64, not {block.dtype}")
    return np.require(block, block.dtype.type, ["C_CONTIGUOUS", "ALIGNED"])


def _checked_slopes(given: ArrayLike, frames: int) -> NDArray[np.float64]:
    slopes = np.asarray(given)
    if slopes.dtype.kind not in "iuf" or slopes.shape != (frames,):
        raise ValueError(
            f"slope_db_per_octave must be {frames} real numbers, one for each frame, "
            f"not {slopes.dtype} of shape {slopes.shape}"
        )
    for extreme in (slopes.min(initial=0), slopes.max(initial=0)):
        check_slope(float(extreme))
    return np.require(slopes, np.float64, ["C_CONTIGUOUS", "ALIGNED"])
