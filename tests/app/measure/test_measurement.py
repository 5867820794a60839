import numpy as np
import pytest

from spectilt.app.measure.level_scale import LevelScale
from spectilt.app.measure.measurement import Measurement, average
from spectilt.dsp.analysis.response import FrequencyResponse
from support.measurements import flat


def test_the_average_is_by_power_over_the_range_that_all_have():
    result = average([flat(third_dbfs=-30), flat(third_dbfs=-90, rate_hz=16000)])
    centres_hz, levels_db = LevelScale().curve(result)
    np.testing.assert_allclose(levels_db, -33.01, atol=0.001)
    assert centres_hz[-1] < 8000


def test_traces_taken_at_different_gains_average_in_spl():
    result = average([flat(spl_offset_db=100.0), flat(third_dbfs=-50, spl_offset_db=120.0)])
    np.testing.assert_allclose(LevelScale(spl_offset_db=0.0).curve(result)[1], 70)


def test_opened_files_are_averaged_wherever_each_has_levels():
    def opened(low_hz, high_hz, level_db):
        hz = np.geomspace(low_hz, high_hz, 400)
        levels_db = np.where((hz > 100) & (hz < 120) & (level_db == 70), np.nan, level_db)
        return Measurement.from_response("", FrequencyResponse(hz, levels_db))

    mean = average([opened(10, 500, 70), opened(50, 1000, 80), opened(4000, 20000, 60)])
    hz = np.array([7, 15, 70, 110, 700, 2000, 8000])
    np.testing.assert_allclose(
        mean.response.at(hz), [np.nan, 70, 77.4, 80, 80, np.nan, 60], atol=0.01
    )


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
