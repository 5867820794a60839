"""The list of songs between two starts: ``album.json``, beside the preferences."""

from dataclasses import asdict, dataclass, field
from pathlib import Path

from ..errors import SpectiltError, UnreadableFileError, one_line
from ..notices import NoticeQueue
from ..settings import GAIN, Settings
from ..stored.atomic import set_aside
from ..stored.documents import read_document, write_document
from ..stored.paths import config_dir, is_missing, make_folder
from ..stored.restore import restore
from .album import MAX_SONGS, Album, Song
from .model import ShapeModel, Slot
from .song_match import SongMatch

VERSION = 1
MAX_BYTES = 16 * 1024 * 1024


@dataclass(frozen=True)
class _StoredSong:
    file: str
    settings: Settings
    match: SongMatch | None = None
    withheld_gain_db: float | None = None
    slot: Slot = "A"
    other_slot: Settings | None = None
    other_match: SongMatch | None = None

    def __post_init__(self) -> None:
        if self.withheld_gain_db is not None:
            GAIN.check(self.withheld_gain_db)
        if not self.file or "\0" in self.file:
            raise ValueError("not the name of a file")


@dataclass(frozen=True)
class _StoredAlbum:
    songs: list[_StoredSong] = field(default_factory=list)


class AlbumFile:
    """No trouble with the file raises, or loses what it holds."""

    def __init__(self, notices: NoticeQueue) -> None:
        self.path = config_dir() / "album.json"
        self._notices, self._may_write, self._last_failure = notices, True, ""
        self._saved: _StoredAlbum | None = _StoredAlbum()

    def read(self) -> list[Song]:
        if is_missing(self.path):
            return []
        try:
            document = read_document(self.path, "album", VERSION, MAX_BYTES)
        except UnreadableFileError as error:
            self._may_write = False
            self._tell(f"{error} The list of songs is not saved until you start again.")
            return []
        except SpectiltError as error:
            cause = str(error).rpartition(". ")[0]  # its remedy suits a file that the user chose
            self._keep_a_copy(f"The list of songs cannot be used: {cause}.")
            return []
        stored, refused = restore(_StoredAlbum(), {"songs": document.get("songs")})
        refused += [f"more than {MAX_SONGS} songs"] * (len(stored.songs) > MAX_SONGS)
        self._saved = stored
        if refused:
            self._keep_a_copy(f"Part of the list of songs was not valid ({', '.join(refused)}).")
        return [_song_of(each) for each in stored.songs[:MAX_SONGS]]

    def write(self, album: Album) -> None:
        """If anything has changed."""
        stored = _StoredAlbum([_stored(song.path, album.edits_of(song)) for song in album.songs])
        if stored == self._saved or not self._may_write:
            return
        try:
            make_folder(self.path.parent)
            write_document(self.path, "album", VERSION, asdict(stored))
            self._saved = stored
        except SpectiltError as error:
            self._tell(f"The list of songs is not being saved. {error}")

    def _keep_a_copy(self, reason: str) -> None:
        try:
            kept = set_aside(self.path, move=False)
        except SpectiltError:
            self._may_write = False
            self._tell(f"{reason} It is left as it is, and changes are not saved.")
        else:
            self._saved = None  # so that the damaged file is replaced
            self._tell(f"{reason} The old file is kept as {one_line(kept)}.")

    def _tell(self, failure: str) -> None:
        if failure != self._last_failure:
            self._last_failure = failure
            self._notices.post(failure, problem=True)


def _stored(path: Path, edits: ShapeModel) -> _StoredSong:
    return _StoredSong(
        str(path),
        _of_a_song(edits.values),
        edits.match,
        edits.withheld_gain_db,
        edits.slot,
        edits.other_slot and _of_a_song(edits.other_slot),
        edits.other_match,
    )


def _of_a_song(settings: Settings) -> Settings:
    """Without what all songs share, such as Mute."""
    return Settings(source="file", **settings.preset_values())


def _song_of(stored: _StoredSong) -> Song:
    edits = ShapeModel(_of_a_song(stored.settings))
    edits.match, edits.withheld_gain_db = stored.match, stored.withheld_gain_db
    edits.preset = stored.match and stored.match.preset
    edits.restore_slots(stored.slot, stored.other_slot, stored.other_match)
    return Song(Path(stored.file), edits)
