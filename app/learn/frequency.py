"""A frequency of any time scale, kept in hertz and typed or shown in rad/s as well."""

import math
import re
from dataclasses import dataclass
from typing import Any, Literal

from ...dsp import units
from ..parameters import Number
from ..values import format_number, parse_number

# A cycle in 116 days, which leaves a band to a signal that is sampled once a day.
LIMITS_HZ = 1e-7, units.MAX_FREQUENCY_HZ

_RADIANS = re.compile(r"\s*rad\s*/\s*s(ec)?\s*$", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class Frequency(Number):
    limits: tuple[float, float] = LIMITS_HZ
    span: tuple[float, float] | None = units.DEFAULT_BAND_HZ
    unit: str = "Hz"
    curve: Literal["linear", "log"] = "log"
    step: float = 1 / 12
    # Whether it is shown in rad/s, which is then also the unit of text that names none.
    in_radians: bool = False

    def check(self, value: Any) -> float:
        if isinstance(value, str):
            number, named = _RADIANS.subn("", value)
            if named or (self.in_radians and "hz" not in value.lower()):
                try:
                    value = parse_number(number, "Hz") / math.tau
                except ValueError as error:
                    raise ValueError(str(error).replace(" in Hz", " in rad/s")) from error
        return super().check(value)

    def format(self, value: float) -> str:
        return frequency_text(value, in_radians=self.in_radians)

    def span_around(self, hz: float) -> tuple[float, float]:
        """The slider's usual span, or if `hz` is far below it, one as wide with `hz` inside."""
        low, high = self.span or self.limits
        shift = 1 if hz >= low else 10.0 ** round(math.log10(hz / math.sqrt(low * high)))
        return max(low * shift, self.limits[0]), high * shift


def frequency_text(hz: float, *, in_radians: bool) -> str:
    return f"{float(f'{hz * math.tau:.3g}'):g} rad/s" if in_radians else format_number(hz, "Hz")
