import csv
from dataclasses import replace

import numpy as np
import pytest

from spectilt.app.measure.files.export import export_csv, export_frd
from spectilt.app.measure.level_scale import LevelScale
from spectilt.app.measure.measurement import Measurement
from spectilt.app.measure.stimulus import Stimulus
from spectilt.dsp import Noise
from spectilt.dsp.analysis.analyser import Analyser
from spectilt.dsp.curve import Curve
from support.measurements import PINK, flat


@pytest.mark.parametrize(
    ("noise", "bands"),
    [
        (PINK.noise, range(13, 44)),
        (Curve(0, edges="exact"), range(13, 44)),
        (Curve(-3, (500, 2000), "cut"), range(27, 34)),
    ],
)
def test_frd_is_the_rooms_response_whatever_the_noise(tmp_path, noise, bands):
    samples = Noise(noise.slope_db_per_octave, 48000, 8, -20, 0, noise.band_hz, noise.edges)
    analyser = Analyser(48000)
    analyser.feed(samples.read(30 * 48000))
    trace = Measurement("Seat\n1 2", analyser.spectrum(), Stimulus(noise, 48000.0))
    export_frd(tmp_path / "room.frd", trace, LevelScale(per_hertz=True, spl_offset_db=100.0))
    hz, levels_db = np.loadtxt(tmp_path / "room.frd", comments="*").T
    np.testing.assert_allclose(hz, 10 ** (np.array(bands) / 10), atol=1e-4)
    assert np.ptp(levels_db) < 0.8
    assert "dB SPL in each 1/3-octave band" in (tmp_path / "room.frd").read_text("utf-8")
    if noise == PINK.noise:  # 80 dB SPL, shared among the 34 thirds that the noise spans
        assert np.median(levels_db) == pytest.approx(80 - 10 * np.log10(34), abs=0.2)


def test_exports_name_the_calibration_and_the_correction(tmp_path):
    stimulus = replace(PINK, correction=Curve(-1.5, bells=[(50, -6, 4), (90, -3, 2)]))
    corrected = flat(calibration="UMIK 7001.txt", stimulus=stimulus)
    export_frd(tmp_path / "room.frd", corrected, LevelScale())
    export_csv(tmp_path / "room.csv", [corrected, flat()], LevelScale())
    frd, table = ((tmp_path / name).read_text("utf-8") for name in ("room.frd", "room.csv"))
    for text in frd, table:
        assert "calibration: UMIK 7001.txt" in text and "correction: −1.50 dB/oct, 2 bells" in text
    assert "calibration: none; correction: none" in table


def test_csv_holds_every_trace_and_no_formula(tmp_path):
    narrow = flat('=1+1,"x"', -40, rate_hz=16000, background=flat(third_dbfs=-45).spectrum)
    export_csv(tmp_path / "room.csv", [narrow, flat()], LevelScale(1))
    heading, first, *_, last = csv.reader((tmp_path / "room.csv").read_text("utf-8").splitlines())
    assert heading[1].startswith("Level (dBFS; power per 1/1-octave")
    assert heading[2] == 'Masked: =1+1,"x"'
    assert first == ["31.623", "-35.229", "1", "-25.229"]
    assert last == ["15848.932", "", "", "-25.229"]
