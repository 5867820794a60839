"""Curves with bends and bells: random ones, and their gain worked out with scipy alone."""

import numpy as np
from scipy import signal

from .signals import DB_PER_OCTAVE, db

FULLEST = {
    "bends": [(40, 2), (120, -3), (400, 2.5), (1500, -2), (4000, 3), (9000, -4)],
    "bells": [(round(30 * 2**k), (-1) ** k * 6, 1 + k / 2) for k in range(10)],
}
# As many sections as a curve can have.
EQUALISER = {
    "bells": [(round(30 * 1.5**k), (-1) ** k * 4, 1 + k / 4) for k in range(16)],
    "shelves": [
        ("low", 105, 5.5, 0.7),
        ("high", 9000, -4, 0.7),
        ("low", 900, -3, 3),
        ("high", 300, 2, 0.3),
    ],
    "high_pass": (30, 42),
    "low_pass": (15000, 48),
}


def random_curve(random, top_hz=20000):
    def between(low, high, count):
        return np.exp(random.uniform(np.log(low), np.log(high), count))

    bends, bells = random.integers(7), random.integers(11)
    return {
        "slope_db_per_octave": random.uniform(-6, 6),
        "bends": np.c_[between(20, top_hz, bends), random.uniform(-6.03, 6.03, bends)].tolist(),
        "bells": np.c_[
            between(20, top_hz, bells), random.uniform(-24, 24, bells), between(0.1, 20, bells)
        ].tolist(),
    }


def curve_db(
    hz,
    rate_hz,
    slope_db_per_octave,
    bends=(),
    bells=(),
    edges="shelf",
    shelves=(),
    high_pass=None,
    low_pass=None,
):
    """For the default band and pivot."""
    with_pivot, top_hz = np.r_[1000, hz], min(20000, 0.4536 * rate_hz)
    below = with_pivot**2 + top_hz**2 if edges == "shelf" else 1
    total = sum(
        10 * change / DB_PER_OCTAVE * np.log10((with_pivot**2 + corner_hz**2) / below)
        for corner_hz, change in [(20 if edges == "shelf" else 0, slope_db_per_octave), *bends]
    )
    total = total[1:] - total[0]
    for kind, centre_hz, gain_db, q in [*(("bell", *bell) for bell in bells), *shelves]:
        # The cookbook's analog prototypes, prewarped at their centres.
        a, middle = 10 ** (gain_db / 40), 10 ** (gain_db / 80) / q
        prototype = {
            "bell": ([1, a / q, 1], [1, 1 / (a * q), 1]),
            "low": (a * np.array([1, middle, a]), [a, middle, 1]),
            "high": (a * np.array([a, middle, 1]), [1, middle, a]),
        }[kind]
        biquad = signal.bilinear(*prototype, fs=0.5 / np.tan(np.pi * centre_hz / rate_hz))
        total = total + db(signal.freqz(*biquad, hz, fs=rate_hz)[1])
    for kind, edge in ("highpass", high_pass), ("lowpass", low_pass):
        if edge:
            zpk = signal.butter(edge[1] // 6, edge[0], kind, fs=rate_hz, output="zpk")
            total = total + db(signal.freqz_zpk(*zpk, hz, fs=rate_hz)[1])
    return total
