"""The whole procedure in the real window, on a real audio server, in a room of another process."""

import json

import numpy as np
import pytest

from support import room

USER = """
    import json, os, signal
    import numpy as np
    from PySide6.QtTest import QTest
    from PySide6.QtWidgets import QAbstractButton
    from support.engine import STEADY, audio_processes
    from support.window import LEFT, close_window, control, open_window, wait, wait_until

    window = open_window(size=(1024, 900))
    window.use_devices(STEADY)
    window.show_workspace("measure")
    measure, session = window.workspace, window.workspace.session
    session.model.set(mode="analyser", averaging="inf")

    def click(name):
        button = control(measure, name, QAbstractButton)
        wait_until(button.isEnabled, 300)
        QTest.mouseClick(button, LEFT)

    def read_for(seconds):
        wait_until(lambda: session.analyser.seconds > seconds, 180)

    def stall_the_output(seconds):
        os.kill(output_process, signal.SIGSTOP)
        wait(seconds)
        os.kill(output_process, signal.SIGCONT)

    wait_until(lambda: window.engine.ready, 300)
    (output_process,) = audio_processes(os.getpid())
    click("Background")
    wait_until(lambda: session.analyser.profile.background, 60)
    click("Room")
    click("Measure the room")
    wait_until(lambda: session.room_analysis, 300)
    analysis = session.room_analysis
    read_for(3)
    masked_hz = session.live.spectrum.bands(3).centres_hz[session.live.masked(3)].tolist()
    click("Correct")
    wait_until(measure.correction.isVisible, 60)
    session.model.set(kind="gaussian")  # which goes through the live filter
    click("Measure again")
    for seconds in 3, 6, 9, 12:
        read_for(seconds)
        stall_the_output(0.7)
    read_for(13)
    notices = window.notices.messages
    read_for(22)
    measure.poll()
    correction, advice = session.correction, measure.guide.sentence.text()
    shown = {name: float(figure.text()) for name, figure in measure.correction.distances.items()}
    hz = np.geomspace(*correction.range_hz, 400)
    after = session.live.response.smoothed_db(hz)
    predicted = correction.predicted.response.smoothed_db(hz)
    close_window(window)
    print(json.dumps({
        **shown,
        "advice": advice,
        "notices": notices,
        "masked_hz": masked_hz,
        "errors_db": (after - predicted).tolist(),
        "bells": correction.curve.bells,
        "drift_ppm": analysis.clock_drift_ppm,
        "t20_seconds": [o.t20_seconds for o in analysis.reverberation if o.centre_hz > 1500],
    }))
"""


@pytest.mark.audio
def test_a_room_is_read_corrected_and_measured_again(pulse):
    with room.running(pulse), pulse.record() as speakers:
        read = json.loads(pulse.python(USER, timeout=420))
    errors_db = np.array(read["errors_db"])
    assert np.isfinite(errors_db).mean() > 0.9
    assert np.sqrt(np.nanmean(errors_db**2)) < 0.5
    # In the reading, the dropouts would take 0.4 dB off every band.
    assert np.nanmedian(errors_db[len(errors_db) // 2 :]) == pytest.approx(0, abs=0.15)
    assert any("dropping out" in notice for notice in read["notices"])
    assert read["measured"] < 0.6 * read["before"] and "closer to the target" in read["advice"]
    for mode_hz, _ in room.MODES:
        assert any(abs(hz / mode_hz - 1) < 0.1 and gain_db < -4 for hz, gain_db, _ in read["bells"])
    assert read["masked_hz"] == pytest.approx([room.HUM_HZ])
    assert read["drift_ppm"] == pytest.approx(room.DRIFT_PPM, abs=1)
    assert read["t20_seconds"] == pytest.approx([room.REVERBERATION_SECONDS] * 3, rel=0.1)

    sound = np.trim_zeros(speakers.sound[:, 0])
    assert np.abs(sound).max() < 0.6
    power = 2 * np.mean(sound[: len(sound) // 12000 * 12000].reshape(-1, 12000) ** 2, axis=1)
    assert 10 * np.log10(power.max()) < -17, "the level jumped"
    assert power[-100:-2].min() < power.max() / 100, "the output should have dropped out"
    # The first noise is without the correction, and the last is through it.
    levels_dbfs = 10 * np.log10([np.median(power[2:18]), np.median(power[-42:-2])])
    assert levels_dbfs == pytest.approx([-20, -20], abs=0.4)
    # The hum is all that the microphone has of its own, and none of it may come out.
    power = np.abs(np.fft.rfft(sound[-10 * room.RATE_HZ :])) ** 2
    hum = round(10 * room.HUM_HZ)
    assert power[hum] < 12 * power[hum - 50 : hum + 50].mean()
