"""A whole guided run in the real window, on a real audio server, on a simulated 2.1 system."""

import json

import numpy as np
import pytest
from scipy.signal import sosfreqz

from spectilt.app.correction.store import read_correction
from spectilt.app.hardware.output import Output
from spectilt.dsp.designs import design_curve
from support import system
from support.servers import Pulse

USER = """
    import json, pathlib, sys
    import numpy as np
    from PySide6.QtTest import QTest
    from PySide6.QtWidgets import QAbstractButton, QLabel
    from support.engine import STEADY
    from support.window import LEFT, close_window, open_window, wait_until

    window = open_window()
    window.use_devices(STEADY)
    window.show_workspace("measure")
    measure, procedure = window.workspace, window.workspace.procedure

    def click(name):
        def found():
            named = (b for b in measure.findChildren(QAbstractButton) if b.accessibleName() == name)
            return [button for button in named if button.isVisible() and button.isEnabled()]

        wait_until(found, 300)
        QTest.mouseClick(found()[0], LEFT)

    def press_at(seat, name):
        pathlib.Path(sys.argv[1]).write_text(str(seat), encoding="utf-8")
        click(name)
        assert procedure.busy, window.notices.messages
        wait_until(lambda: not procedure.busy, 180)
        assert not (procedure.problem or window.playing), procedure.problem

    click("Subwoofer")
    wait_until(lambda: len(measure.session.generator.channel_map.speakers) == 3)
    for seat in 1, 2, 3:
        press_at(seat, f"Measure seat {seat}")
    click("Use on this output")
    press_at(1, "Check")
    result, (pair,) = procedure.system, procedure.system.crossovers
    hz, labels = np.geomspace(30, 12000, 400), measure.findChildren(QLabel)
    sums_db = [each.response.smoothed_db(hz) for each in (result.checked_sum(pair), pair.predicted)]
    print(json.dumps({
        "shown": {each.accessibleName(): each.text() for each in labels if each.isVisible()},
        "errors_db": list(result.check_errors_db.values()),
        "sum_errors_db": np.subtract(*sums_db).tolist(),
        "checked_ms": [each.arrival.time_ms for each in procedure.run.checks],
    }))
    close_window(window)
"""


@pytest.mark.audio
def test_a_2_1_system_is_measured_at_three_seats_corrected_and_measured_again(config_dir):
    with Pulse(speaker_positions=system.POSITIONS) as server, system.running(server) as seat_file:
        read = json.loads(server.python(USER, seat_file, timeout=600))
    shown, late_ms = read["shown"], np.subtract(system.DELAYS_MS, system.DELAYS_MS[0])

    def figure(name):
        return float(shown[name].split()[0].replace("−", "-"))

    polarities = [shown[f"Polarity of the {name}"] for name in ("left", "right", "subwoofer")]
    assert polarities == ["normal", "reversed", "normal"]
    assert figure("Delay of the right") == pytest.approx(late_ms[1], abs=0.1)
    assert figure("Delay of the subwoofer") == pytest.approx(late_ms[2], abs=1)
    assert "right speaker is reversed" in shown["Findings"] and "ms late" in shown["Findings"]
    assert max(read["errors_db"]) < 0.5 and "of the prediction" in shown["What to do next"]
    assert np.sqrt(np.mean(np.square(read["sum_errors_db"]))) < 0.5
    assert read["checked_ms"][1] == pytest.approx(read["checked_ms"][0], abs=0.1)

    # What the output has stored, put through the room's own impulse responses by scipy.
    hz, responses = np.arange(56.0, 114.0, 2), []
    stored = read_correction(Output("speaker")).channels
    for speaker, impulse in zip(sorted(stored), system.impulses(1), strict=True):
        each = stored[speaker]
        curve = sosfreqz(design_curve(each.curve, 48000).sos, hz, fs=48000)[1]
        turn = (-1) ** each.inverted * np.exp(-2j * np.pi * hz * each.delay_ms / 1000)
        responses.append(np.fft.rfft(impulse)[(hz / 2).astype(int)] * curve * turn)
    for main in responses[:2]:
        assert np.cos(np.angle(main / responses[2])).mean() > 0.8, "in phase at the crossover"
