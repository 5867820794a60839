import numpy as np
import pytest
import soundfile

from spectilt.app.live.status import PlaybackStatus
from spectilt.app.speakers import ChannelMap
from support.window import play, wait_until, window

__all__ = ["window"]


@pytest.mark.parametrize("peak", [1.0, 1.2])
def test_a_master_lights_nothing_until_the_gain_drives_it_into_the_limiter(window, tmp_path, peak):
    # A quarter of the rate, sampled off its crests: the true peak is 3 dB above the samples.
    samples = peak * np.tile([1.0, 1, -1, -1], 12000)
    soundfile.write(tmp_path / "master.wav", samples, 48000, "FLOAT")
    window.open_file(tmp_path / "master.wav")
    window.shape_model.set(slope_db_per_octave=0)
    bar = window.bar
    play(window)
    wait_until(lambda: "dBTP" in bar.level.text and "∞" not in bar.level.text)
    true_peak_dbtp = float(bar.level.text.split()[-2])
    assert true_peak_dbtp == pytest.approx(3.0 if peak == 1 else 2.7, abs=0.15), bar.level.text
    assert not (bar.clip.lit or bar.limit.lit)
    window.shape_model.set(gain_db=6)
    wait_until(lambda: bar.limit.text == ("Limit 9.3 dB" if peak == 1 else "Limit 10.9 dB"))
    assert bar.limit.lit and not bar.clip.lit
    window.transport.stop()
    assert (bar.limit.lit, bar.limit.text) == (False, "Limit")


def test_the_meter_has_a_bar_for_each_speaker_and_none_for_a_channel_without_one(window):
    window.engine.channel_map = ChannelMap.on_server(3, ["front-left", "front-right", "lfe"])
    block = np.tile([1, 0.1, 0, 0, 0, 0.01], (480, 1))
    window.transport.ticked.emit(PlaybackStatus(True, output_block=block))
    assert window.bar.meter.peak_dbfs == pytest.approx([0, -20, -40])


def test_a_clipped_live_input_lights_clip(window):
    window.transport.ticked.emit(PlaybackStatus(True, input_clipped=True))
    assert window.bar.clip.lit
