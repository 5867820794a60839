"""Opening songs and moving between them: the list, the player and the stored list in step."""

from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from ...app.errors import SpectiltError, one_line
from ...app.files.folders import songs_at
from ...app.files.formats import READABLE_SUFFIXES
from ...app.shape.album import Album, Song
from ...app.shape.album_file import AlbumFile
from ..kit.workspace import Context

AUDIO_KINDS = {"Audio and video": " ".join(READABLE_SUFFIXES)}
_SAVE_MS = 3000


class Songs(QObject):
    # With the songs that are new.
    added = Signal(list)

    def __init__(self, parent: QObject, context: Context) -> None:
        super().__init__(parent)
        self._context, self._model = context, context.shape_model
        self._player = context.engine.player
        self.album = Album(self._model)
        self._file = AlbumFile(context.notice_queue)
        self._saving = QTimer(self, interval=_SAVE_MS, singleShot=True)
        self._saving.timeout.connect(self.save)
        self.album.observe(lambda: self._saving.isActive() or self._saving.start())

    @property
    def current_file(self) -> str:
        """A list keeps its place even on a disk that is unplugged."""
        song = self.album.current
        return str(song.path) if song and (self._player.path or self.album.is_list) else ""

    def choose_files(self) -> None:
        if paths := self._context.choose_files("Open songs", AUDIO_KINDS):
            self.open(paths)

    def choose_folder(self) -> None:
        if folder := self._context.choose_folder("Open a folder of songs"):
            self.open([folder])

    def open(self, places: list[Path]) -> None:
        """Files and folders. If no song among them can be read, this raises and changes nothing."""
        paths: list[Path] = []
        problems: dict[Path, SpectiltError] = {}
        for place in (each.absolute() for each in places):
            try:
                paths += songs_at(place)
            except SpectiltError as error:
                problems[place] = error
        self.album.check_room(paths)
        for path in paths:
            try:
                self._player.open(path)
                break
            except SpectiltError as error:
                problems[path] = error
        else:
            raise next(iter(problems.values()))
        self._model.set(source="file")
        new = self.album.add(paths, path)
        for song in new:
            song.problem = str(problems.get(song.path, ""))
            song.is_unreadable = song.path in problems
        for error in problems.values():
            self._context.notify(str(error), problem=True)
        self.album.announce()
        self.added.emit([song for song in new if not song.problem])

    def go_to(self, song: Song) -> bool:
        """False, with a notice, if it cannot be read."""
        try:
            self._player.open(song.path)
        except SpectiltError as error:
            song.problem, song.is_unreadable = str(error), True
            self._context.notify(song.problem, problem=True)
            self.album.announce()
            return False
        if song.is_unreadable:
            self._context.dismiss(song.problem)
            song.problem, song.is_unreadable = "", False
        elif song.problem:
            self._context.notify(song.problem)
        self._model.set(source="file")
        self.album.select(song)
        return True

    def step(self, step: int) -> None:
        """To the next song that can be read for a `step` of 1, the previous for -1."""
        songs = self.album.songs
        if self.album.current:
            place = songs.index(self.album.current)
            others = songs[place + 1 :] + songs[:place]
            any(map(self.go_to, others[::step]))

    def remove(self, song: Song) -> None:
        if song is self.album.current:
            self.step(-1 if song is self.album.songs[-1] else 1)
        self._context.dismiss(song.problem)
        self._remove([song], one_line(song.path.name) + " is")

    def remove_others(self) -> None:
        self._remove(self.album.songs, "The other songs are")

    def restore(self, file: str) -> None:
        """`file` is the song that was open. A list comes back even without it."""
        songs = self._file.read()
        current = next((song for song in songs if str(song.path) == file), None)
        if current or len(songs) > 1:
            self.album.restore(songs, current)
        if not (self.album.current or file):
            return
        path = self.album.current.path if self.album.current else Path(file).absolute()
        with suppress(SpectiltError, OSError):
            if path.is_file():
                self._player.open(path)
        if self._player.path and not self.album.current:
            song = Song(path, self._model.copy())
            self.album.restore([song], song)
        if self._player.path is None and self._model.values.source == "file":
            self._context.notify(
                f"{path} cannot be opened any more. Open another file.",
                holds=lambda: not self._player.path and self._model.values.source == "file",
            )
        self.album.announce()

    def save(self) -> None:
        self._saving.stop()
        self._file.write(self.album)

    def _remove(self, songs: list[Song], subject: str) -> None:
        album, before = self.album, list(self.album.songs)
        album.remove(songs)
        after = list(album.songs)
        if after != before:
            self._context.notify(
                f"{subject} off the list. No file is deleted.",
                remedy=("Put back", lambda: album.put_back(before)),
                holds=lambda: album.songs == after and self._model.values.source == "file",
            )
