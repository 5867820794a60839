import json
from dataclasses import asdict

import numpy as np
import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.hardware.devices import DeviceChoice
from spectilt.app.measure.files.calibration import read_calibration
from spectilt.app.measure.noise_presets import NOISE_PRESETS
from spectilt.app.measure.session import MeasureSession, MeasureState
from spectilt.app.speakers import ChannelMap
from spectilt.app.stored.restore import restore
from support.disk import unreadable
from support.measuring import SimulatedMeasurement
from support.room import SLOPE_DB_PER_OCTAVE, living_room, tilted_room
from support.signals import level_dbfs


@pytest.fixture
def simulation():
    return SimulatedMeasurement(tilted_room(hum=0))


def tone(seconds, hz=1000, amplitude=0.1):
    return amplitude * np.sin(2 * np.pi * hz * np.arange(round(seconds * 48000)) / 48000)


def calibrate(session, path):
    session.analyser.change_profile(calibration=read_calibration(path), calibration_file=path)


@pytest.mark.parametrize(("kind", "seconds"), [("gaussian", 8), ("periodic", 2.5)])
def test_the_slope_is_read_without_the_bands_that_the_background_masks(kind, seconds):
    simulation = SimulatedMeasurement()
    simulation.session.model.set(kind=kind, averaging="inf")
    session = simulation.start()
    simulation.run(seconds)
    assert session.fit.slope_db_per_octave < SLOPE_DB_PER_OCTAVE - 0.3, "the hum should mislead"
    session.capture_background()
    assert not simulation.run(5).any()
    simulation.run(seconds)
    assert session.live.spectrum.bands(3).centres_hz[session.live.masked(3)] == pytest.approx([100])
    assert session.fit.slope_db_per_octave == pytest.approx(SLOPE_DB_PER_OCTAVE, abs=0.1)


@pytest.mark.parametrize("preset", NOISE_PRESETS)
def test_every_preset_reads_the_slope_of_the_room_and_not_of_the_noise(preset):
    simulation = SimulatedMeasurement()
    simulation.room.hear = lambda speakers: speakers[:, 0]
    simulation.session.model.set(**NOISE_PRESETS[preset][1], kind="periodic", routing="single")
    simulation.session.model.set(fit_low_hz=20)
    session = simulation.start()
    simulation.run(2.5)
    assert session.settings.preset_name == preset
    assert session.fit.slope_db_per_octave == pytest.approx(0, abs=0.02)


def test_periodic_noise_keeps_its_crest_factor_through_a_correction_at_the_highest_level(
    simulation,
):
    simulation.session.model.set(kind="periodic", level_dbfs=-3, target_db_per_octave=-3)
    simulation.room.hear = lambda speakers: 0.1 * speakers[:, 0]
    session = simulation.start()
    simulation.run(2.5)
    assert not simulation.correct().curve.is_flat
    assert np.abs(simulation.measure_again(2)).max() < 0.95
    assert level_dbfs(session.playback.loop) == pytest.approx(-3, abs=1e-6)
    assert 3 < session.generator.crest_factor_db < 6


def test_a_level_that_cannot_fit_is_refused_with_the_highest_that_can(simulation):
    model = simulation.session.model
    for level in -11, "0 dBFS", 40:
        with pytest.raises(ValueError, match=r"highest is −12\.0 dBFS"):
            model.set(level_dbfs=level)
    model.set(kind="periodic", level_dbfs=-3)
    with pytest.raises(ValueError, match=r"highest is −3\.0 dBFS"):
        model.set(level_dbfs=-2.9)
    model.set(kind="gaussian")
    assert model.values.level_dbfs == -12


@pytest.mark.parametrize(
    ("routing", "factors", "independent"),
    [
        ("independent", (1, 1, 1, 1), True),
        ("identical", (1, 1, 1, 1), False),
        ("single", (0, 0, 1, 0), False),
        ("inverted", (1, 1, -1, 1), False),
    ],
)
def test_routing(simulation, routing, factors, independent):
    simulation.session.set_output(48000, ChannelMap.numbered(4))
    simulation.session.model.set(routing=routing, speaker=3)
    playback = simulation.session.playback
    assert (playback.routing, playback.independent_channels) == (factors, independent)


def test_a_speaker_that_is_not_there_is_refused(simulation):
    simulation.session.model.set(routing="single", speaker=3)
    with pytest.raises(SpectiltError, match="no speaker on channel 3"):
        simulation.session.generator.check()


def test_stepping_goes_round_at_most_8_speakers_and_the_timer_runs_out(simulation):
    session = simulation.session
    session.set_output(48000, ChannelMap.numbered(32))
    session.model.set(routing="step", step_seconds=2, timer_seconds=20)
    simulation.seconds = 100
    session.set_playing(True)
    heard = []
    while session.generator.seconds_left:
        heard.append(session.playback.routing.index(1) + 1)
        assert sum(session.playback.routing) == 1
        simulation.seconds += 2
        session.poll()
    assert heard == [1, 2, 3, 4, 5, 6, 7, 8, 1, 2]


