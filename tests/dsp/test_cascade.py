"""The plain cascade against scipy, and the vector one against the plain one, run as Python."""

import numpy as np
import pytest
from scipy import signal

from spectilt.dsp import Tilt, design
from spectilt.dsp.kernels.cascade import run_biquads
from support.curves import EQUALISER, FULLEST
from support.tilt import in_blocks, noise


def plain(sos, samples, delays=None):
    frames, channels = samples.shape
    delays = np.zeros((channels, len(sos), 2, 2)) if delays is None else delays
    result = np.empty_like(samples)
    run_biquads(np.delete(sos, 3, 1), delays, samples.ravel(), result.ravel(), frames, channels)
    return result


def test_the_plain_cascade_is_sosfilt():
    samples, sos = noise(300, 3), signal.ellip(8, 1, 60, 0.2, output="sos")
    assert plain(sos, samples) == pytest.approx(signal.sosfilt(sos, samples, axis=0), abs=1e-12)


@pytest.mark.parametrize("channels", [1, 2, 3])
@pytest.mark.parametrize("parts", [{"edges": "cut"}, FULLEST, EQUALISER])
def test_the_vector_cascade_is_the_plain_one(parts, channels):
    tilt, samples = Tilt(-8, channels=channels, **parts), noise(150, channels)
    assert in_blocks(tilt, samples) == pytest.approx(plain(tilt.sos, samples), abs=1e-9)


@pytest.mark.parametrize("channels", [1, 2, 3])
def test_so_is_a_slope_for_each_frame(channels):
    samples, slopes = noise(300, channels), np.random.default_rng(1).uniform(-6, 6, 300)
    delays = np.zeros((channels, 10, 2, 2))
    frames = zip(slopes, samples[:, None], strict=True)
    wanted = np.vstack([plain(design(slope).sos, frame, delays) for slope, frame in frames])
    output = Tilt(0, channels=channels).process(samples, slope_db_per_octave=slopes)
    assert np.abs(output - wanted).max() < 1e-4 * np.abs(wanted).max()
