"""Exporting a filter, for any workspace."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QWidget

from ...app.errors import SpectiltError
from ...app.export.export import Export, boost_warning, prepare_export
from ...app.export.formats import FORMATS, ChannelCurve, mid_side_warning
from ...app.notices import NoticeQueue
from ...app.parameters import Number
from ...app.settings import Settings
from ...app.stored import error_log
from ...app.stored.preferences import Preferences
from ...app.task import Task
from ...app.values import format_number, format_rate
from ...dsp.curve import Curve
from ..kit.controls import Button, Dropdown
from ..kit.dialog import Dialog
from ..kit.jobs import when_done
from ..kit.panels import row
from ..kit.text import describe, set_role
from ..kit.workspace import FileKinds

_RATES_HZ = {44100, 48000, 88200, 96000, 176400, 192000}
_FILTER_LIMITS = 3, 4, 5, 6, 8, 10, 12, 16, 20
_LEFT_OUT = "Auto gain, modulation and the limiter are left out."
_GAIN = Number(
    label="Gain",
    help="Built into the filter. A cut here adds headroom for what the filter boosts.",
    default=0.0,
    limits=(-120.0, 60.0),
    unit="dB",
)


@dataclass(frozen=True)
class ExportState:
    """What comes back at the next start."""

    format: str = "parametric-eq"
    # Filters are kept elsewhere than the songs that the other file dialogs follow.
    folder: str = field(default_factory=lambda: str(Path.home()))

    def __post_init__(self) -> None:
        if self.format not in FORMATS:
            raise ValueError(f"there is no format named {self.format!r}")


class ExportDialog(Dialog):
    """Works the export out at each change, so that it describes the very file that it saves.

    Curves for channels are a room's correction, which gets headroom until a gain is typed.
    """

    def __init__(
        self,
        parent: QWidget,
        curves: Curve | Sequence[ChannelCurve],
        rate_hz: int,
        preferences: Preferences,
        choose_target: Callable[[str, str, FileKinds], Path | None],
        notices: NoticeQueue,
        comments: Sequence[str] = (),
        settings: Settings | None = None,
    ) -> None:
        super().__init__(parent, "Export the filter")
        self._curves = [ChannelCurve(curves)] if isinstance(curves, Curve) else list(curves)
        self._is_correction = not isinstance(curves, Curve)
        self._comments, self._preferences, self._settings = comments, preferences, settings
        self._choose_target, self._notices = choose_target, notices
        self._exports: list[Export] = []
        self._task: Task[list[Export]] | None = None

        self.format = Dropdown(
            "Format",
            "The program or the hardware that is to run the filter.",
            {name: each.label for name, each in FORMATS.items()},
        )
        saved = preferences.restore("export", ExportState())
        is_there = os.path.isdir(saved.folder)  # noqa: PTH112 - `Path` raises if it may not look
        self._folder = Path(saved.folder) if is_there else Path.home()
        self.format.show_choice(saved.format)
        self.rate = Dropdown(
            "Sample rate",
            "The rate that the filter will run at.",
            {each: format_rate(each) for each in sorted(_RATES_HZ | {rate_hz})},
        )
        self.rate.show_choice(rate_hz)
        self.max_filters = Dropdown(
            "Filters",
            "For an equaliser that has too few filters: the nearest that it can hold.",
            {None: "As few as it takes"} | {each: f"At most {each}" for each in _FILTER_LIMITS},
        )
        self.gain = QLineEdit(_GAIN.format(_GAIN.default))
        describe(self.gain, _GAIN.label, _GAIN.help)
        self._headroom = Button(
            "Add headroom", "Set the gain at which no frequency is boosted.", self._add_headroom
        )

        self.add_text("\n".join(map(_description, self._curves)), "")
        self._mid_side = self.add_text("", "warning")
        self.add_row("Format", self.format)
        self.add_row("Sample rate", self.rate)
        self.add_row("Filters", self.max_filters)
        self.add_row("Gain", row((self.gain, 1), self._headroom))
        self._advice = self.add_text("")
        self.accuracy = self.add_text("", "muted")
        self.boost = self.add_text("")
        self._save = self.add_buttons("Export…", "Choose where to save it.", self._export)
        for dropdown in self.format, self.rate, self.max_filters:
            dropdown.currentIndexChanged.connect(self._prepare)
        self.gain.textChanged.connect(self._prepare)
        self._prepare()

    def _choices(self) -> tuple[str, int, int | None, str]:
        limited = FORMATS[self.format.choice].has_filter_limit
        max_filters = self.max_filters.choice if limited else None
        return self.format.choice, self.rate.choice, max_filters, self.gain.text()

    def _files(self) -> list[list[ChannelCurve]]:
        """The curves of each file: one for them all, if the format has channels."""
        if FORMATS[self.format.choice].has_channels:
            return [self._curves]
        return [[each] for each in self._curves]

    def _prepare(self) -> None:
        """Start on the present choices, unless a task is running: that will, when it ends."""
        kind = FORMATS[self.format.choice]
        settings = self._settings
        leaves_out = not (self._is_correction or kind.has_settings)
        self._advice.setText(f"{kind.help} {_LEFT_OUT}" if leaves_out else kind.help)
        warning = mid_side_warning(settings.apply_to) if settings and leaves_out else ""
        self._mid_side.setText(warning)
        self._mid_side.setVisible(bool(warning))
        self.rate.setEnabled(not kind.has_settings)
        self.max_filters.setEnabled(kind.has_filter_limit)
        self._show([])
        self.accuracy.setText("Working out the filter…")
        if self._task:
            return
        choices = name, rate_hz, max_filters, gain = self._choices()
        files, comments = self._files(), self._comments

        def work(_: object) -> list[Export]:
            try:
                gain_db = _GAIN.check(gain)
            except ValueError as error:
                raise SpectiltError(f"{error}.") from error
            if settings and kind.has_settings:
                gain_db += settings.gain_db
            return [
                prepare_export(
                    name,
                    [each._replace(gain_db=each.gain_db + gain_db) for each in curves],
                    rate_hz,
                    max_filters=max_filters,
                    comments=comments,
                    settings=settings,
                )
                for curves in files
            ]

        def finish(task: Task[list[Export]]) -> None:
            self._task = None
            if choices != self._choices():
                self._prepare()
            elif task.error:
                self._show([], error_log.report(task.error))
            else:
                self._show(task.result())
                if self._is_correction and not self.gain.isModified():
                    self._headroom.click()  # which is disabled if there is no boost

        self._task = Task("export", work)
        when_done(self, self._task, finish)

    @property
    def _boost_db(self) -> float | None:
        return max((e.boost_db for e in self._exports if e.boost_db is not None), default=None)

    def _show(self, exports: list[Export], problem: str = "") -> None:
        self._exports = exports
        boost_db = self._boost_db
        boosts = boost_db is not None and boost_db > 0
        self.accuracy.setText("\n".join(line for each in exports for line in each.accuracy))
        calm = "" if boost_db is None else "It boosts no frequency."
        self.boost.setText(boost_warning(boost_db) if boost_db and boosts else calm)
        set_role(self.boost, "warning" if boosts else "muted")
        self._headroom.setEnabled(boosts)
        self._save.setEnabled(bool(exports))
        warnings = "\n".join(line for each in exports for line in each.warnings)
        self.show_problem(problem or warnings, "danger" if problem else "warning")

    def _add_headroom(self) -> None:
        gain_db = _GAIN.check(self.gain.text()) - (self._boost_db or 0.0)
        self.gain.setText(_GAIN.format(max(gain_db, _GAIN.limits[0])))

    def _export(self) -> bool:
        kind, paths = FORMATS[self.format.choice], []
        for curves in self._files():
            speaker = curves[0].speaker if len(curves) == 1 else None
            side = [speaker.key] if speaker else []
            title = " ".join(["Export the", *side, "filter"])
            name = "-".join(["correction" if self._is_correction else "tilt", *side]) + kind.suffix
            path = self._choose_target(title, str(self._folder / name), {kind.label: kind.suffix})
            if path is None:
                return False
            if path in paths:
                raise SpectiltError("This format holds one channel. Give each file its own name.")
            paths.append(path)
            self._folder = path.parent
        for export, path in zip(self._exports, paths, strict=True):
            export.write(path)
        self._preferences.remember("export", ExportState(self.format.choice, str(self._folder)))
        saved = f"The filter is saved as {' and '.join(map(str, paths))}."
        boost_db = self._boost_db or 0.0
        self._notices.post(f"{saved} {boost_warning(boost_db)}" if boost_db > 0 else saved)
        return True


def _description(each: ChannelCurve) -> str:
    curve = each.curve
    low, high = (format_number(hz, "Hz") for hz in curve.band_hz)
    slope = format_number(curve.slope_db_per_octave, "dB/oct", 2, signed=True)
    has_only_parts = (curve.bends or curve.sections) and not curve.slope_db_per_octave
    parts = [] if has_only_parts and curve.edges != "cut" else [f"{slope} from {low} to {high}"]
    parts += [f"{curve.edges} edges"] * (curve.edges != "shelf")
    for rows, one, several in (
        (curve.bends, "bend", "bends"),
        (curve.bells, "bell", "bells"),
        (curve.shelves, "shelf", "shelves"),
    ):
        parts += [f"{len(rows)} {several if len(rows) > 1 else one}"] * bool(rows)
    for name, cut in ("high-pass", curve.high_pass), ("low-pass", curve.low_pass):
        parts += [f"a {name} at {format_number(cut.frequency_hz, 'Hz')}"] if cut else []
    parts += [f"delayed by {format_number(each.delay_ms, 'ms', 2)}"] * bool(each.delay_ms)
    parts += ["reversed"] * each.inverted
    side = f"{each.speaker.label.capitalize()}: " if each.speaker else ""
    return side + ", ".join(parts)