def test_a_change_of_sound_restarts_the_reading_but_stopping_keeps_it(simulation):
    session = simulation.start()
    simulation.run(3)
    session.model.set(routing="single")
    assert session.live is None
    simulation.run(3)
    session.set_playing(False)
    kept = session.live
    simulation.run(2)
    session.model.set(slope_db_per_octave=0)
    np.testing.assert_array_equal(session.live.spectrum.cells, kept.spectrum.cells)
    assert session.live.stimulus == kept.stimulus
    assert session.analyser.levels.fast_dbfs < -60, "the levels go on"


def test_mute_keeps_the_reading_too(simulation):
    session = simulation.start()
    simulation.run(3)
    session.set_muted(True)
    kept = session.live
    simulation.hear(np.zeros(48000))
    assert session.live is kept


def interrupted_reading(kind, gap_seconds, *, reported=False, gaps=4):
    """The simulation, and its octaves' levels, after a gap in every three seconds of sound."""
    simulation = SimulatedMeasurement(living_room())
    simulation.session.model.set(kind=kind, routing="single", averaging="inf")
    session = simulation.start()
    simulation.run(3)
    for count in range(1, gaps + 1):
        if gap_seconds:
            simulation.hear(simulation.room.hear(np.zeros((round(gap_seconds * 48000), 2))))
        session.follow_output(np.zeros((0, 2)), count * reported)
        simulation.run(3)
    return simulation, session.live.spectrum.bands(1, (250, 16000)).levels_db()


@pytest.mark.parametrize("kind", ["gaussian", "periodic"])
def test_dropouts_do_not_lower_the_reading_and_many_are_told_of_once(kind):
    clean, clean_db = interrupted_reading(kind, 0)
    simulation, levels_db = interrupted_reading(kind, 0.3)  # which would take off 0.4 dB
    assert np.mean(levels_db - clean_db) == pytest.approx(0, abs=0.05)
    assert clean.notices.take() == []
    (notice,) = simulation.notices.take()
    assert "dropping out" in notice.message and notice.holds()
    simulation.run(15)
    assert not notice.holds()


def test_a_dropout_too_short_to_show_in_the_level_is_left_out_when_the_output_reports_it():
    _, clean_db = interrupted_reading("periodic", 0, gaps=1)
    _, unreported_db = interrupted_reading("periodic", 0.02, gaps=1)
    simulation, reported_db = interrupted_reading("periodic", 0.02, reported=True, gaps=1)
    assert np.abs(reported_db - clean_db).max() < 0.005 < np.abs(unreported_db - clean_db).max()
    assert simulation.notices.take() == []


def test_the_reading_follows_a_speaker_that_is_turned_down(simulation):
    simulation.session.model.set(averaging="0.25")
    session = simulation.start()
    simulation.run(5)
    loud = session.live.spectrum.bands(1).levels_db()[-2]
    hear = simulation.room.hear
    simulation.room.hear = lambda speakers: hear(speakers / 10)
    simulation.run(6)
    assert session.live.spectrum.bands(1).levels_db()[-2] == pytest.approx(loud - 20, abs=0.5)
    assert simulation.notices.take() == []


def test_peak_hold(simulation):
    session = simulation.session
    session.model.set(peak_hold=True, averaging="0.25")
    session.listen()
    simulation.hear(np.append(tone(3), tone(3, amplitude=0.01)))
    assert session.scale.curve(session.live)[1].max() == pytest.approx(-40, abs=0.1)
    assert session.analyser.peaks.bands(3).levels_db().max() == pytest.approx(-20, abs=0.1)


def test_clipping_is_told_and_bars_a_correction_until_restart(simulation):
    session = simulation.start()
    simulation.run(3)
    assert not session.analyser.clipping
    simulation.hear(np.ones(3))
    assert session.analyser.clipping
    simulation.run(3.5)
    assert not session.analyser.clipping
    with pytest.raises(SpectiltError, match="clipped"):
        session.correct()
    session.restart()
    simulation.run(2)
    assert simulation.correct()


def test_spl_calibration_belongs_to_one_input(simulation):
    session = simulation.session
    with pytest.raises(SpectiltError, match="hears nothing"):
        session.analyser.calibrate_spl(94)
    session.listen()
    simulation.hear(np.append(np.zeros(96000), tone(1.5)))
    with pytest.raises(SpectiltError, match="still moving"):
        session.analyser.calibrate_spl(94)
    assert session.scale.unit == "dBFS"
    simulation.hear(tone(1.5))
    session.analyser.calibrate_spl(94)
    assert session.scale.spl_offset_db == pytest.approx(114, abs=0.01)
    session.restart()
    simulation.hear(tone(2, amplitude=0.01))
    assert session.scale.unit == "dB SPL"
    assert session.scale.curve(session.live)[1].max() == pytest.approx(74, abs=0.01)
    session.analyser.use_devices(DeviceChoice())
    assert session.analyser.listening
    session.analyser.use_devices(DeviceChoice(input_name="another"))
    assert session.scale.unit == "dBFS"


