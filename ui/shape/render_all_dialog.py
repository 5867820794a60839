"""Rendering every song of the list into one folder."""

import os
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import cast

from PySide6.QtWidgets import QWidget

from ...app.errors import SpectiltError, one_line
from ...app.files import formats, samples
from ...app.files.samples import SampleFormat
from ...app.playback.parameters import rendered_playback_of
from ...app.render.batch import plan_batch, run_batch
from ...app.render.choices import RenderChoices
from ...app.render.process import RenderResult, process_file
from ...app.shape.album import Album, Song
from ...app.stored.atomic import cannot_write
from ...app.task import Progress
from ..kit.controls import Button, Dropdown
from ..kit.dialog import Dialog
from ..kit.panels import row
from ..kit.text import ElidedLabel, tooltip
from ..kit.workspace import Context
from .level_rows import LevelRows
from .render_dialog import DEPTH_HELP, DEPTHS, FORMAT_HELP, FORMAT_NAMES

Job = tuple[Path, Path]
Outcomes = dict[Job, RenderResult | SpectiltError]


class RenderAllDialog(Dialog):
    """`remember` gets the choices once the user renders with them."""

    def __init__(
        self,
        parent: QWidget,
        context: Context,
        album: Album,
        choices: RenderChoices,
        remember: Callable[[RenderChoices], object],
    ) -> None:
        super().__init__(parent, f"Render all {len(album.songs)} songs")
        self._context, self._album, self._remember = context, album, remember
        self.folder = album.render_folder or album.songs[0].path.parent / "Tilted"
        self._folder_name = ElidedLabel()
        choose = Button("Choose…", "Choose the folder for the results.", self._choose_folder)
        self.format = Dropdown(
            "Format",
            FORMAT_HELP,
            {"": "As each song, or WAV if that is lossy"} | FORMAT_NAMES,
        )
        self.format.show_choice(choices.format if choices.format in FORMAT_NAMES else "")
        self.bit_depth = Dropdown(
            "Bit depth",
            DEPTH_HELP,
            {"": "As each song"} | {depth: samples.describe(depth) for depth in DEPTHS},
        )
        self.bit_depth.show_choice(choices.depth if choices.depth in DEPTHS else "")
        self.add_row("Folder", row((self._folder_name, 1), choose))
        self.add_row("Format", self.format)
        self.add_row("Bit depth", self.bit_depth)
        self.levels = LevelRows(self, choices, lambda: self._choices.depth == "float32")
        self._button = self.add_buttons("Render", "Write the songs to the folder.", self._render)
        self.format.currentIndexChanged.connect(self._show_plan)
        self.bit_depth.currentIndexChanged.connect(self._show_plan)
        self._show_plan()

    @property
    def _choices(self) -> RenderChoices:
        depth = self.bit_depth.choice if self.bit_depth.isEnabled() else ""
        return RenderChoices(
            self.format.choice, depth, self.levels.limit, self.levels.loudness_lufs
        )

    def _choose_folder(self) -> None:
        self.folder = self._context.choose_folder("Render all songs to") or self.folder
        self._show_plan()

    def _plan(self) -> tuple[list[Job], list[SpectiltError]]:
        album, choices = self._album, self._choices
        return plan_batch(
            [song.path for song in album.songs],
            self.folder,
            lambda source: source.stem + formats.suffixes_of(choices.container_for(source))[0],
            album.originals,
        )

    def _show_plan(self) -> None:
        self._folder_name.setText(str(self.folder))
        self._folder_name.setToolTip(tooltip(str(self.folder)))
        self.bit_depth.setEnabled(not self._choices.container_for(Path()).codec)
        jobs, refusals = self._plan()
        existing = [one_line(target.name) for _, target in jobs if os.path.lexists(target)]
        warnings = [
            f"{refusal}{_and_more(refusals, ' So are {} more.')}" for refusal in refusals[:1]
        ]
        if existing:
            others = _and_more(existing, " and {} more")
            warnings.append(f"This replaces {existing[0]}{others} in that folder.")
        self._button.setText("Replace" if existing else "Render")
        self._button.setEnabled(bool(jobs))
        self.show_problem(" ".join(warnings), "warning")
        self.levels.show()

    def _render(self) -> None:
        album, context, choices, folder = self._album, self._context, self._choices, self.folder
        jobs, refusals = self._plan()
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise cannot_write(folder, error) from error
        songs = {song.path: song for song in album.songs}
        playbacks = {p: rendered_playback_of(album.edits_of(s).values) for p, s in songs.items()}
        depth = cast(SampleFormat | None, choices.depth or None)

        def render(job: Job, progress: Progress) -> RenderResult:
            return process_file(
                *job,
                playbacks[job[0]],
                progress,
                sample_format=depth,
                limit=choices.limit,
                loudness_lufs=choices.loudness_lufs,
                container=choices.container_for(job[0]),
            )

        def work(progress: Progress) -> Outcomes:
            with closing(run_batch(jobs, render, progress)) as outcomes:
                return dict(outcomes)

        def done(outcomes: Outcomes) -> None:
            for refusal in refusals:
                context.notify(str(refusal), problem=True)
            _report(context, songs, outcomes, folder)
            album.announce()

        for song in songs.values():
            song.problem = ""
        album.render_folder = folder
        album.announce()
        self._remember(choices)
        context.run_job(f"Rendering {len(jobs)} songs", work, done)


def _report(context: Context, songs: dict[Path, Song], outcomes: Outcomes, folder: Path) -> None:
    """A notice for each song that has one, and then the sum. A problem marks its song."""
    unwritten, too_quiet = dict(songs), []
    for song in songs.values():
        song.problem = "It was left out, as another file has the name of its result."
    for (source, target), outcome in outcomes.items():
        song = songs[source]
        if isinstance(outcome, SpectiltError):
            message = song.problem = str(outcome)
        else:
            del unwritten[source]
            too_quiet += [source] * outcome.missed_loudness
            message = " ".join(outcome.notices).replace(one_line(target), one_line(target.name))
            song.problem = message if outcome.has_problem else ""
        if song.problem:
            context.notify(message, problem=True, holds=lambda s=song, m=message: s.problem == m)
        elif message:
            context.notify(message)
    summary = f"{len(songs) - len(unwritten)} of {len(songs)} songs are saved in {folder}."
    for words, paths in ("Left out", unwritten), ("Short of the loudness", too_quiet):
        if paths:
            summary += f" {words}: {', '.join(path.stem for path in sorted(paths))}."
    if marked := [song for song in songs.values() if song.problem]:
        context.notify(summary, problem=True, holds=lambda: any(song.problem for song in marked))
    else:
        context.notify(summary)


def _and_more(items: list[str] | list[SpectiltError], words: str) -> str:
    return words.format(len(items) - 1) if len(items) > 1 else ""
