"""The named noises and speaker routings. Imports no numpy, so that ``--help`` stays quick."""

from typing import Any

from ...dsp import units

# At these levels the peaks of each kind of noise stay below the limiter's ceiling.
MAX_LEVEL_DBFS = {"gaussian": units.MAX_GAUSSIAN_LEVEL_DBFS, "periodic": -3.0}
ROUTINGS = {
    "independent": "All, independent",
    "identical": "All, identical",
    "single": "One speaker",
    "step": "Each in turn",
    "inverted": "One inverted",
}


def _noise_preset(colour: str, band_hz: tuple[float, float] | None = None) -> dict[str, Any]:
    low_hz, high_hz = band_hz or units.DEFAULT_BAND_HZ
    return {
        "slope_db_per_octave": units.COLOUR_ALPHAS[colour] * units.DB_PER_OCTAVE_PER_ALPHA,
        "low_hz": low_hz,
        "high_hz": high_hz,
        "edges": "cut" if band_hz else "exact",
    }


# By the name that the command line takes: the words shown, and the settings.
NOISE_PRESETS = {
    "full-range": ("Pink, full range", _noise_preset("pink")),
    "speaker-level": ("Speaker level, 500 Hz to 2 kHz", _noise_preset("pink", (500.0, 2000.0))),
    "subwoofer": ("Subwoofer, 30 to 80 Hz", _noise_preset("pink", (30.0, 80.0))),
    **{name: (name.title(), _noise_preset(name)) for name in ("white", "brown", "blue", "violet")},
}
