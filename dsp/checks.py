"""Checks of the library's arguments. Each failure names the argument and its range."""

from numbers import Integral, Real
from typing import Any

from . import units

_REALS = (float, int, Real)  # the plain types first, which are much quicker to test for


def number_in(name: str, value: Any, low: float, high: float) -> float:
    """`value` as a float, if it is a number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, _REALS) or not low <= float(value) <= high:
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)


def check_sample_rate(value: Any) -> float:
    return number_in("sample_rate_hz", value, units.MIN_LIBRARY_RATE_HZ, units.MAX_RATE_HZ)


def integer_in(name: str, value: Any, low: int, high: int) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise ValueError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)


def band_in(name: str, value: Any, low_hz: float, high_hz: float) -> tuple[float, float]:
    """`value` as two rising frequencies, each from `low_hz` to `high_hz`."""
    try:
        bottom, top = (number_in(name, limit, low_hz, high_hz) for limit in value)
        if bottom < top:
            return bottom, top
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"{name} must be two rising frequencies from {low_hz:g} to {high_hz:g} Hz, not {value!r}"
    )