def test_the_microphones_response_is_taken_out_of_bands_and_levels(simulation, tmp_path):
    (tmp_path / "mic.txt").write_text("20 0\n2000 0\n4000 3\n")
    session = simulation.session
    session.model.set(weighting="z")
    session.listen()
    calibrate(session, tmp_path / "mic.txt")
    simulation.hear(tone(3, hz=8000))
    assert session.scale.curve(session.live)[1].max() == pytest.approx(-23, abs=0.01)
    assert session.analyser.levels.leq_dbfs == pytest.approx(-23, abs=0.01)


def test_a_microphone_at_another_rate_gets_a_window_of_the_same_duration(simulation):
    simulation.microphone.sample_rate_hz = 44100
    simulation.session.model.set(kind="periodic", routing="single")
    session = simulation.start()
    lines = np.fft.rfft(session.playback.loop[:, 0])
    simulation.hear(np.tile(np.fft.irfft(lines[:30106], 60211), 2))
    assert session.fit.slope_db_per_octave == pytest.approx(0, abs=0.005)
    assert session.fit.scatter_db < 0.02


def test_the_input_channel(simulation):
    session = simulation.session
    session.listen()
    session.model.set(input_channel=2)
    assert simulation.microphone.choice.input_channels == 2
    simulation.hear(np.column_stack([tone(2), tone(2, amplitude=0.01)]))
    assert session.analyser.levels.fast_dbfs == pytest.approx(-40, abs=0.1)
    simulation.hear(tone(0.1))
    assert "no channel 2" in simulation.notices.take_messages()[0]
    assert not session.analyser.listening


@pytest.mark.parametrize("delay_seconds", [1.1, 2.5])
def test_the_background_leaves_out_noise_that_arrives_late(simulation, delay_seconds):
    session, random = simulation.start(), np.random.default_rng(0)
    session.capture_background()
    simulation.hear(0.05 * random.standard_normal(round(delay_seconds * 48000)))
    quiet = 1e-4 * random.standard_normal(7 * 48000)
    simulation.hear(quiet)
    background_dbfs = 10 * np.log10(2 * session.analyser.profile.background.cells.sum())
    assert background_dbfs == pytest.approx(level_dbfs(quiet), abs=0.5)


def test_losing_the_microphone_during_the_background_gives_the_noise_back(simulation):
    session = simulation.start()
    session.capture_background()
    simulation.run(2)
    simulation.microphone.waiting = [SpectiltError("Gone.")]
    session.poll()
    assert simulation.notices.take_messages() == ["Gone."]
    assert not (
        session.analyser.listening or session.analyser.profile.background or session.playback.muted
    )


def test_state_comes_back(simulation, tmp_path):
    (tmp_path / "mic.txt").write_text("20 0\n2000 1\n")
    session = simulation.session
    session.model.set(kind="periodic", level_dbfs=-6, resolution="12", fit_low_hz=200)
    calibrate(session, tmp_path / "mic.txt")
    session.listen()
    simulation.hear(tone(4))
    session.analyser.calibrate_spl(94)
    state, refused = restore(MeasureState(), json.loads(json.dumps(asdict(session.state()))))
    assert not refused
    later = MeasureSession(simulation.notices)
    later.restore(state)
    assert simulation.notices.take_messages() == []
    assert not later.model.can_undo
    assert (later.settings, later.scale) == (session.settings, session.scale)
    assert later.analyser.profile.calibration_name == "mic.txt"
    assert not (later.analyser.listening or later.generator.playing)
    (tmp_path / "mic.txt").unlink()
    later.restore(state)
    assert "calibration is off" in simulation.notices.take_messages()[0]
    assert later.state().calibration_file is None


def test_a_calibration_that_cannot_be_read_just_now_is_remembered(simulation, tmp_path):
    state = MeasureState(calibration_file=str(tmp_path / "mic.txt"))
    with unreadable():
        simulation.session.restore(state)
    assert "calibration is off" in simulation.notices.take_messages()[0]
    assert simulation.session.state() == state
    assert simulation.session.analyser.profile.calibration_name == ""


@pytest.mark.parametrize("junk", [None, 5, "a\0b", [1], {"kind": [], "level_dbfs": 500, "x": "y"}])
def test_damaged_state_leaves_the_defaults(simulation, junk):
    session = simulation.session
    session.restore(restore(MeasureState(), dict.fromkeys(asdict(session.state()), junk))[0])
    assert session.state() == SimulatedMeasurement().session.state()


def test_a_bad_saved_value_resets_only_itself(simulation):
    saved = {
        "settings": {"level_dbfs": -45, "resolution": "5", "kind": "periodic"},
        "spl_offsets_db": {"a": 110, "b": "loud", "c": 1e9},
    }
    state, refused = restore(MeasureState(), saved)
    simulation.session.restore(state)
    settings = simulation.session.settings
    assert (settings.level_dbfs, settings.kind, settings.resolution) == (-45, "periodic", "3")
    assert simulation.session.state().spl_offsets_db == {"a": 110}
    assert refused == ["settings.resolution", "spl_offsets_db.b"]
