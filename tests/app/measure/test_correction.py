"""Correcting simulated rooms through the session. The fitter's own rules are tested with it."""

from dataclasses import replace

import numpy as np
import pytest

from spectilt.app.measure.advice import advice_for
from support.measuring import SimulatedMeasurement
from support.room import DRIFT_PPM, REVERBERATION_SECONDS, living_room, tilted_room
from support.signals import level_dbfs

# With periodic noise from one speaker, a reading is steady within three seconds.
QUICK = {"kind": "periodic", "routing": "single"}


def measured(room=None, **settings):
    simulation = SimulatedMeasurement(room or living_room())
    simulation.session.model.set(**QUICK | settings)
    simulation.start().capture_background()
    simulation.run(8)
    return simulation


def advice(session):
    return advice_for(session, session.fit).sentence


def test_a_room_measured_again_is_as_predicted_at_the_same_level():
    simulation = measured(kind="gaussian", routing="independent", averaging="inf")
    session = simulation.session
    assert not session.live.steady and "Measuring" in advice(session)
    before = simulation.run(10)
    correction = simulation.correct()
    assert correction.predicted_db_rms < 0.6 * correction.before_db_rms
    assert session.playback.tilt.is_flat, "nothing is heard until asked for"
    after = simulation.measure_again(14)
    assert level_dbfs(after) == pytest.approx(level_dbfs(before), abs=0.3)
    assert session.corrected_trace is session.live
    assert correction.distance_db(session.live) == pytest.approx(
        correction.predicted_db_rms, abs=0.2
    )
    assert "closer to the target" in advice(session)
    measured_db, predicted_db = (
        trace.spectrum.bands(1).levels_db() for trace in (session.live, correction.predicted)
    )
    np.testing.assert_allclose(measured_db[3:], predicted_db[3:], atol=0.6)
    assert [trace.name for trace in session.traces] == ["Before"]

    again = simulation.correct()
    assert again.before_db_rms == pytest.approx(correction.before_db_rms, abs=0.2)
    assert again.predicted_db_rms == pytest.approx(correction.predicted_db_rms, abs=0.2)


def test_it_says_when_the_correction_did_not_help():
    simulation = measured(tilted_room(1.5, hum=0), tilt_only=True)
    simulation.correct()
    for slope_db_per_octave, verdict in (-1.5, "less than predicted"), (-3.5, "did not help"):
        simulation.room = tilted_room(slope_db_per_octave, hum=0)
        simulation.session.restart(settle=True)
        simulation.measure_again(3)
        assert verdict in advice(simulation.session)


def test_a_room_on_target_gets_no_filter():
    simulation = measured(target="flat")
    simulation.room.hear = lambda speakers: 0.2 * speakers[:, 0]
    simulation.session.restart()
    simulation.run(2)
    assert simulation.correct().curve.is_flat
    assert "No filter" in advice(simulation.session)


def test_tilt_only_the_boost_limit_and_the_fit_reach_the_fitter():
    simulation = measured(tilted_room(1.5, hum=0), tilt_only=True, max_boost_db=12)
    session, curve = simulation.session, simulation.correct().curve
    assert curve.slope_db_per_octave < -2 and not (curve.bends or curve.bells)
    assert session.correction.boost_db > 6
    session.model.set(tilt_only=False, max_boost_db=3, correct_within_fit=True)
    assert "Press Correct again" in advice(session)
    assert simulation.correct().boost_db <= 3.05
    assert session.correction.range_hz == (100, 10000)


def test_left_and_right_each_get_their_own_correction_and_keep_their_check():
    simulation = measured()
    session, left = simulation.session, simulation.correct()
    simulation.measure_again(3)
    session.model.set(speaker=2)
    simulation.wait_for_period()
    simulation.run(3)
    assert session.correction is None and session.live.stimulus.correction is None
    right = simulation.correct()
    simulation.measure_again(3)
    assert session.corrections == {1: left, 2: right}
    assert session.live.stimulus.correction == right.curve

    def cuts_near(correction, hz):
        return any(
            abs(b.frequency_hz / hz - 1) < 0.1 and b.gain_db < -4 for b in correction.curve.bells
        )

    assert cuts_near(left, 138) and cuts_near(right, 210)
    assert not (cuts_near(left, 210) or cuts_near(right, 138))
    left_before, left_after, _ = session.traces
    assert [t.name for t in session.traces] == ["Left before", "Left after", "Right before"]
    session.traces.select(left_before)
    assert (session.correction, session.corrected_trace) == (left, left_after)
    simulation.measure_again(3)
    assert (session.playback.routing, session.live.stimulus.correction) == ((1, 0), left.curve)


def test_a_later_check_replaces_the_last_but_never_one_that_the_user_has_named():
    simulation = measured(tilted_room(0.5, hum=0), tilt_only=True)
    session = simulation.session
    simulation.correct()

    def check():
        simulation.measure_again(3)
        session.measure_through_correction(False)
        simulation.wait_for_period()
        return list(session.traces)

    _, first = check()
    before, second = check()
    assert second is not first
    for name in "Sofa", "Left after":
        second = session.traces.rename(second, name)
        assert check() == [before, second]


def test_a_correction_goes_stale_with_the_room_and_with_any_speakers_target():
    simulation = measured(tilted_room(0.5, hum=0), tilt_only=True)
    session = simulation.session
    simulation.correct()
    simulation.measure_again(3)
    assert not session.stale_reason() and "Use it" in advice(session)
    session.measure_through_correction(False)
    simulation.room = tilted_room(-1, hum=0)
    simulation.wait_for_period()
    simulation.run(3)
    assert session.corrected_trace and "another reading" in advice(session)
    session.model.set(speaker=2, target="flat")
    simulation.wait_for_period()
    simulation.run(3)
    simulation.correct()
    assert "left speaker is for another target" in advice(session) == session.stale_reason()


def test_a_reading_that_the_background_hides_is_refused():
    simulation = measured()
    analyser = simulation.session.analyser
    analyser.reading = replace(analyser.reading, background=analyser.reading.spectrum)
    assert simulation.correct() is None
    assert "background" in simulation.notices.take_messages()[0]


def test_the_room_is_analysed_from_the_live_noise_and_anew_after_lost_frames():
    simulation = SimulatedMeasurement(living_room())
    session = simulation.session
    session.model.set(view="impulse")
    assert "Measure the room" in advice(session)
    session.prepare_room_analysis()
    simulation.start()
    simulation.run(4)
    simulation.microphone.lost_frames = 1
    simulation.run(4)
    assert session.room_analysis is None and "lost some sound" in advice(session)
    simulation.run(2.5)
    simulation.poll_until(lambda: session.room_analysis)
    analysis = session.room_analysis
    assert analysis.clock_drift_ppm == pytest.approx(DRIFT_PPM, abs=1)
    upper_t20_seconds = [o.t20_seconds for o in analysis.reverberation if o.centre_hz > 1500]
    assert upper_t20_seconds == pytest.approx([REVERBERATION_SECONDS] * 3, rel=0.1)
    held = session.hold()
    assert (held.speaker, held.room) == (1, analysis)
    session.model.set(routing="independent")
    simulation.wait_for_period()
    assert session.room_analysis is None and "Measure the room" in advice(session)
    session.traces.select(held)
    assert session.room_analysis is analysis
