"""Speakers by position, from playing through to each export."""

import re

import numpy as np
import pytest
import soundfile
import yaml
from scipy.signal import sosfilt

from spectilt.app.errors import UsageError
from spectilt.app.export.export import prepare_export
from spectilt.app.export.formats import ChannelCurve
from spectilt.app.files.reader import AudioReader
from spectilt.app.hardware.devices import DeviceChoice
from spectilt.app.live.placement import placement
from spectilt.app.measure.generator import Generator
from spectilt.app.measure.settings import MeasureSettings
from spectilt.app.speakers import WAV_ORDER, ChannelMap, Speaker
from spectilt.dsp.curve import Curve
from support.engine import engine_on
from support.exports import read_sos, recorded_through
from support.servers import PipeWire, Pulse

FIVE_ONE = WAV_ORDER[:6]
# Neither WAV's order nor ALSA's.
SINK = ["front-left", "front-center", "front-right", "rear-left", "rear-right", "lfe"]
SINK_SPEAKERS = [FIVE_ONE[n] for n in (0, 2, 1, 4, 5, 3)]
SIX_CHANNELS = DeviceChoice(output_channels=6, sample_rate_hz=48000, block_frames=4096)


def gain_db(speaker):
    """A mark to know each speaker by."""
    return -2.0 * (1 + FIVE_ONE.index(speaker))


def delay_frames(speaker):
    return 48 * FIVE_ONE.index(speaker)


def marked_curves(output):
    return [
        ChannelCurve(
            Curve(0.0),
            gain_db(each),
            each,
            delay_frames(each) / 48,
            each is Speaker.SUBWOOFER,
            output.device_channel(each),
        )
        for each in output.speakers
    ]


def assert_marked(clicks, speakers):
    peaks = np.abs(clicks).argmax(axis=0)
    assert list(peaks - peaks.min()) == [delay_frames(each) for each in speakers]
    wanted = [(-1) ** (s is Speaker.SUBWOOFER) * 10 ** (gain_db(s) / 20) for s in speakers]
    assert clicks[peaks, range(len(speakers))] == pytest.approx(wanted, rel=0.01)


@pytest.mark.audio
@pytest.mark.parametrize("kind", [Pulse, PipeWire])
def test_test_noise_and_a_surround_file_reach_the_speakers_that_they_name(kind, tmp_path):
    tones_hz = 100.0 * np.arange(1, 7)
    tones = 0.1 * np.sin(2 * np.pi * tones_hz * np.arange(48000)[:, None] / 48000)
    soundfile.write(tmp_path / "5.1.wav", tones, 48000, "FLOAT")

    def loudest_hz(sound):
        return np.abs(np.fft.rfft(sound[4800:14400], axis=0)).argmax(axis=0) * 5.0

    with kind(speaker_positions=SINK) as server, engine_on(server, SIX_CHANNELS) as engine:
        engine.player.open(tmp_path / "5.1.wav")
        take = engine.start_recording(tmp_path / "take.wav")
        with server.record() as file:
            engine.play(source="file")
            engine.run(0.8)
            engine.stop()
            engine.wait()
        output, routing = engine.channel_map, np.zeros(6)
        for speaker in output.speakers:
            generator = Generator(MeasureSettings(routing="single", speaker=speaker), float)
            generator.channel_map = output
            routing += np.array(generator.state.routing) * 10 ** (gain_db(speaker) / 20)
        with server.record() as noise:
            engine.play(independent_channels=False, routing=tuple(routing))
            engine.run(0.8)
        levels_db = 20 * np.log10(noise.sound[9600:].std(axis=0))
        assert list(loudest_hz(file.sound)) == [tones_hz[FIVE_ONE.index(s)] for s in SINK_SPEAKERS]
        take.result()
    assert list(output.device) == SINK_SPEAKERS
    assert levels_db - levels_db[0] - 2 == pytest.approx(list(map(gain_db, SINK_SPEAKERS)), abs=0.1)
    assert list(loudest_hz(soundfile.read(tmp_path / "take.wav")[0])) == list(tones_hz)


@pytest.mark.audio
def test_pipewire_gives_each_speaker_its_level_delay_and_polarity(tmp_path):
    click = np.zeros((24000, 6))
    click[12000] = 0.25
    soundfile.write(tmp_path / "click.wav", click, 48000, "FLOAT")
    server = PipeWire(speaker_positions=SINK)
    export = prepare_export("pipewire", marked_curves(ChannelMap.on_server(6, SINK)), 48000)
    positions = f"--channel-map={','.join(SINK)}"
    sound = recorded_through(export, server, tmp_path / "click.wav", positions)
    assert_marked(sound / 0.25, SINK_SPEAKERS)


