import itertools

import numpy as np
import pytest

from spectilt.app.live.player import FilePlayer
from spectilt.app.notices import NoticeQueue
from spectilt.app.playback.parameters import PlaybackParameters
from spectilt.app.render.process import process_file
from spectilt.app.speakers import STEREO, ChannelMap
from spectilt.dsp.curve import Curve
from support.audio_files import load, lufs_by_ffmpeg, save
from support.music import RATE_HZ, shaped, song
from support.servers import wait_until


@pytest.fixture
def player():
    player = FilePlayer(NoticeQueue(), lambda _: None)
    yield player
    player.close()


def played(player, seconds, rate_hz=RATE_HZ):
    blocks, frames, taken = player.blocks(rate_hz, ChannelMap(STEREO, STEREO)), 0, []
    while frames < seconds * rate_hz:
        taken.append(next(blocks))
        frames += len(taken[-1])
    blocks.close()
    return np.concatenate(taken)[:, 0]


@pytest.mark.parametrize(
    ("passage", "rate_hz"),
    list(itertools.product([(0.5, 0.755), (0, 0.3025), (1.7025, 9)], [44100, 48000])),
)
def test_a_passage_loops_without_a_click(player, tmp_path, passage, rate_hz):
    """Each passage ends far from the phase at which it begins."""
    save(tmp_path / "tone.wav", 0.5 * np.cos(2 * np.pi * 100 * np.arange(88200) / RATE_HZ), RATE_HZ)
    player.open(tmp_path / "tone.wav")
    player.set_passage(passage)
    sound = played(player, 1.5, rate_hz)[1000:]
    assert np.abs(np.diff(sound)).max() < 1.5 * 0.5 * 2 * np.pi * 100 / rate_hz
    assert np.abs(sound).max() < 0.501


def test_the_loop_is_the_passage_itself_and_keeps_its_length(player, tmp_path):
    whole = save(tmp_path / "song.flac", song(), RATE_HZ)[:, 0]
    player.open(tmp_path / "song.flac")
    player.set_passage((1, 1.5))
    player.seek(1.25)
    sound = played(player, 2)[RATE_HZ // 4 :][: 3 * RATE_HZ // 2].reshape(3, -1)
    for each in sound:
        np.testing.assert_array_equal(each[:-441], whole[RATE_HZ : 3 * RATE_HZ // 2 - 441])
    player.seek(3)
    assert player.passage is None
    player.set_passage((1, 1.5))
    player.loop = False
    assert player.passage is None


@pytest.mark.linux
@pytest.mark.parametrize(
    "playback",
    [
        PlaybackParameters("file", tilt=Curve(2.0), auto_gain=True, gain_db=-4),
        PlaybackParameters("file", tilt=Curve(-2.0)),
        PlaybackParameters("file", tilt=Curve(-2.0), apply_to="side", gain_db=-2),
    ],
)
def test_the_reference_gets_the_loudness_of_the_song_as_it_is_heard(player, tmp_path, playback):
    save(tmp_path / "song.wav", np.c_[song(), 0.5 * np.roll(song(), 99)], RATE_HZ)
    mono = save(tmp_path / "hit.wav", 0.1 * np.r_[shaped(song(), 1), 0.03 * song()], RATE_HZ)
    player.open(tmp_path / "song.wav")
    player.open_reference(tmp_path / "hit.wav")
    wait_until(lambda: player.can_compare, "the scans")
    process_file(tmp_path / "song.wav", tmp_path / "heard.wav", playback, sample_format="float32")
    gain = 10 ** (player.reference_gain_db(playback) / 20)
    save(tmp_path / "other.wav", gain * np.c_[mono, mono], RATE_HZ, "FLOAT")
    heard, other = (lufs_by_ffmpeg(tmp_path / name) for name in ("heard.wav", "other.wav"))
    assert other == pytest.approx(heard, abs=0.3)
    player.hear_reference(True)
    np.testing.assert_array_equal(played(player, 0.1)[:99], load(tmp_path / "hit.wav")[:99, 0])
