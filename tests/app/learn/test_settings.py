import math

import numpy as np
import pytest

from spectilt.app.learn.audio_preview import audio_preview_of
from spectilt.app.learn.charts.views import chart_of
from spectilt.app.learn.settings import LearnSettings


def test_order_and_guard_make_way_for_each_other():
    settings = LearnSettings(order=12, guard=3)
    assert settings.changed(order=5).guard == 1
    assert settings.changed(guard=8).order == 18
    assert settings.changed(order=1).order == 2  # a band has two ends
    with pytest.raises(ValueError, match="order must be at least 8 when guard is 3"):
        settings.changed(order=5, guard=3)


def test_switching_the_placement_leaves_the_poles_where_they_are():
    by_band = LearnSettings(low_hz=50, high_hz=5000)
    by_ratio = by_band.changed(placement="ratio")
    np.testing.assert_allclose(by_ratio.design.poles, by_band.design.poles)
    moved = by_ratio.changed(ratio=3)
    np.testing.assert_allclose(moved.changed(placement="band").design.poles, moved.design.poles)


@pytest.mark.parametrize("alpha", [-1, -0.3, 0.5])
def test_oustaloups_roots_are_those_of_his_formula_for_a_band_in_radians(alpha):
    settings = LearnSettings().changed(placement="oustaloup", order=7, alpha=alpha)
    design = settings.changed(low_hz="0.01 rad/s", high_hz="1k RAD/sec").design
    k, n = np.arange(-3, 4), 3  # he counts 2n + 1 pairs
    for roots, sign in (design.zeros, -1), (design.poles, 1):
        expected = 0.01 * 1e5 ** ((k + n + (1 + sign * alpha) / 2) / (2 * n + 1))
        np.testing.assert_allclose(-roots, expected)


@pytest.mark.parametrize("view", ["digital", "bend"])
@pytest.mark.parametrize("rate_hz", [250, 1, 1 / 3600])
def test_a_slow_signal_gets_the_chart_of_sound_scaled_down(view, rate_hz):
    sound, scale = LearnSettings(view=view), rate_hz / 48000
    keys = "low_hz", "high_hz", "bend_hz", "sample_rate_hz"
    slow = sound.changed(**{key: scale * sound.get(key) for key in keys})
    ours, theirs = (chart_of(each).subplots[1].series for each in (slow, sound))
    for one, other in zip(ours, theirs, strict=True):
        hz = np.geomspace(20, 20000)
        values = np.interp(hz * scale, one.x, one.y)
        np.testing.assert_allclose(values, np.interp(hz, other.x, other.y), atol=1e-3)


def test_a_band_below_hearing_is_moved_up_to_be_heard():
    slow = LearnSettings().changed(view="bend", low_hz=0.002, high_hz=2, bend_hz=0.1)
    heard, usual = (audio_preview_of(each, 48000) for each in (slow, LearnSettings(view="bend")))
    assert "moved up 4 decades" in heard.description
    np.testing.assert_allclose(heard.playback.noise_sos, usual.playback.noise_sos, atol=1e-9)
    assert slow.changed(low_hz="0,1 rad/s").low_hz == pytest.approx(0.1 / math.tau)


def test_setting_a_ratio_or_a_band_chooses_that_placement():
    by_ratio = LearnSettings().changed(ratio=3)
    assert by_ratio.design.ratio == 3
    assert by_ratio.changed(low_hz=100).design.band_hz == pytest.approx((100, 20000))
