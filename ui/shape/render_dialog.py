"""Rendering the open file: its format, its bit depth and its level."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtWidgets import QWidget

from ...app.errors import SpectiltError, one_line
from ...app.files import formats, samples
from ...app.files.reader import AudioReader
from ...app.files.samples import SampleFormat
from ...app.files.writer import AudioWriter, stored_format
from ...app.playback.parameters import PlaybackParameters
from ...app.render.choices import RenderChoices
from ...app.render.process import RenderResult, process_file
from ...app.settings import two_channels_notice
from ...app.stored.atomic import refuse_original
from ...app.task import Progress
from ..kit.controls import Dropdown
from ..kit.dialog import Dialog
from ..kit.workspace import Context
from .level_rows import LevelRows

DEPTHS: tuple[SampleFormat, ...] = "pcm16", "pcm24", "pcm32", "float32"
FORMAT_HELP = "A lossy format is smaller, but changes the sound a little each time."
DEPTH_HELP = "16 bits are dithered. Float holds any peak."
FORMAT_NAMES = {
    each.label: f"{each.label} ({formats.suffixes_of(each)[0]}{', lossy' * bool(each.codec)})"
    for each in formats.WRITABLE
}


class RenderDialog(Dialog):
    """`remember` gets the choices once the user renders with them."""

    def __init__(
        self,
        parent: QWidget,
        context: Context,
        source: Path,
        playback: PlaybackParameters,
        choices: RenderChoices,
        remember: Callable[[RenderChoices], object],
        originals: Sequence[Path] = (),
    ) -> None:
        with AudioReader(source) as reader:
            self._reader = reader  # closed, but it still describes the file
        super().__init__(parent, "Render the file")
        self._context, self._source, self._playback = context, source, playback
        self._remember, self._originals = remember, originals

        self.format = Dropdown("Format", FORMAT_HELP, FORMAT_NAMES)
        self.format.show_choice(choices.container_for(source).label)
        self.bit_depth = Dropdown("Bit depth", DEPTH_HELP)
        self._own_depth: SampleFormat = reader.sample_format or "pcm24"
        self._depth: SampleFormat = choices.depth if choices.depth in DEPTHS else self._own_depth
        self.add_row("Format", self.format)
        self.add_row("Bit depth", self.bit_depth)
        self.levels = LevelRows(self, choices, self._is_float)
        self.add_buttons("Render…", "Choose where to save it.", self._render)
        self.format.currentIndexChanged.connect(self._show_depths)
        self.bit_depth.chosen.connect(self._choose_depth)
        self._show_depths()

    @property
    def _container(self) -> formats.Container:
        return next(each for each in formats.WRITABLE if each.label == self.format.choice)

    @property
    def _suggested_name(self) -> str:
        return f"{self._source.stem} tilted{formats.suffixes_of(self._container)[0]}"

    def _show_depths(self) -> None:
        container = self._container
        held = {stored_format(container, depth) for depth in (*DEPTHS, self._depth)}
        options = {depth: samples.describe(depth) for depth in samples.BITS if depth in held}
        self.bit_depth.set_options(options or {None: "Not for a lossy format"})
        self.bit_depth.show_choice(stored_format(container, self._depth))
        self.bit_depth.setEnabled(bool(options))
        try:
            self.show_problem(" ".join(self._check_format()), "warning")
        except SpectiltError as error:
            self.show_problem(str(error))
        self.levels.show()

    def _check_format(self) -> list[str]:
        """What the chosen format would change of the file. Raises if it cannot hold it at all."""
        reader, container = self._reader, self._container
        if problem := two_channels_notice(self._playback.apply_to, {"the file": reader.channels}):
            raise SpectiltError(f"{problem} Apply the filter to both.")
        writer = AudioWriter(
            self._suggested_name,
            reader.sample_rate_hz,
            reader.channels,
            layout=reader.layout,
            container=container,
        )
        return writer.notices()

    def _choose_depth(self, depth: SampleFormat) -> None:
        self._depth = depth
        self.levels.show()

    def _is_float(self) -> bool:
        return self.bit_depth.choice is not None and samples.is_float(self.bit_depth.choice)

    def _render(self) -> bool:
        self._check_format()
        context, source, container = self._context, self._source, self._container
        depth, limit, suffixes = (
            self.bit_depth.choice,
            self.levels.limit,
            formats.suffixes_of(container),
        )
        target = context.choose_target(
            "Render the file", self._suggested_name, {container.label: " ".join(suffixes)}
        )
        if target is None:
            return False
        refuse_original(target, self._originals)
        playback, loudness_lufs = self._playback, self.levels.loudness_lufs

        def work(progress: Progress) -> RenderResult:
            return process_file(
                source,
                target,
                playback,
                progress,
                sample_format=depth,
                limit=limit,
                loudness_lufs=loudness_lufs,
                container=container,
            )

        def done(result: RenderResult) -> None:
            notices = (notice.replace(one_line(target), "It", 1) for notice in result.notices)
            message = " ".join([f"The result is saved as {target}.", *notices])
            context.notify(message, problem=result.has_problem)

        chosen_depth = "" if self._depth == self._own_depth else self._depth
        self._remember(RenderChoices(container.label, chosen_depth, limit, loudness_lufs))
        context.run_job(f"Rendering {one_line(target.name)}", work, done)
        return True
