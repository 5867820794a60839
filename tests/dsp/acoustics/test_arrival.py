"""Delays and polarities of simulated speakers, whose true ones are known."""

import numpy as np
import pytest

from spectilt.dsp.acoustics.arrival import BASS_HZ, arrival_of
from spectilt.dsp.acoustics.crossover import delayed, dip_db, smoothest
from support.system import butterworth, impulse, main_speaker, subwoofer

FRAMES = 65536


def arrival(speaker, delay_ms, seed, noise_db=-50):
    transfer = np.fft.rfft(impulse(speaker, delay_ms, seed), FRAMES)
    noise = np.fft.rfft(np.random.default_rng(seed).standard_normal(FRAMES)) / FRAMES**0.5
    return arrival_of(transfer + 10 ** (noise_db / 20) * noise, 48000)


def two_way(order):
    """Linkwitz-Riley. That of the second order has its tweeter reversed by design."""
    woofer, tweeter = (butterworth(order // 2, 2500, kind) ** 2 for kind in ("low", "high"))
    return butterworth(4, 50, "high") * (woofer + (-1) ** (order // 2) * tweeter)


@pytest.mark.parametrize(
    ("speaker", "within_ms"),
    [(main_speaker(), 0.05), (two_way(2), 0.05), (two_way(4), 0.05)]
    + [(subwoofer(hz), 0.9) for hz in (60, 80, 140)],
)
def test_the_delay_and_the_polarity_are_those_that_were_given(speaker, within_ms):
    for seed in range(4):
        delay_ms, sign = np.random.default_rng(seed).uniform(5, 100), (-1) ** seed
        found = arrival(sign * speaker, delay_ms, seed)
        assert (found.sure, found.polarity) == (True, sign)
        assert found.time_ms == pytest.approx(delay_ms, abs=within_ms)


def test_what_the_noise_hides_is_withheld_and_a_tweeter_has_no_polarity():
    for seed in range(6):
        found = arrival(subwoofer(), 30, seed, noise_db=-5)
        assert (found.sure, found.polarity) == (False, 0)
    found = arrival(butterworth(4, 2500, "high"), 30, 0)
    assert (found.sure, found.polarity) == (True, 0)


@pytest.mark.parametrize(("late_ms", "sign"), [(0, 1), (3.3, 1), (-4, -1), (6.25, 1)])
def test_a_linkwitz_riley_crossover_is_smoothest_in_time_and_in_phase(late_ms, sign):
    s = 1j * BASS_HZ / 80
    low = 1 / (s**2 + 2**0.5 * s + 1) ** 2
    main, sub = s**4 * low, sign * delayed(low, late_ms)
    best = smoothest([main], sub)
    assert best == pytest.approx((80, -late_ms, sign < 0), abs=0.1, rel=0.05)
    assert dip_db([main], sign * delayed(sub, best.delay_ms)) < 0.01
    if late_ms == 6.25:  # half a period
        assert dip_db([main], sub) > 15