def test_the_other_exports_keep_each_speaker_with_its_own_correction(tmp_path):
    curves = marked_curves(ChannelMap.on_server(6, SINK))

    def click_through(sos, frames):
        return np.roll(sosfilt(np.array(sos, float), np.eye(1, 400)[0]), round(frames))

    prepare_export("ir", curves, 48000).write(tmp_path / "ir.wav")
    with AudioReader(tmp_path / "ir.wav") as reader:
        assert reader.speakers == ["FL", "FR", "FC", "LFE", "BL", "BR"]
    assert_marked(soundfile.read(tmp_path / "ir.wav")[0], FIVE_ONE)

    config, clicks = yaml.safe_load(prepare_export("camilladsp", curves, 48000).content), {}
    for step in config["pipeline"]:
        values = [config["filters"][name]["parameters"] for name in step["names"]]
        sos = [[v["b0"], v["b1"], v["b2"], 1, v["a1"], v["a2"]] for v in values if "b0" in v]
        delay_ms = sum(v["delay"] for v in values if v.get("unit") == "ms")
        clicks[step["channels"][0]] = click_through(sos, 48 * delay_ms)
    assert_marked(np.column_stack([clicks[n] for n in range(6)]), SINK_SPEAKERS)

    clicks = {}
    for part in prepare_export("equalizer-apo", curves, 48000).content.split("\nChannel: ")[1:]:
        sos = [row.split() for row in re.findall(r"Coefficients (.*)\r", part)]
        frames = sum(map(int, re.findall(r"Delay: (\d+) samples", part)))
        clicks[part.split()[0]] = click_through(sos, frames)
    assert_marked(
        np.column_stack([clicks[n] for n in ["L", "R", "C", "LFE", "RL", "RR"]]), FIVE_ONE
    )


def test_a_format_says_what_it_cannot_hold():
    subwoofer = [ChannelCurve(Curve(0.0), 0.0, Speaker.SUBWOOFER, 2.5, True)]
    export = prepare_export("parametric-eq", subwoofer, 48000)
    assert export.content.startswith("Channel: LFE\n")
    assert "a delay of 2.5 ms or reversed polarity" in export.warnings[0]
    export = prepare_export("sos", subwoofer, 48000)
    assert "a delay of 2.5 ms." in export.warnings[0]
    assert sosfilt(read_sos(export.content), [1.0]) == pytest.approx([-1])


def test_a_channel_cannot_be_given_by_both_its_name_and_its_number():
    curves = [ChannelCurve(Curve(0.0), 0.0, Speaker.named(word)) for word in ("3", "centre")]
    with pytest.raises(UsageError, match="only once"):
        prepare_export("pipewire", curves, 48000)


def test_the_subwoofer_of_2_1_is_on_the_sixth_channel():
    output = ChannelMap.on_server(3, ["front-left", "front-right", "lfe"])
    assert output.speakers == [Speaker.LEFT, Speaker.RIGHT, Speaker.SUBWOOFER]
    assert (output.resolve(6), output.device_channel(Speaker.SUBWOOFER)) == (Speaker.SUBWOOFER, 3)
    assert len(ChannelMap.on_server(2, SINK).stream) == 2
    assert ChannelMap.on_server(4, ["aux0", "aux1", "aux2", "aux3"]) is None


def test_channels_without_a_speaker_go_to_their_own_side():
    matrix = placement([each.code for each in FIVE_ONE], ChannelMap.numbered(2))
    assert (3 * matrix).tolist() == [[1, 0], [0, 1], [0.5, 0.5], [0.5, 0.5], [1, 0], [0, 1]]
    sides = placement(["FL", "FR", "SL", "SR"], ChannelMap.on_server(6, SINK))
    assert sides.tolist() == np.eye(4, 6).tolist()
    assert placement(["FL", "FR", "FC"], ChannelMap.numbered(4)) is None


def test_an_export_says_when_it_guesses_the_channels_or_leaves_a_delay_out():
    curves = [ChannelCurve(Curve(0.0), 0.0, each, 2.0) for each in (Speaker.LEFT, Speaker.CENTRE)]
    (warning,) = prepare_export("camilladsp", curves, 48000).warnings
    assert "Check that against the device" in warning
    placed = [each._replace(device_channel=place) for place, each in enumerate(curves, 1)]
    assert prepare_export("camilladsp", placed, 48000).warnings == ()
    (warning,) = prepare_export("frd", curves[:1], 48000).warnings
    assert "cannot hold a delay of 2 ms" in warning
