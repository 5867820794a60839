import numpy as np
import pytest
from scipy import signal

from spectilt.dsp.acoustics import long_division


@pytest.mark.parametrize(("played_frames", "layers"), [(3000, 1), (11000, 4), (23000, 7)])
def test_a_late_response_is_found_in_any_number_of_layers(monkeypatch, played_frames, layers):
    monkeypatch.setattr(long_division, "_MAX_FRAMES", 8192)
    random = np.random.default_rng(0)
    played = random.standard_normal(played_frames).astype(np.float32)
    room = np.append(2.0, 0.3 * random.standard_normal(99))
    heard = np.pad(signal.fftconvolve(played, room), (played_frames * 2 // 5, 0))
    division = long_division.LongDivision(heard.astype(np.float32), played)
    folded = np.fft.irfft(np.divide(*division.folded_bins()))
    found = division.response(np.zeros(1), np.argmax(folded), -10, 120)
    assert division.layers == layers
    np.testing.assert_allclose(found, np.pad(room, 10), atol=5e-3)  # the division fades out at DC
