"""A stored list of songs must open whole in every later release. Never change the sample."""

import shutil
from pathlib import Path

from spectilt.app.notices import NoticeQueue
from spectilt.app.shape.album_file import AlbumFile
from spectilt.app.shape.song_match import SongMatch


def test_version_1_opens_whole(config_dir):
    config_dir.mkdir()
    shutil.copy(Path(__file__).with_name("album-1.json"), config_dir / "album.json")
    notices = NoticeQueue()
    first, second = AlbumFile(notices).read()
    assert not notices.take_messages()
    assert (first.path, second.path) == (Path("one.wav"), Path("two.flac"))
    match = SongMatch("hit.wav", 1.0, [[2000, -2]], 50)
    values = first.edits.values
    assert (values.slope_db_per_octave, values.bends) == (0.5, ((2000, -1),))
    assert values.bells == ((300, -2, 1.5), (5000, 3, 1, False))
    assert (first.edits.match, first.edits.slot, first.edits.other_slot) == (match, "A", None)
    edits = second.edits
    assert (edits.slot, edits.match, edits.other_match) == ("B", None, match)
    assert (edits.other_slot.slope_db_per_octave, edits.withheld_gain_db) == (0.5, 12)
