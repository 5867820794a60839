import json
from pathlib import Path

import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.notices import NoticeQueue
from spectilt.app.settings import Settings
from spectilt.app.shape.album import MAX_SONGS, Album
from spectilt.app.shape.album_file import AlbumFile
from spectilt.app.shape.model import ShapeModel
from spectilt.app.shape.song_match import SongMatch
from spectilt.app.stored.presets import find_preset

MATCH = SongMatch("/music/hit.wav", 1.0, [[200, -2.0], [1500, 1.0], [8000, 0.5]])


@pytest.fixture
def model():
    model = ShapeModel(Settings())
    model.set(source="file")
    return model


@pytest.fixture
def album(model):
    album, paths = Album(model), [Path(f"/music/{n}.wav") for n in "abc"]
    album.add(paths, paths[0])
    return album


def test_the_amount_keeps_what_was_edited_since(model):
    model.use_match(MATCH)
    # The first bend is dragged, the second removed, and one of the user's own added.
    bends = [(250, -2.5), (8000, 0.5), (60, 1)]
    model.set(slope_db_per_octave=1.25, bends=bends, bells=[(500, 3, 1)], low_hz=40)
    edited = model.values
    model.set_match_amount(0)
    assert model.values == edited.changed(
        slope_db_per_octave=0.25, bends=[(250, -0.5), (8000, 0), (60, 1)]
    )
    for amount in 33, 71, 100:
        model.set_match_amount(amount)
    assert model.values == edited
    model.undo()
    assert model.match.amount_percent == 71
    model.load_preset(find_preset("Warm"))
    assert model.match is None


def test_each_song_has_its_own_curve_match_slots_and_undo(album, model):
    first, second, _ = album.songs
    model.use_match(MATCH.at(50))
    album.select(second)
    assert (model.values.slope_db_per_octave, model.match) == (0, None)
    model.switch_slot()
    model.set(slope_db_per_octave=-1)
    album.select(first)
    assert (model.values.slope_db_per_octave, model.match, model.slot) == (0.5, MATCH.at(50), "A")
    model.undo()
    assert (model.values.slope_db_per_octave, model.match) == (0, None)
    album.select(second)
    assert (model.values.slope_db_per_octave, model.slot) == (-1, "B")


def test_the_references_of_both_slots_are_originals(album, model):
    model.use_match(MATCH)
    model.switch_slot()
    model.use_match(SongMatch("/music/other.wav", 0.5, []))
    assert {"hit.wav", "other.wav"} <= {path.name for path in album.originals}


def test_a_curve_for_noise_does_not_become_a_songs(album, model):
    model.use_match(MATCH)
    before = model.values
    model.set(source="noise")
    model.load_preset(find_preset("Brown"))
    assert album.edits_of(album.current).values == before
    model.set(source="file")
    assert (model.values, model.match) == (before, MATCH)


def test_going_to_a_song_with_more_gain_is_guarded(album, model):
    album.edits_of(album.songs[1]).set(gain_db=20)
    model.playing = True
    album.select(album.songs[1])
    assert (model.values.gain_db, model.withheld_gain_db) == (0, 20)


def test_listening_through_the_list_leaves_each_songs_gain_as_it_was(album, model):
    model.set(gain_db=-6)
    model.playing = True
    for song in (*album.songs[1:], album.songs[0]):
        album.select(song)
        assert model.values.gain_db == -6
    assert [album.edits_of(song).values.gain_db for song in album.songs] == [-6, 0, 0]
    assert not album.edits_of(album.songs[1]).can_undo
    # Once it is edited at the lower gain, the higher one has never been let through.
    album.select(album.songs[1])
    model.set(bells=[(500, 3, 1)])
    album.select(album.songs[0])
    assert album.edits_of(album.songs[1]).values.gain_db == -6


def test_a_song_joins_once_and_flat_and_the_list_has_a_limit(album, model):
    model.set(slope_db_per_octave=2)
    new = album.add([Path("/music/x/../b.wav"), Path("/music/d.wav")], Path("/music/d.wav"))
    assert new == album.songs[3:] == [album.current]
    assert model.values.slope_db_per_octave == 0
    with pytest.raises(SpectiltError, match="at most"):
        album.check_room(Path(str(n)) for n in range(MAX_SONGS - 3))


@pytest.mark.parametrize(
    ("damage", "songs_left"),
    [
        (lambda text: text[:100], 0),
        (lambda text: text.replace('"version": 1', '"version": 2'), 0),
        (lambda text: text.replace('"amount_percent": 100.0', '"amount_percent": NaN'), 3),
        (lambda text: text.replace(json.dumps(str(Path("/music/b.wav"))), "7"), 2),
    ],
)
def test_a_damaged_list_is_told_of_and_kept(album, model, config_dir, damage, songs_left):
    model.use_match(MATCH)
    notices = NoticeQueue()
    AlbumFile(notices).write(album)
    file = AlbumFile(notices)
    damaged = damage(file.path.read_text("utf-8"))
    file.path.write_text(damaged, "utf-8")
    assert len(file.read()) == songs_left
    assert "album-old.json" in notices.take_messages()[0]
    file.write(album)
    assert (config_dir / "album-old.json").read_text("utf-8") == damaged
    assert len(json.loads(file.path.read_bytes())["songs"]) == 3


@pytest.mark.linux
def test_a_name_that_is_not_utf_8_comes_back(model):
    album, paths = Album(model), [Path("/music/caf\udce9.wav"), Path("/music/café.wav")]
    album.add(paths, paths[0])
    AlbumFile(NoticeQueue()).write(album)
    assert [song.path for song in AlbumFile(NoticeQueue()).read()] == paths
