import numpy as np
import pytest
from scipy import signal

from spectilt.dsp.analysis.analyser import Analyser
from spectilt.dsp.analysis.dropouts import DropoutFilter

RATE_HZ = 8000


def noise(seconds, band_hz, seed=0):
    sos = signal.butter(4, band_hz, "bandpass", fs=RATE_HZ, output="sos")
    white = np.random.default_rng(seed).standard_normal(seconds * RATE_HZ)
    return signal.sosfilt(sos, white).astype(np.float32)


def filtered(samples, **options):
    dropouts = DropoutFilter(RATE_HZ)
    dropouts.restart(1.0)
    return [out for part in np.array_split(samples, 777) for out in dropouts.feed(part, **options)]


@pytest.mark.parametrize("band_hz", [(30, 80), (20, 200), (500, 2000), (20, 3900)])
def test_steady_noise_passes_whole_however_it_wavers(band_hz):
    samples = noise(120, band_hz)
    passed = filtered(samples)
    assert not any(block is None for block in passed)
    np.testing.assert_array_equal(np.concatenate(passed), samples[RATE_HZ : -RATE_HZ // 10])


@pytest.mark.parametrize("seconds", [0.05, 0.3, 1.2])
def test_no_sample_of_a_gap_passes(seconds):
    samples = noise(8, (500, 2000))
    samples[33333:][: round(seconds * RATE_HZ)] = 0
    passed = [block for block in filtered(samples) if block is not None]
    assert np.concatenate(passed).all()
    assert sum(map(len, passed)) > (6.4 - seconds) * RATE_HZ
    assert not np.concatenate(filtered(samples, steady=False)).all()


def test_no_window_spans_a_join_and_what_is_wasted_does_not_count_as_averaged():
    tone = np.sin(2 * np.pi * 50 * np.arange(round(3.005 * RATE_HZ)) / RATE_HZ)
    analyser, whole = Analyser(RATE_HZ), Analyser(RATE_HZ)
    for sign in 1, -1, 1, -1:
        analyser.feed(sign * tone)
        whole.feed(sign * tone)
        analyser.interrupt()
    splatter_db = [each.spectrum().bands(1).levels_db()[4] for each in (analyser, whole)]
    assert splatter_db[0] < -120 and splatter_db[1] > -70
    assert 0 < analyser.spectrum().averaged_seconds < whole.spectrum().averaged_seconds - 3
