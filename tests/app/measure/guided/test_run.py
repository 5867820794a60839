"""Guided runs in simulated rooms, with a microphone whose clock drifts."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.hardware.output import Output
from spectilt.app.measure.files.autosave import Autosave
from spectilt.app.measure.files.measurement_file import (
    SavedMeasurement,
    read_saved_measurement,
    read_traces,
    save_measurement,
)
from spectilt.app.measure.guided.advice import findings, next_step
from spectilt.app.measure.guided.procedure import Phase
from spectilt.app.measure.guided.system import System
from spectilt.app.measure.guided.take import tied_to
from spectilt.app.notices import NoticeQueue
from spectilt.app.speakers import ChannelMap, Speaker
from support import system
from support.guided import SimulatedRun
from support.room import Room

LEFT, RIGHT, SUBWOOFER = Speaker.LEFT, Speaker.RIGHT, Speaker.SUBWOOFER
SPEAKER = system.impulse(system.main_speaker(), 5, seed=1)


def stereo(gains=(0.2, 0.1), later_frames=100, seats=1, drift_ppm=-300):
    """One speaker in one room twice, so that the true differences are known exactly."""
    impulses = [gains[0] * SPEAKER, gains[1] * np.roll(SPEAKER, later_frames)]
    room = Room(impulses, hiss=1e-4, drift_ppm=drift_ppm)
    simulation = SimulatedRun(room, ChannelMap.numbered(2), seats)
    simulation.session.model.set(tilt_only=True)  # the quickest fit
    return simulation


def said(simulation):
    return next_step(simulation.procedure, None, False).sentence


def once(simulation, at_seconds, spoil, takes=1):
    """Spoil the block that is heard so long into each of the next takes."""
    last = len(simulation.takes) + takes

    def maybe(seconds, heard):
        is_due = len(simulation.takes) <= last and 0 <= at_seconds - seconds < 0.33
        return spoil(heard) if is_due else heard

    simulation.spoil = maybe


def cough(heard):
    return heard + 0.05 * np.random.default_rng(0).standard_normal(len(heard))


@pytest.fixture(scope="module")
def finished():
    simulation = SimulatedRun()
    simulation.measure()
    simulation.fitted()
    return simulation.check()


def test_stereo_at_three_seats_is_three_presses_and_finds_level_delay_and_polarity():
    simulation = stereo(gains=(-0.2, 0.1), seats=3)
    for seat in 1, 2, 3:
        assert (simulation.procedure.seat, simulation.procedure.system) == (seat, None)
        simulation.measure()
    assert len(simulation.takes) == 3 and simulation.sound_seconds < 45
    left, right = simulation.fitted().speakers.values()
    assert right.level_db == pytest.approx(-6.02, abs=0.05)
    assert right.delay_ms == pytest.approx(100 / 48, abs=0.01)
    assert (left.reversed, right.reversed) == (True, False)
    assert right.channel.gain_db - left.channel.gain_db == pytest.approx(6.02, abs=0.1)
    assert (left.channel.delay_ms, right.channel.delay_ms) == (2.08, 0)
    assert (left.channel.inverted, right.channel.inverted) == (True, False)
    assert max(np.abs(take.loop).max() for take in simulation.takes) < 0.15

    # The reading is the power that the microphone got.
    period = np.fft.rfft(simulation.takes[1].loop[65536:131072, 0])
    heard = np.fft.irfft(period * np.fft.rfft(0.2 * SPEAKER, 65536))
    read = simulation.procedure.run.at(LEFT, 2).spectrum.cells.sum()
    assert read == pytest.approx(np.mean(heard**2), rel=0.01)

    # No result outlives its target.
    simulation.session.model.set(target_db_per_octave=0.5)
    assert simulation.procedure.system is None and "Fitting" in said(simulation)
    slopes = (
        r.channel.curve.slope_db_per_octave for r in (simulation.fitted().speakers[LEFT], left)
    )
    assert np.subtract(*slopes) > 0.5


def test_a_spoilt_speaker_is_repeated_alone_and_keeps_its_place_in_time():
    simulation = stereo()
    once(simulation, 7, cough)
    simulation.measure()
    assert len(simulation.takes) == 2 and not simulation.procedure.problem
    assert simulation.fitted().speakers[RIGHT].delay_ms == pytest.approx(100 / 48, abs=0.01)

    # The user moves the left speaker, and does only that again.
    run = simulation.procedure.run
    simulation.room.move([0.2 * np.roll(SPEAKER, 48), 0.1 * np.roll(SPEAKER, 100)])
    simulation.procedure.change(run.toggling_again([LEFT], [1]))
    assert simulation.procedure.system is None and "for the left speaker" in said(simulation)
    assert simulation.measure().at(RIGHT, 1) is run.at(RIGHT, 1)
    assert simulation.fitted().speakers[RIGHT].delay_ms == pytest.approx(52 / 48, abs=0.01)


def test_a_block_lost_between_two_speakers_never_becomes_a_delay():
    simulation = stereo()
    once(simulation, 4.5, lambda heard: heard[64:], takes=3)
    simulation.measure()
    result = simulation.fitted()
    assert len(simulation.takes) == 3 and result.speakers[RIGHT].delay_ms is None
    assert not any(each.delay_ms for each in result.channels.values())
    assert "larger buffer" in findings(result)[0]


def test_the_level_is_lowered_if_the_microphone_clips_and_never_raised():
    simulation = stereo(gains=(5, 2.5))
    loud = simulation.measure()
    assert simulation.session.settings.level_dbfs == -26 and loud.next_seat is None

    simulation = stereo(gains=(1e-4, 0.1))
    assert not simulation.measure().measurements and simulation.sound_seconds < 5
    assert "left speaker is too quiet" in said(simulation)
    simulation.room.move([0.2 * SPEAKER, 0 * SPEAKER])
    quiet = simulation.measure()
    assert quiet.to_do(1) == [RIGHT] and "right speaker is too quiet" in said(simulation)
    assert simulation.session.settings.level_dbfs == -20
    powers = [run.at(LEFT, 1).spectrum.cells.sum() for run in (loud, quiet)]
    assert np.sqrt(np.divide(*powers)) == pytest.approx(5 / 0.2, rel=0.01)


def test_an_interrupted_run_goes_on_at_the_next_start_but_not_on_another_output():
    simulation = stereo(seats=2)
    procedure = simulation.procedure
    procedure.output = Output("desk", label="Desk")
    run = simulation.measure()
    procedure.measure()
    simulation.finish(until=lambda: procedure.progress > 0.2)
    procedure.set_playing(False)
    assert (procedure.phase, procedure.run, procedure.playback) == (Phase.IDLE, run, None)
    assert not simulation.microphone.running
    Autosave(NoticeQueue()).save(SavedMeasurement(run=run)).result()

    procedure.change(Autosave(NoticeQueue()).read().run)
    procedure.measure()
    procedure.output = Output("headphones")
    simulation.poll()
    assert not procedure.busy and "output has changed" in procedure.problem
    with pytest.raises(SpectiltError, match="of “Desk”"):
        procedure.measure()
    procedure.output = Output("desk")
    assert procedure.seat == 2
    simulation.measure()
    assert simulation.fitted().speakers[RIGHT].delay_ms == pytest.approx(100 / 48, abs=0.01)


def test_two_windows_never_lose_each_others_run(finished, config_dir):
    first, second = Autosave(NoticeQueue()), Autosave(NoticeQueue())
    first.save(SavedMeasurement(run=finished)).result()
    second.save(SavedMeasurement()).result()
    assert len(read_traces(config_dir / "traces.json")) == 3
    second.save(SavedMeasurement(run=finished.with_measurements([]))).result()
    assert read_saved_measurement(config_dir / "traces-old.json").run.checks
    second.save(SavedMeasurement()).result()
    assert read_saved_measurement(config_dir / "traces.json").run is None


def test_a_subwoofer_is_aligned_and_the_check_agrees(finished):
    result = System(finished)
    (pair,) = result.crossovers
    assert result.speakers[SUBWOOFER].delay_ms == pytest.approx(18, abs=1)
    assert pair.dip_predicted_db < 1 < 3 < pair.dip_before_db
    assert max(result.check_errors_db.values()) < 0.1
    louder = (finished.checks[0], finished.checks[1], finished.checks[2].with_gain(3.0))
    errors_db = System(replace(finished, checks=louder)).check_errors_db
    assert errors_db[SUBWOOFER] == pytest.approx(3, abs=0.1)
    assert not finished.with_measurements([finished.at(LEFT, 1)]).checks


def test_a_level_that_is_far_off_is_left_to_the_speakers_own_volume(finished):
    quiet = finished.with_measurements([finished.at(SUBWOOFER, 1).with_gain(-20.0)])
    result = System(quiet.with_corrections(finished.corrections))
    sub = result.speakers[SUBWOOFER]
    assert sub.channel.gain_db + sub.fitted.midrange_gain_db == pytest.approx(10, abs=0.01)
    assert any("too quiet: set its own volume" in each for each in findings(result))


def test_a_saved_run_gives_the_same_correction_and_a_damaged_one_is_refused(finished, tmp_path):
    path = tmp_path / "room.json"
    save_measurement(path, SavedMeasurement(run=finished))
    for speaker, each in System(read_saved_measurement(path).run).channels.items():
        old = System(finished).channels[speaker]
        assert (each.curve, each.inverted) == (old.curve, old.inverted)
        assert (each.gain_db, each.delay_ms) == pytest.approx((old.gain_db, old.delay_ms), abs=0.02)
    text, chance, outcomes = path.read_text("utf-8"), random.Random(1), set()
    junk = [None, True, -1, 0, 2, 5000, 1e300, "", "left", [], [1, 2], {}]
    for _ in range(40):
        holder = document = json.loads(text)
        key = "run"
        while holder[key] and isinstance(holder[key], dict | list) and chance.random() < 0.9:
            holder = holder[key]
            key = chance.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        holder[key] = chance.choice(junk)
        path.write_text(json.dumps(document), "utf-8")
        try:
            run = read_saved_measurement(path).run
        except SpectiltError:
            outcomes.add("refused")
            continue
        if run and run.corrections and not run.next_seat:
            assert np.isfinite(list(System(run).check_errors_db.values())).all()
            outcomes.add("read")
    assert outcomes == {"read", "refused"}


def test_turning_the_volume_up_for_one_speaker_does_not_make_it_read_louder_than_the_rest():
    simulation = stereo(gains=(0.1, 0))
    simulation.measure()
    assert "turn the speakers up" in said(simulation)
    simulation.room.move([0.3 * SPEAKER, 0.15 * SPEAKER])
    run = simulation.measure()
    assert simulation.fitted().speakers[RIGHT].level_db == pytest.approx(-6.02, abs=0.05)
    left, right = (np.abs(run.at(each, 1).arrival.bass[60:200]).mean() for each in (LEFT, RIGHT))
    assert right / left == pytest.approx(0.5, rel=0.02)

    # A check that comes to nothing leaves the way on open.
    simulation.session.set_muted(True)
    simulation.check()
    steps = [next_step(simulation.procedure, None, in_use) for in_use in (False, True)]
    assert "muted" in steps[1].sentence and [step.action for step in steps] == ["use", "listen"]


def test_a_time_that_is_taken_from_an_unsure_one_is_unsure(finished):
    left, right = finished.at(LEFT, 1), finished.at(RIGHT, 1)
    blocked = replace(left, arrival=replace(left.arrival, sure=False))
    assert tied_to(left, {LEFT: left, RIGHT: right})[RIGHT].arrival.sure
    assert not tied_to(left, {LEFT: blocked, RIGHT: right})[RIGHT].arrival.sure
