import csv
from dataclasses import replace

import numpy as np
import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.measure.files.export import export_csv, export_frd
from spectilt.app.measure.level_scale import LevelScale
from spectilt.app.measure.measurement import Measurement, average
from spectilt.app.measure.stimulus import Stimulus
from spectilt.app.measure.traces import MAX_TRACES, TraceList
from spectilt.dsp import Noise
from spectilt.dsp.analysis.analyser import Analyser
from spectilt.dsp.analysis.bands import Spectrum, cells_below
from spectilt.dsp.analysis.response import FrequencyResponse
from spectilt.dsp.curve import Curve

PINK = Stimulus(Curve(-3.0103, edges="exact"), 48000.0)


def flat(name="Seat", third_dbfs=-30.0, rate_hz=48000, **details):
    cells = np.full(cells_below(rate_hz / 2), 10 ** (third_dbfs / 10) / 2 / 32)
    return Measurement(name, Spectrum(cells, 2.5), **{"stimulus": PINK, **details})


def test_the_average_is_by_power_over_the_range_that_all_have():
    result = average([flat(third_dbfs=-30), flat(third_dbfs=-90, rate_hz=16000)])
    centres_hz, levels_db = LevelScale().curve(result)
    np.testing.assert_allclose(levels_db, -33.01, atol=0.001)
    assert centres_hz[-1] < 8000


def test_traces_taken_at_different_gains_average_in_spl():
    result = average([flat(spl_offset_db=100.0), flat(third_dbfs=-50, spl_offset_db=120.0)])
    np.testing.assert_allclose(LevelScale(spl_offset_db=0.0).curve(result)[1], 70)


def test_unlike_traces_are_not_averaged():
    corrected = flat("After", stimulus=replace(PINK, correction=Curve(1)))
    traces = TraceList()
    traces.add(flat())
    with pytest.raises(SpectiltError, match="two traces"):
        traces.average_visible()
    traces.add(corrected)
    with pytest.raises(SpectiltError, match="different noise or corrections"):
        traces.average_visible()


def test_opened_files_are_averaged_wherever_each_has_levels():
    def opened(low_hz, high_hz, level_db):
        hz = np.geomspace(low_hz, high_hz, 400)
        levels_db = np.where((hz > 100) & (hz < 120) & (level_db == 70), np.nan, level_db)
        return Measurement.from_response("", FrequencyResponse(hz, levels_db))

    traces = TraceList()
    traces.add(opened(10, 500, 70), opened(50, 1000, 80), opened(4000, 20000, 60))
    hz = np.array([7, 15, 70, 110, 700, 2000, 8000])
    np.testing.assert_allclose(
        traces.average_visible().response.at(hz), [np.nan, 70, 77.4, 80, 80, np.nan, 60], atol=0.01
    )


def test_each_speaker_counts_its_own_seats_whatever_they_are_named():
    traces = TraceList()
    traces.rename(traces.add_at_next_seat(flat(speaker=1)), "Sofa")
    for speaker in 1, 2:
        traces.add_at_next_seat(flat(speaker=speaker))
    seats = [(trace.name, trace.seat) for trace in traces]
    assert seats == [("Sofa", 1), ("Left position 2", 2), ("Right position 1", 1)]


@pytest.mark.parametrize("per_hertz", [False, True])
def test_the_fitted_line_lies_on_a_straight_reading(per_hertz):
    trace, scale = flat(), LevelScale(per_hertz=per_hertz)
    hz, line_db = scale.fitted_line(trace, trace.fit((100, 10000)))
    np.testing.assert_allclose(line_db, np.interp(hz, *scale.curve(trace)), atol=0.05)


def test_a_files_response_comes_back_from_its_trace_with_its_gaps_and_its_spl():
    hz = np.geomspace(40, 12000, 300)
    levels_db = 75 + 5 * np.sin(np.log(hz))
    levels_db[(hz > 900) & (hz < 1100)] = np.nan
    trace = Measurement.from_response("REW", FrequencyResponse(hz, levels_db))
    assert np.nanmax(np.abs(trace.response.at(hz) - levels_db)) < 0.002
    trace = trace.at_level_of(flat(third_dbfs=-33))
    assert np.median(trace.spectrum.bands(3, (50, 12000)).levels_db()) == pytest.approx(-33)
    error_db = trace.response.at(hz) - levels_db
    assert np.nanmax(error_db) - np.nanmin(error_db) < 0.05
    assert np.isnan(trace.response.at(np.array([30, 1000, 15000]))).all()
    shown_hz, shown_db = LevelScale(spl_offset_db=0).curve(trace)
    assert np.interp(400, shown_hz, shown_db) == pytest.approx(
        75 + 5 * np.sin(np.log(400)), abs=0.1
    )


def test_names_stay_unique_and_the_list_has_a_limit():
    traces = TraceList()
    traces.add(flat(), flat(), flat("Other"))
    traces.rename(list(traces)[2], " Seat ")
    traces.rename(list(traces)[1], "")
    assert [trace.name for trace in traces] == ["Seat", "Seat (2)", "Seat (3)"]
    with pytest.raises(SpectiltError, match="At most"):
        traces.add(*(flat() for _ in range(MAX_TRACES)))
    assert len(traces) == 3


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
