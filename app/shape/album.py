"""The list of songs, each with its own curve, match, A/B slots and undo."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from ..errors import SpectiltError
from ..settings import Settings
from .model import ShapeModel

MAX_SONGS = 500


@dataclass(eq=False)
class Song:
    path: Path
    # As they were when the song was last left or changed. `Album.edits_of` has the latest.
    edits: ShapeModel
    # Why it could not be opened, matched or rendered when that was last tried.
    problem: str = ""
    is_unreadable: bool = False


class Album:
    """Shape's model holds the edits of the `current` song. One song alone is no list."""

    def __init__(self, model: ShapeModel) -> None:
        self.songs: list[Song] = []
        self.current: Song | None = None
        # Where these songs were last rendered to.
        self.render_folder: Path | None = None
        self._model, self._source = model, model.values.source
        # The current song's settings as the guard let them through on going to it.
        self._arrived_with: object = None
        self._observers: list[Callable[[], object]] = []
        model.observe(self._follow_model)

    @property
    def is_list(self) -> bool:
        return len(self.songs) > 1

    @property
    def originals(self) -> list[Path]:
        """The songs and their references, which no result may replace."""
        edits = map(self.edits_of, self.songs)
        matches = [match for each in edits for match in (each.match, each.other_match) if match]
        return [song.path for song in self.songs] + [Path(each.reference) for each in matches]

    def observe(self, observer: Callable[[], object]) -> None:
        """Call it after every change to the list or to a song."""
        self._observers.append(observer)

    def announce(self) -> None:
        for observer in self._observers:
            observer()

    def edits_of(self, song: Song) -> ShapeModel:
        """In a list, a song does not share the curve that another source is given."""
        is_live = song is self.current and (self._source == "file" or not self.is_list)
        return self._model if is_live else song.edits

    def check_room(self, paths: Iterable[Path]) -> None:
        listed = {song.path for song in self.songs} if self.is_list else set()
        if len(listed | set(paths)) > MAX_SONGS:
            raise SpectiltError(f"The list holds {MAX_SONGS} songs at most. Choose fewer.")

    def add(self, paths: list[Path], chosen: Path) -> list[Song]:
        """Go to `chosen`, and give the songs that are new. The source must be the file.

        Songs that join a list start flat. Otherwise they take the place of the one song, and start
        with the curve that is set.
        """
        self._keep_current()
        start = self._model.copy()
        if self.is_list:
            start = ShapeModel(Settings().changed(source="file", slope_db_per_octave=0.0))
        start.match = None
        by_file = {os.path.realpath(song.path): song for song in self.songs}
        songs, new = self.songs if self.is_list else [], []
        for path in paths:
            if (file := os.path.realpath(path)) not in by_file:
                by_file[file] = Song(path, start.copy())
                new.append(by_file[file])
            if by_file[file] not in songs:
                songs.append(by_file[file])
        self.songs, self.render_folder = songs, self.render_folder if self.is_list else None
        self.select(by_file[os.path.realpath(chosen)])
        return new

    def restore(self, songs: list[Song], current: Song | None) -> None:
        """At the start. The model already has the last curve of `current`, if that is known."""
        self.songs, self.current = songs, current or songs[0]
        stored = self.current.edits
        if self.edits_of(self.current) is self._model:
            is_same = self._model.values.preset_values() == stored.values.preset_values()
            if is_same or not current:
                stored.preset = stored.preset or self._model.preset
                self._model.take_over(stored)
            self._keep_current()

    def select(self, song: Song) -> None:
        """The source must be the file. A song that was only listened to keeps its own gain."""
        self._keep_current()
        if self.current and self._level() == self._arrived_with:
            self.current.edits.release_withheld_gain()
        self.current, is_at_own_gain = song, song.edits.withheld_gain_db is None
        self._model.take_over(song.edits)
        self._arrived_with = self._level() if is_at_own_gain else None

    def remove(self, unwanted: Iterable[Song]) -> None:
        """The current song stays."""
        gone = set(unwanted) - {self.current}
        self.songs = [song for song in self.songs if song not in gone]
        self.announce()

    def put_back(self, songs: list[Song]) -> None:
        """The list as it was before `remove`."""
        self.songs = songs
        self.announce()

    def _level(self) -> object:
        """All that decides how loud the song would be with its withheld gain."""
        return self._model.values.preset_values(), self._model.withheld_gain_db

    def _keep_current(self) -> None:
        if self.current:
            self.current.edits = self.edits_of(self.current).copy()

    def _follow_model(self, settings: Settings) -> None:
        has_returned = settings.source == "file" != self._source
        self._source = settings.source
        if has_returned and self.current and self.is_list:
            self._model.take_over(self.current.edits)
        else:
            self._keep_current()
            self.announce()
