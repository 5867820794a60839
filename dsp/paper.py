"""The recipe of Smith and Smith (2016) as they print it, for teaching and for comparison.

Sound goes through the refinement in `designs`, which also holds its accuracy near Nyquist.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import units
from .checks import band_in, integer_in, number_in

MAX_ORDER = 128
DEFAULT_ORDER = 20
DEFAULT_GUARD = 3

# Far wider than audio, since the analog recipe suits any time scale.
_LOWEST_HZ, _HIGHEST_HZ = 1e-12, 1e12
_RATIO_LIMITS = 1.001, 1000.0
# Keeps the squares of poles, and the gain at the steepest slope, within float64.
_WIDEST_ARRAY_DECADES = 60
_POINTS_PER_RIPPLE = 64

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class DigitalPaperDesign:
    """What `PaperDesign.digitize` gives: real roots in the z plane, slowest first.

    The gain is 1 at 0 Hz.
    """

    poles: Array
    zeros: Array
    sample_rate_hz: float

    def __repr__(self) -> str:
        return f"<DigitalPaperDesign of {len(self.poles)} poles at {self.sample_rate_hz:g} Hz>"

    @property
    def zpk(self) -> tuple[Array, Array, float]:
        """The zeros, poles and gain, as ``scipy.signal`` takes them."""
        return self.zeros, self.poles, float(np.prod((1 - self.poles) / (1 - self.zeros)))

    @property
    def sos(self) -> Array:
        """Biquads, shape (n, 6), gain included, ready for ``scipy.signal.sosfilt``."""
        zeros, poles, gain = self.zpk
        sos = np.hstack([_quadratics(zeros), _quadratics(poles)])
        sos[-1, :3] *= gain
        return sos

    def response(self, frequencies_hz: ArrayLike) -> NDArray[np.complex128]:
        """The complex gain at each frequency in Hz."""
        delay = np.exp(-1j * _radians(frequencies_hz) / self.sample_rate_hz)
        above = (1 - self.zeros * delay) / (1 - self.zeros)
        below = (1 - self.poles * delay) / (1 - self.poles)
        return np.prod(above / below, axis=-1, dtype=np.complex128)


@dataclass(frozen=True)
class PaperDesign:
    """An analog filter of real pole-zero pairs whose gain is 1 at 0 Hz. See `paper_design`."""

    alpha: float
    first_pole_hz: float
    ratio: float
    order: int
    guard: int

    @property
    def band_hz(self) -> tuple[float, float]:
        """The good band: the array of poles less `guard` of them at each end."""
        return self._pole_hz(self.guard), self._pole_hz(self.order - 1 - self.guard)

    @property
    def poles(self) -> Array:
        """The poles in rad/s, negative, slowest first."""
        return -2 * np.pi * self._breaks_hz(self.order)[0]

    @property
    def zeros(self) -> Array:
        """The zeros in rad/s, negative, slowest first."""
        return -2 * np.pi * self._breaks_hz(self.order)[1]

    @property
    def zpk(self) -> tuple[Array, Array, float]:
        """The zeros and poles in rad/s, and the gain, as ``scipy.signal`` takes them."""
        zeros, poles = self.zeros, self.poles
        return zeros, poles, float(np.prod(poles / zeros))

    def state_space(self) -> tuple[Array, Array, Array, Array]:
        """A, B, C and D for ``scipy.signal``, with time in seconds.

        The pairs are in series, so A is triangular and no polynomial is multiplied out. Each
        state is a pair's input through its pole alone, with a gain of 1 at 0 Hz.
        """
        poles = self.poles
        count = len(poles)
        a_and_b = np.zeros((count, count + 1))
        # What the next pair takes in, as weights of the states and of the filter's input.
        signal = np.append(np.zeros(count), 1.0)
        for index, (pole, zero) in enumerate(zip(poles, self.zeros, strict=True)):
            a_and_b[index] = -pole * signal
            a_and_b[index, index] = pole
            signal *= pole / zero
            signal[index] = 1 - pole / zero
        return a_and_b[:, :-1], a_and_b[:, -1:], signal[None, :-1], signal[None, -1:]

    def response(self, frequencies_hz: ArrayLike) -> NDArray[np.complex128]:
        """The complex gain at each frequency in Hz."""
        s = 1j * _radians(frequencies_hz)
        return np.prod((1 - s / self.zeros) / (1 - s / self.poles), axis=-1)

    def slope(self, frequencies_hz: ArrayLike) -> Array:
        """The local slope in nepers per neper, which is the unit of alpha.

        This is the closed form of the paper's "Mathematical Approximation".
        """
        square = _radians(frequencies_hz) ** 2
        return np.sum(square / (square + self.zeros**2) - square / (square + self.poles**2), -1)

    @property
    def worst_slope_error(self) -> float:
        """The largest distance of `slope` from alpha in the good band."""
        ripples = self.order - 1 - 2 * self.guard
        frequencies_hz = np.geomspace(*self.band_hz, ripples * _POINTS_PER_RIPPLE + 1)
        return float(np.abs(self.slope(frequencies_hz) - self.alpha).max())

    def digitize(self, sample_rate_hz: float, *, prewarp: bool = True) -> DigitalPaperDesign:
        """The bilinear transform, as in the paper's "Digitization".

        Args:
            sample_rate_hz: Samples per second.
            prewarp: If true (the default), each break frequency stays where it is, and a pair
                is kept only if the next pole is not above Nyquist, which leaves its zero room
                to slide. If false, it is the plain transform with c = 2 fs, and all are kept.
        """
        rate_hz = number_in("sample_rate_hz", sample_rate_hz, _LOWEST_HZ, _HIGHEST_HZ)
        kept = self.order
        if prewarp:
            kept = sum(self._pole_hz(k + 1) <= rate_hz / 2 for k in range(self.order))
            if not kept:
                raise ValueError(
                    f"sample_rate_hz must be at least {2 * self._pole_hz(1):g} "
                    f"to leave room for one pole-zero pair, not {sample_rate_hz!r}"
                )
        half_angles = np.pi * np.array(self._breaks_hz(kept)) / rate_hz
        # This is -s/c. The paper's c cancels against its prewarping of the frequencies.
        scaled = np.tan(half_angles) if prewarp else half_angles
        poles, zeros = (1 - scaled) / (1 + scaled)
        if np.abs(poles).max() >= 1 or zeros.max() >= 1:
            raise ValueError(
                "sample_rate_hz must lie within about 15 decades of every pole and zero, "
                f"or rounding puts them on the unit circle; {sample_rate_hz!r} does not"
            )
        return DigitalPaperDesign(poles, zeros, rate_hz)

    def _pole_hz(self, index: int) -> float:
        return self.first_pole_hz * self.ratio**index

    def _breaks_hz(self, pairs: int) -> tuple[Array, Array]:
        """The break frequencies of the poles and zeros of the first `pairs` pairs."""
        whole = max(math.ceil(abs(self.alpha)) - 1, 0)
        fraction = self.alpha - math.copysign(whole, self.alpha)
        steps = np.arange(pairs, dtype=np.float64)
        # Each whole unit is the one pair that an array leaves uncancelled at alpha = ±1.
        pole, zero = (0, pairs) if self.alpha < 0 else (pairs - 1, -1)
        places = np.sort([[*steps, *[pole] * whole], [*(steps - fraction), *[zero] * whole]])
        poles_hz, zeros_hz = self.first_pole_hz * self.ratio**places
        return poles_hz, zeros_hz


def paper_design(
    alpha: float,
    band_hz: tuple[float, float] | None = None,
    order: int | None = None,
    guard: int | None = None,
    *,
    first_pole_hz: float | None = None,
    ratio: float | None = None,
    slope_tolerance: float | None = None,
) -> PaperDesign:
    """Approximate ``s**alpha`` by poles ``p * r**k`` and zeros ``p * r**(k - alpha)``.

    This is the paper's "Specifying Filter Order and Band of Interest".

    Args:
        alpha: The slope in nepers per neper (dB/octave over 6.02), from -3 to 3.
            Beyond ±1, each further whole unit adds one pair that spans the array.
        band_hz: Where the slope is to hold, from 1e-12 to 1e12 Hz. Default 20 to 20000 Hz.
        order: N, the number of pairs in the array: up to 128, and for a band at least
            ``2 * guard + 2``. Default 20.
        guard: K, the number of poles beyond each end of the band. Default 3,
            or 0 with `first_pole_hz`.
        first_pole_hz: With `ratio`, places the array in place of `band_hz`.
        ratio: r, from each pole to the next: 1.001 to 1000. The array spans at most 60 decades.
        slope_tolerance: In place of `order`: choose the least order whose slope stays this
            close to alpha across the band. Chooses `guard` too, unless that is given.
    """
    alpha = number_in("alpha", alpha, -units.MAX_ALPHA, units.MAX_ALPHA)
    if guard is not None:
        guard = integer_in("guard", guard, 0, MAX_ORDER // 2 - 1)
    if slope_tolerance is not None and order is not None:
        raise ValueError("give order or slope_tolerance, not both")
    order = DEFAULT_ORDER if order is None else order

    if first_pole_hz is not None or ratio is not None:
        if band_hz is not None or slope_tolerance is not None:
            raise ValueError("first_pole_hz and ratio go with neither band_hz nor slope_tolerance")
        first_pole_hz = number_in("first_pole_hz", first_pole_hz, _LOWEST_HZ, _HIGHEST_HZ)
        ratio = number_in("ratio", ratio, *_RATIO_LIMITS)
        guard = guard or 0
        order = integer_in(f"order (with guard {guard})", order, 2 * guard + 1, MAX_ORDER)
        design = PaperDesign(alpha, first_pole_hz, ratio, order, guard)
    else:
        band_hz = units.DEFAULT_BAND_HZ if band_hz is None else band_hz
        band_hz = band_in("band_hz", band_hz, _LOWEST_HZ, _HIGHEST_HZ)
        if slope_tolerance is not None:
            tolerance = number_in("slope_tolerance", slope_tolerance, 1e-9, 1)
            return _least_order(alpha, band_hz, guard, tolerance)
        guard = DEFAULT_GUARD if guard is None else guard
        order = integer_in(f"order (with guard {guard})", order, 2 * guard + 2, MAX_ORDER)
        design = _over_band(alpha, band_hz, order, guard)

    if _too_wide(design):
        raise ValueError(
            f"order {order} at a ratio of {design.ratio:g} must span at most "
            f"{_WIDEST_ARRAY_DECADES} decades; lower the ratio or the guard"
        )
    return design


def _over_band(alpha: float, band_hz: tuple[float, float], order: int, guard: int) -> PaperDesign:
    low_hz, high_hz = band_hz
    ratio = (high_hz / low_hz) ** (1 / (order - 1 - 2 * guard))
    return PaperDesign(alpha, low_hz * ratio**-guard, ratio, order, guard)


def _too_wide(design: PaperDesign) -> bool:
    return design.order * math.log10(design.ratio) > _WIDEST_ARRAY_DECADES


def _least_order(
    alpha: float, band_hz: tuple[float, float], guard: int | None, tolerance: float
) -> PaperDesign:
    # No bisection: with a fixed guard a denser array reaches less far past the band,
    # so the error falls with the order and then rises again.
    for order in range(2, MAX_ORDER + 1):
        guards = [each for each in range(order // 2) if guard in (None, each)]
        fitting = [
            design
            for design in (_over_band(alpha, band_hz, order, each) for each in guards)
            if not _too_wide(design)
            and np.abs(design.slope(band_hz) - alpha).max()
            <= tolerance  # cheap, and rules out most
            and design.worst_slope_error <= tolerance
        ]
        if fitting:
            return min(fitting, key=lambda design: design.worst_slope_error)
    remedy = "raise it" if guard is None else "raise it, or leave guard out"
    raise ValueError(
        f"slope_tolerance {tolerance:g} is held by no order up to {MAX_ORDER}; {remedy}"
    )


def _radians(frequencies_hz: ArrayLike) -> Array:
    """Frequencies in rad/s, with a last axis for the roots to spread along."""
    return 2 * np.pi * np.asarray(frequencies_hz, dtype=np.float64)[..., np.newaxis]


def _quadratics(roots: Array) -> Array:
    """Rows 1, c1, c2. Each has a slow and a fast root: two slow ones do not survive rounding."""
    even = np.insert(roots, (len(roots) + 1) // 2, 0.0) if len(roots) % 2 else roots
    slow, fast = even[: len(even) // 2], even[::-1][: len(even) // 2]
    return np.column_stack([np.ones(len(slow)), -(slow + fast), slow * fast])
